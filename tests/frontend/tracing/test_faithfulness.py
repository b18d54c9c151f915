"""The record itself is what Python computes, without the comparison on floats to refuse a wrong one."""

import collections
import copy
import dataclasses
import functools
import heapq
import itertools
import math
import operator
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import certopt as co
from certopt.api.problem import from_model
from certopt.frontend.expressions.flatten import flatten
from certopt.frontend.tracing.recording import record

GRID = np.array(list(itertools.product([-1.5, 0, 0.5, 1], repeat=3)))
POINTS = np.array([[0.0, 1.0], [-1.0, 0.5], [2.0, -1.0]])
level = 0


def recorded(function):
    variables = list(co.variables("x", 3, -2, 2))
    recording = record(function, variables)
    assert not (recording.watch.places or recording.watch.errors)
    return from_model(flatten([x._value for x in variables], recording.results[0]))


def assert_faithful(function):
    with np.errstate(all="ignore"):
        expected = np.array([function(point.copy()) for point in GRID], float)
    expected[np.isinf(expected)] = np.nan
    np.testing.assert_allclose(co.evaluate(recorded(function), GRID), expected, atol=1e-12)


class Things:
    def __init__(self):
        self.count, self.items, self.array = 0, [1.0], np.array([3.0, 1.0])
        self.totals, self.iterator = collections.defaultdict(int), iter([1, 2])

    def __contains__(self, item):
        self.count += 1

    def sizes(self):
        yield len(self.items)
        yield self.array[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda t: 1 in t,
        lambda t: object.__setattr__(t, "count", 5),
        lambda t: list.append(t.items, 5),
        lambda t: operator.methodcaller("append", 5)(t.items),
        lambda t: functools.reduce(operator.iadd, [[4]], t.items),
        lambda t: collections.UserDict(own=t.items).get("own").append(3),
        lambda t: np.clip(t.array, 0, 2, t.array),
        lambda t: np.modf(t.array, t.array, np.zeros(2)),
        lambda t: np.copyto(dst=t.array, src=7),
        lambda t: t.array.__iadd__(1),
        lambda t: t.totals[3],
        lambda t: list(itertools.chain.from_iterable([t.iterator])),
    ],
)
def test_a_change_stays_in_its_branch(change):
    def function(x):
        t = Things()
        if x[0] > 0:
            change(t)
        return t.count + sum(t.items) + t.array.sum() + len(t.totals) + next(t.iterator, 9)

    assert_faithful(function)


def one_of(x, a, b):
    return a if x[0] > 0 else b


def changes_a_chosen_list(x):
    a, b = [1], [2]
    heapq.heappush(one_of(x, a, b), 1)
    return len(a)


def reads_a_list_that_may_have_grown(x):
    t = Things()
    nested = [t.items]
    if x[0] > 0:
        t.items.append(1)
    return sum(t.sizes()) + 2 * (nested == [[1.0]])


def reads_an_array_that_came_to_hold_variables(x):
    table = {"a": np.ones(3, int)}
    total, add_up = 0, table["a"].sum
    for k, item in enumerate(table["a"]):
        table["a"][2] = x[k]
        total += item
    return total + 10 * add_up() + 100 * table.get("a").sum()


def stores_among_ints(x):
    array = np.array([one_of(x, 1, 2), 0])
    array[1] = 0.5
    return array.sum()


def counts_by_key(x):
    seen, counts = {}, collections.Counter()
    for t in x:
        key = 1 if t > 0 else 0
        seen[key] = seen.get(key, 0) + 1
        counts[key] += 1
    return max(seen.values()) + 10 * counts[1]


def averages(x):
    kept = [t for t in x if t > 0]
    try:
        return sum(kept) / len(kept)
    except ZeroDivisionError:
        return -7


def catching(kind, function):
    def catches(x):
        try:
            return function(x)
        except kind:
            return -7

    return catches


def drops_an_error(x):
    try:
        if x[0] > 0:
            raise ValueError
    finally:
        return x[1]  # noqa: B012


@functools.cache
def scaled(k):
    return level * k


def clears_a_cache(x):
    global level
    scaled.cache_clear()
    if x[0] > 0:
        level = x[1]
        return scaled(2)
    level = x[2]
    return scaled(2)


def keeps_the_least(x):
    best = np.full(3, np.inf)
    for k, t in enumerate(x):
        if t > 0:
            best[k] = t
    return best.min()


@dataclasses.dataclass
class Wave:
    phase: float

    def __post_init__(self):
        self.height = math.sin(self.phase) if self.phase > 0 else 0


def orders_ahead(x):
    pipeline, stock = collections.deque([0, 0]), 0
    for day in range(12):
        stock += pipeline.popleft() - 1
        if stock < x[day % 3]:
            pipeline.append(2)
        else:
            pipeline.append(0)
    return stock


def passes_thresholds(x):
    passed = set()
    for k in range(-8, 8):
        if k / 2 < 2 * x[0]:
            passed.add(k)
        if 2 * x[0] >= k / 2:
            passed.add(k + 100)
    return len(passed)


FUNCTIONS = [
    changes_a_chosen_list, reads_a_list_that_may_have_grown, reads_an_array_that_came_to_hold_variables,
    stores_among_ints, counts_by_key, averages, drops_an_error, clears_a_cache, keeps_the_least,
    orders_ahead, passes_thresholds,
    lambda x: Wave(x[0]).height,
    lambda x: one_of(x, True, False) + (one_of(x[1:], 1, 0) > 0),
    lambda x: 1 * (one_of(x, GRID, POINTS) is GRID) + 2 * (one_of(x, False, x[1]) is False),
    lambda x: 3 if isinstance(one_of(x, 1, 2.5), int) else 4,
    lambda x: x[0] if isinstance(x[0], float) and type(x) is np.ndarray and x.dtype == float else x[1],
    lambda x: x[0] if np.isscalar(x[0]) and hasattr(x[0], "shape") else x[1],
    lambda x: {1: 3.0}.get(x[0], x[1]) + {(1, 0): 5}.get((x[1], x[2]), 9) + 1 * (x[2] in {0, 1}),
    lambda x: len({1 if t > 0 else 0 for t in x}) + np.ones(one_of(x, 1, 2)).sum(),
    lambda x: len("".join([str(one_of(x, 1, 22))])),
    lambda x: np.vectorize(lambda t: 0 if t < 0 else t)(x).sum(),
    lambda x: np.min(np.where(x > 0, x, np.inf)) + np.maximum(np.where(x < 0, x, -np.inf), -1).sum(),
    lambda x: np.maximum(stats.expon.logpdf(x[0]), -5),
    eval("lambda x: max(x) + (type(len(x)) is int) + hasattr(x[0], 'shape')", {"__name__": "unseen"}),
    lambda x: x[0] if np.isfinite(np.log(x[0] + 3)) else 1e9,
    lambda x: list(x).index(min(x)) + POINTS[np.argmin(POINTS * x[:2], axis=0)].sum(),
    lambda x: cdist([x[:2]], POINTS).sum() + pdist(POINTS * x[2], "cityblock") @ [1, 2, 4],
    catching(ValueError, lambda x: x[x > 0].min()),
    catching(np.linalg.LinAlgError, lambda x: np.linalg.inv(np.diag(x)).sum()),
    catching(ZeroDivisionError, lambda x: 1 / (float(x[0]) + 3)),
]  # fmt: skip


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_the_record_is_what_python_computes(function):
    assert_faithful(function)


def raises_for_nan(x):
    with np.errstate(all="raise"):
        return np.log(x[0])


def warns_of_nan(x):
    with warnings.catch_warnings(action="error"), np.errstate(all="warn"):
        return np.log(x[0])


def hides_an_array(read):
    def function(x):
        t = Things()
        t.array[0] = x[0]
        return read(t)

    return function


def copies_ints(x):
    array = np.zeros(2, int)
    array[0] = x[0]
    other = array.copy()
    other[1] = x[1]
    return other.sum()


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (catching(ZeroDivisionError, lambda x: 1 / float(x[0])), "catches the ZeroDivisionError"),
        (catching(FloatingPointError, raises_for_nan), "catches the FloatingPointError"),
        (catching(RuntimeWarning, warns_of_nan), "catches the RuntimeWarning"),
        (catching(ValueError, lambda x: int(np.sqrt(x[0]))), "catches the ValueError"),
        (lambda x: np.exp(np.where(x > 0, x, -np.inf)).sum(), "go on to a finite value"),
        (lambda x: 9 if stats.uniform.logpdf(x[0]) == -np.inf else 0, "go on to a finite value"),
        (lambda x: x[0] if np.isfinite(np.log(x[0])) else 0, "may be NaN"),
        (lambda x: 1 * ~(float(x[0]) > 0), "~True is -2"),
        (lambda x: isinstance(round(x[0]), int) * x[1], "type of this number"),
        (lambda x: str(x[0]).startswith("-") * x[1], "text that is made from a variable"),
        (hides_an_array(lambda t: sum(t.sizes())), "not interpreted"),
        (hides_an_array(lambda t: copy.deepcopy(t).array[0]), "not interpreted"),
        (copies_ints, "array of integers"),
    ],
)
def test_what_might_differ_is_refused_with_its_line(function, reason):
    with pytest.raises(co.CertoptError, match=rf"{__file__}, line \d+: .*{reason}"):
        recorded(function)


def test_no_variable_stays_in_the_functions_objects():
    history, things = [], Things()

    def function(x):
        things.count = value = x @ x
        history.append(value)
        return value

    recorded(function)
    assert (history, things.count) == ([], 0)
