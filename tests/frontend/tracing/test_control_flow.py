"""Python that branches is recorded as what it computes, on the breakpoints too."""

import contextlib
import dataclasses
import functools
import heapq
import itertools
import logging
import math
import math as m
import threading
from collections import namedtuple
from math import exp, log
from math import sin as sine

import numpy as np
import pytest
import scipy.optimize

import certopt as co
from certopt.frontend.tracing.recording import record

BOX = [(-2, 2)] * 3
GRID = np.array(list(itertools.product(np.arange(-4, 5) / 2, repeat=3)))
DATA = np.array([-1.0, 0.5, 1.5])
RATES = {0: 3.0, 1: -2.0, -1: 0.5}
Pair = namedtuple("Pair", "low high")
calls = 0


def on_floats(function, point):
    try:
        with np.errstate(all="ignore"):
            value = function(point.copy())
    except (ValueError, AssertionError, KeyError, IndexError, UnboundLocalError, StopIteration):
        return math.nan
    return value if value is not None and math.isfinite(value) else math.nan


def assert_agrees(function):
    problem = co.Problem(function, BOX)
    expected = [on_floats(function, point) for point in GRID]
    np.testing.assert_allclose(co.evaluate(problem, GRID), expected, rtol=1e-12, atol=1e-12)
    return problem


def early_returns(x):
    if x[0] < -1:
        return 3 - x[1]
    elif -1 <= x[0] <= 1 and x[1] != 0.5:
        return x[2] ** 2
    return 0.25 if x[1] == 0.5 or not x[2] else x[0]


def breaks_and_continues(x):
    total = 0
    for k, t in enumerate(x):
        if t < -1:
            continue
        if t > 1:
            break
        total += k + t
    else:
        total *= 2
    return total


def nested_loops(x):
    total = 0
    for s in x:
        for t in x:
            if s + t > 2:
                return total
            if s == t:
                break
            total += s * t
    return -total


def writes_through_aliases(x):
    row = [1.0, 2.0]
    same, table = row, {"row": row}
    if x[0] > 0:
        same[0] = x[1]
        table["row"].append(5)
    else:
        row.reverse()
    return row[0] + 10 * len(row) + sum(same)


def writes_to_a_chosen_array(x):
    a, b = np.zeros(2), np.ones(2)
    chosen = a if x[0] > 0 else b
    chosen[0] = x[1]
    return a.sum() + 3 * b.sum()


def writes_through_views(x):
    grid = np.arange(6.0).reshape(2, 3)
    column, counts, seen = grid[:, 1], np.zeros(2, int), np.zeros(3, bool)
    for k, t in enumerate(x):
        if t > 0:
            column += t
            counts[k % 2] += 1
            seen[k] = True
        else:
            grid.T[k, 0] = -t
    return np.sum([grid[0], grid[1] * 2]) + counts @ [1, 10] + seen.sum()


def masks(x):
    y = np.ones(3)
    y[x > 0] = x[x > 0] ** 2
    y[x[0] > DATA] += 2
    return y.sum() + DATA[x[1] < DATA].sum() + len(x[x < 1])


def closes_over(x):
    count = 0

    def step(t, size=1):
        nonlocal count
        if t > 0:
            count += size
            return t
        return -count

    return step(x[0]) + step(x[1], size=3) * step(x[2]) + count


def counts_in_a_global(x):
    global calls
    calls = 0
    for t in x:
        if t > 0:
            calls += 1
    return calls


class Base:
    def cost(self, t):
        return t if t > 0 else -2 * t


class Model(Base):
    __slots__ = ("_level",)

    def __init__(self):
        self.__scale = 2

    @property
    def level(self):
        return self._level if self._level < 1 else 1

    def cost(self, t):
        return super().cost(t) * self.__scale

    def __call__(self, x):
        self._level = 0
        if x[0] > x[1]:
            self._level = x[2]
        return self.cost(x[0]) + self.level


@dataclasses.dataclass
class Point:
    x: float
    y: float

    def __sub__(self, other):
        return Point(self.x - other.x, max(self.y - other.y, 0))

    def __abs__(self):
        return math.hypot(self.x, self.y)


def chooses_objects(x):
    point = Point(x[0], 1) if x[1] > 0 else Point(2, x[2])
    pair = Pair(x[0], x[1]) if x[0] < x[1] else Pair(x[1], x[0])
    kind, shape = ("wave", math.sin) if x[2] > 0 else ("none", abs)
    return abs(point - Point(1, 0)) + pair.high * (kind == "wave") + shape(pair.low)


def starts_from_infinity(x):
    best, place = math.inf, None
    for k, t in enumerate(x):
        if t > -1 and t * t < best:
            best, place = t * t, k
    return 9 if place is None else best + DATA[place]


def raises_and_returns_infinity(x):
    assert x[2] != 1, f"{x[2]:.2f} is not allowed"
    if x[0] < -1:
        raise ValueError("too small: %f" % x[0])  # noqa: UP031
    penalty = np.inf if x[1] > 1 else 0
    if x[0] < 1.5:
        return x[0] + penalty


def raises_in_dead_code(x):
    root = math.sqrt(x[0])
    return root if x[1] > 0 else 0


def sets_on_some_paths(x):
    if x[0] > 0:
        y = 1
    if x[1] > 0:
        y = 2
    return y


def catches_errors(x):
    try:
        total = math.log(x[0])
        if x[1] > 1:
            raise ValueError
    except ValueError:
        total = 10
    else:
        total += 1
    finally:
        extra = 1
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        total += math.sqrt(x[2])
    return total + extra


def returns_past_finally(x):
    seen = []

    def inner():
        try:
            if x[0] > 0:
                return 1
        finally:
            seen.append(x[1])
        return 2

    return inner() + sum(seen)


def halves(x):
    t, steps = abs(x[0]) * 10, 0
    while t > 1:
        t, steps = t / 2, steps + 1
    return t + steps + sum(k * x[2] for k in range(int(x[1] + 2)))


def recurses(x):
    def down(t):
        return t if t < 0 else 1 + down(t - 1)

    return down(x[0]) + down(x[1] * 2)


def memoises(x):
    @functools.cache
    def best(k):
        return 0 if k < 0 else max(best(k - 1), best(k - 2) + x[k % 3])

    return (best(30) if x[0] > 0 else 0) + best(25)


def yields(x):
    def positive():
        for t in x:
            if t > 0:
                yield math.exp(t)

    return sum(positive())


def shares_an_iterator(x):
    rest = iter([1, 20, 300, 4000])
    total = next(rest) if x[0] > 0 else 0
    for k in rest:
        if k * x[1] > 15:
            break
    return total + next(rest, 0)


def changes_what_cannot_be_undone(x):
    seen, heap, table = set(), [], {"a": 1, "b": 2}
    for k, t in enumerate(x):
        if t > 0:
            seen.add(k)
            heapq.heappush(heap, -k)
    if x[0] > 1:
        table["a"] = table.pop("a")
    return len(seen) + sum(heap[:1]) + next(iter(table.values()))


def fills_a_dict_in_either_order(x):
    table = {}
    if x[0] > 0:
        table["a"], table["b"] = 1, 2
    else:
        table["b"], table["a"] = 3, 4
    return next(iter(table.values()))


def reports(x):
    import math as local
    from math import cos

    if (y := local.tanh(x[0])) > 0:
        logging.getLogger(__name__).debug("y = %s, or {}".format(y))  # noqa: UP032
        print(f"{y:.3f}")
    return y + cos(x[1])


def matches(x):
    match 1 if x[0] > 0 else 2:
        case 1:
            return math.sin(x[1])
        case _:
            return max(x)


def fills_complex_numbers(x):
    z = np.zeros(3, complex)
    for k, t in enumerate(x):
        z[k] = 1j * t if t > 0 else 1 + t
    return abs(z.sum())


LAMBDAS = [
    lambda x: max(x) - min(x[0], x[1], 0.5) + max(x, key=abs) + min((t, -k) for k, t in enumerate(x))[1],
    lambda x: sorted(x)[1] + sorted(x, key=abs, reverse=True)[0] + sorted([(x[0], 1), (x[1], 0)])[0][1],
    lambda x: round(x[0]) + round(x[1] / 4, 2) * 0 + int(x[1]) + float(x[2] > 0) + bool(x[2]),
    lambda x: x[0] % 1.5 + x[1] // -1 + divmod(x[2], 2)[1] + 3 % (abs(x[0]) + 1),
    lambda x: math.floor(x[0]) + math.ceil(x[1]) + math.trunc(x[2]) + math.fmod(x[0], 1.5),
    lambda x: exp(x[0]) + sine(x[1]) + m.atan2(x[2], 3) + math.erf(x[0]) + math.copysign(1, x[1] + 0.25),
    lambda x: log(x[0], 2) + math.gamma(x[1]) + math.pow(x[2], 2) + math.remainder(x[2], 1),
    lambda x: math.fsum(x) + math.prod(t for t in x if t) + math.dist(x, DATA) + math.isclose(x[0], x[1]),
    lambda x: math.isqrt(int(8 * x[0])) + math.factorial(int(2 * x[1])),
    lambda x: sum(map(math.cos, x)) + sum(map(float, filter(lambda t: t > 0, x))),
    lambda x: sum(t for t in x if t > 0) + len([t for t in x if t < 1]) + np.mean([t for t in x if t > -3]),
    lambda x: any(t > 1 for t in x) + 2 * all(t > 0 and math.log(t) < 0.5 for t in x),
    lambda x: next(k for k, t in enumerate(x) if t > 0) + next((t for t in x if t < 0), 7),
    lambda x: (x[0] and x[1]) + (x[1] or x[2]) + (x[0] in (0, 1)) + (x[2] not in {1.5}) * 1,
    lambda x: float((x[0] > 0) + (x[1] > 0)),
    lambda x: sum(x > 0) + 3 * (x[0] >= x[1]) - ((x[0] > 0) & ~(x[2] == 1) | (x[1] < 0)),
    lambda x: DATA[int(x[0]) + 1] + RATES[round(x[1])] + RATES.get(int(x[2]), 9) + sum(x[: int(abs(x[0]))]),
    lambda x: np.vectorize(lambda t: t * t if t > 0 else -t)(x).sum(),
    lambda x: functools.reduce(lambda a, b: a if a > b else b - 1, x) + (lambda: 1)() + (lambda: 2)(),
    lambda x: {k: t if t > 0 else 0 for k, t in zip("abc", x, strict=True)}["b"],
    lambda x: np.piecewise(x, [x < 0], [lambda t: -t, lambda t: t * t]).sum() + np.median(x),
]  # fmt: skip
FUNCTIONS = [
    early_returns, breaks_and_continues, nested_loops, writes_through_aliases, writes_to_a_chosen_array,
    writes_through_views, masks, closes_over, counts_in_a_global, Model(), chooses_objects,
    starts_from_infinity, raises_and_returns_infinity, raises_in_dead_code, sets_on_some_paths,
    catches_errors, returns_past_finally, halves, recurses, memoises, yields, shares_an_iterator,
    changes_what_cannot_be_undone, fills_a_dict_in_either_order, reports, matches, fills_complex_numbers,
    functools.partial(early_returns), *LAMBDAS,
]  # fmt: skip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: getattr(f, "__name__", "object"))
def test_the_record_is_what_python_computes(function):
    assert_agrees(function)


def adds_in_branches(x):
    total = 0
    for t in x:
        if t > 1:
            total += (t - 2) ** 2
        elif t < 0:
            total = math.log(1 - t) + total
    return total


def fills_in_branches(x):
    out, kept = np.zeros(len(x)), []
    for k, t in enumerate(x):
        if t < 0:
            continue
        out[k] = math.sqrt(t)
        kept.append(t)
    return out.sum() + sum(kept)


def leaves_early(x):
    total = 0
    for t in x:
        if t < 0:
            break
        if t > 1.5:
            return total
        total += math.sqrt(t)
    return -total


def updates_an_array(x):
    state = np.zeros(2)
    for t in x:
        label = "up" if t > 0 else "down"
        if label == "up":
            state = state + t
        state[0] += 1
    return state @ state


@pytest.mark.parametrize(
    "function", [adds_in_branches, fills_in_branches, leaves_early, updates_an_array]
)
def test_branches_merge_so_that_the_record_is_linear_in_size(function):
    first, second, third = (
        len(co.Problem(function, [(-2, 2)] * n)._model.graph) for n in (20, 40, 60)
    )
    assert third - second == second - first < 20 * 25


def test_a_sum_of_branches_decomposes_and_its_proof_checks(tmp_path):
    result = co.minimize(
        adds_in_branches, [(-2, 1.5)] * 12 + [(1.25, 3)], certificate=tmp_path / "c"
    )
    assert (
        result.success
        and result.lower <= 0 <= result.upper
        and "13 independent" in result.stats.structure
    )
    assert co.check(tmp_path / "c").valid


def test_extra_arguments_and_scipy_reach_the_function():
    def cost(x, knee):
        return (x[0] - 3) ** 2 if x[0] < knee else 9

    assert co.minimize(cost, [(0, 5)], args=(2,)).lower == pytest.approx(1, abs=1e-5)
    found = scipy.optimize.minimize(
        lambda x, knee: (cost(x, knee), None), [0], (2,), co.scipy_method, jac=True, bounds=[(0, 5)]
    )
    assert found.success and found.fun == pytest.approx(1, abs=1e-5)


def disk_or_strip(x):
    if x[0] > 0:
        return x[0] ** 2 + x[1] ** 2 <= 1
    return -1 <= x[1] <= 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("constraint", "minimum"),
    [
        (disk_or_strip, -math.sqrt(2)),
        (lambda x: x[0] <= -1 or x[1] <= -1.5, -1),
        (lambda x: all(t <= 0.25 for t in x), -0.5),
        (lambda x: (x[0] <= 0) & (x[1] <= 1), -1),
        (lambda x: math.sin(x[0]) == x[1] + 1, -1 - math.sin(2)),
        ({"type": "ineq", "fun": lambda x: [1 - max(x), math.sqrt(-x[0])]}, -1),
    ],
)
def test_constraints_may_branch(constraint, minimum):
    result = co.minimize(lambda x: -x[0] - x[1], BOX[:2], constraints=constraint, time_limit=20)
    assert result.success and result.lower - 1e-12 <= minimum <= result.upper + 1e-12


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: 0 < x[0] <= 1,
        lambda x: x[0] < 0 or x[1] <= 1,
        lambda x: not x[0] >= 1,
        lambda x: (x[0] <= 0) | (x[1] != 1),
    ],
)
def test_strict_constraints_stay_refused(constraint):
    with pytest.raises(co.CertoptError, match=r"strict inequality|cannot use !="):
        co.Problem(lambda x: x[0], BOX, constraints=constraint)


def test_the_functions_objects_are_left_as_they_were():
    class Counter:
        def __init__(self):
            self.hits, self.buffer, self.log = 0, np.zeros(3), [0]

        def __call__(self, x):
            total = math.exp(x[0])
            self.hits, self.log[0] = 0, 0
            for k, t in enumerate(x):
                self.buffer[k] = t
                if t > 0:
                    self.hits += 1
                    self.log[0] = t
            return total + self.hits + self.buffer.sum() + self.log[0]

    counter = Counter()
    record(counter, list(co.variables("x", 3)))
    assert (counter.hits, counter.buffer.tolist(), counter.log) == (0, [0, 0, 0], [0])
    assert_agrees(counter)


def test_no_other_thread_sees_a_replaced_function():
    def names():
        return [math.sin, sine, max, float, np.zeros, np.asarray, np.where, early_returns]

    seen = []

    def function(x):
        np.asarray(x, dtype=float)
        value = math.sin(x[0]) + max(x)
        thread = threading.Thread(target=lambda: seen.append(names()))
        thread.start()
        thread.join()
        return value

    with pytest.warns(UserWarning, match="another thread"):
        co.Problem(function, BOX)
    assert seen and all(own == names() for own in seen)


def test_a_deep_recursion_that_does_not_branch_is_recorded():
    def function(x):
        seen = {}

        def horner(k):
            seen[k] = True
            return x[0] if k == 0 else horner(k - 1) / 2 + x[1]

        return horner(400)

    assert_agrees(function)


def never_ends(x):
    t = x[0]
    while t != 0:
        t = t / 2
    return t


def has_too_many_paths(x):
    seen = set()
    for k in range(12):
        if x[0] * k > x[1] + k * k:
            seen.add(k)
    return len(seen)


def adds_python_booleans(x):
    return float((float(x[0]) > 0) + (x[1] > 0))


@pytest.mark.parametrize(
    ("function", "line", "reason"),
    [
        (never_ends, 2, "limit of 1,000 rounds"),
        (has_too_many_paths, 3, "limit of 1,024 paths"),
        (adds_python_booleans, 1, "sum of two comparisons"),
        (lambda x: 1 if (float(x[0]) > 0) is True else 2, 0, "depends on its type"),
        (lambda x: len(f"{x[0]:.1f}") + math.sin(x[0]), 0, "text that is made from a variable"),
        (lambda x: DATA[x[0] if x[0] > 0 else 0], 0, "whole number"),
        (lambda x: math.frexp(x[0])[0], 0, "math.frexp"),
    ],
)
def test_what_cannot_be_recorded_is_refused_with_its_line(function, line, reason):
    place = f"{__file__}, line {function.__code__.co_firstlineno + line}: .*{reason}"
    with pytest.raises(co.CertoptError, match=place):
        co.Problem(function, BOX)


def test_a_loop_that_the_bounds_ended_needs_those_bounds():
    problem = co.Problem(halves, BOX)
    assert co.minimize(problem, [(-1, 1)] * 3).success
    with pytest.raises(co.CertoptError, match="narrower bounds"):
        co.minimize(problem, [(-9, 9)] * 3)
