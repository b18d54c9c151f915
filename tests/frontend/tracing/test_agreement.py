"""A function whose record differs from it is refused, and one that traces rightly is not."""

import math
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd
import pytest
import scipy.interpolate
import scipy.optimize
import scipy.special

import certopt as co


class Table(dict):
    """Unlike a plain dict, it is searched by Python itself."""


class Matrix(np.ndarray):
    """A class of arrays whose meaning certopt does not know."""

    def __mul__(self, other):
        return self @ other


M = np.array([[0.0, 1], [1, 1]]).view(Matrix)
AB, BA = pd.Series([1.0, 3.0], ["a", "b"]), pd.Series([5.0, 2.0], ["b", "a"])
DATA = np.random.default_rng(0).normal(1.5, 0.1, 20_000)
PRICES = Table({777_777: 5e6, 0.37: 9})
PAIRS = Table({(17, 803): 9})
UNIT, SQUARE = [(0, 1)], [(-1, 1)] * 2
HERE = rf"{__file__}, line \d+"


def on_floats(x):
    """A test of the type that tracing does not see through."""
    return x[0].__class__ is np.float64


def catches_an_error(x):
    with suppress(AttributeError):
        return x[0] - 3 * len(x[0].hex())
    return x[0]


def falls_back(x):
    with suppress(AttributeError):
        return 10 ** float.fromhex(x[0].hex())
    return 10 ** x[0]


def raises_on_floats(x):
    if on_floats(x) and x[0] < 0.5:
        raise ValueError("too small")
    return x[0]


def differs_after_underflow(x):
    return np.exp(-2000 - x[0]) + (x[0] if on_floats(x) else -x[0])


def differs_at_its_minimum(x):
    return (x[0] - 0.37) ** 2 + (on_floats(x) and abs(x[0] - 0.37) < 1e-3)


SETTINGS = {"bonus": PRICES}
BUMP = scipy.interpolate.interp1d([36, 37, 38], [0, -500, 0])


def interpolates(x):
    try:
        return x[0] + BUMP(x[0])
    except ValueError:
        return x[0]


def looks_up_in_a_thread(x):
    with ThreadPoolExecutor(1) as pool:
        return sum(pool.map(lambda v: v - {737: 5000}.get(v, 0), x))


WRONG = {
    "matrix": (lambda x: ((x[0] * M) * M).sum(), UNIT, {}, "plain array"),
    "large": (lambda x: ((M / x[0]) * M).sum() + np.mean((DATA - x[0]) ** 2), [(1, 2)], {}, "plain array"),
    "small": (lambda x: 1e-30 * ((x[0] * M) * M).sum(), UNIT, {}, "plain array"),
    "key": (lambda x: x[0] ** 2 - Table({3: 50}).get(x[0], 0), [(0, 9)], {"integers": [0]}, "key"),
    "far key": (lambda x: x[0] - PRICES.get(x[0], 0), [(0, 10**6)], {"integers": [0]}, "key"),
    "real key": (lambda x: x[0] - PRICES.get(x[0], 0), UNIT, {}, "key"),
    "tuple key": (lambda x: -PAIRS.get(tuple(x), 0), [(0, 999)] * 2, {"integers": [0, 1]}, "key"),
    "sum as key": (lambda x: x[0] - 9 * ({x.sum()} == {41}), [(0, 30)] * 2, {"integers": [0, 1]}, "key"),
    "small key": (lambda x: 1e8 + x[0] - 5 * ({x[0]} == {3}), [(0, 9)], {"integers": [0]}, "key"),
    "ties": (lambda x: len(set(x)) + x[0], SQUARE, {}, "key"),
    "nan": (lambda x: x[0] + np.nan_to_num(np.sqrt(x[0])), [(-1, 1)], {}, "NaN"),
    "narrow nan": (lambda x: np.nan_to_num(1 + np.sqrt((x[0] - 0.3) ** 2 - 1e-7)), UNIT, {}, "NaN"),
    "skipped nan": (lambda x: pd.Series([np.log(x[0]) ** 2, x[0]]).sum(), [(-1, 1)], {}, "NaN"),
    "nan line": (lambda x: np.nan_to_num(2 + np.sin(1 / x[0])) + abs(99 * x[1] - 30), SQUARE, {}, "NaN"),
    "power of nan": (lambda x: x[0] + np.sqrt(x[0]) ** 0, [(-1, 1)], {}, "undefined"),
    "integer pole": (lambda x: np.exp(-1 / x[0]), [(0, 9)], {"integers": [0]}, "undefined"),
    "far pole": (lambda x: -np.minimum(10, 1 / abs(x[0] - 3737)), [(0, 10**4)], {"integers": [0]}, "beats"),
    "pole on a face": (lambda x: np.arctan(-1 / (0.5 - x[0])), [(0.5, 1)], {}, "beats"),
    "nested key": (lambda x: x[0] - SETTINGS["bonus"].get(x[0], 0), [(0, 10**6)], {"integers": [0]}, "key"),
    "text key": (lambda x: x[0] - {"37.0": 500}.get(str(x[0]), 0), [(0, 99)], {"integers": [0]}, "text"),
    "other error": (interpolates, [(0, 99)], {}, "caught this error"),
    "thread": (looks_up_in_a_thread, [(0, 999)], {"integers": [0]}, "another thread"),
    "offset": (lambda x: 1e7 + ((x[0] * M) * M).sum(), UNIT, {}, "plain array"),
    "caught": (catches_an_error, UNIT, {}, "catches an error"),
    "raises": (raises_on_floats, UNIT, {}, "raises ValueError"),
    "underflow": (differs_after_underflow, UNIT, {}, "type"),
    "corner": (lambda x: x[0] - 5 * (on_floats(x) and x[0] == 1), UNIT, {}, "type"),
    "witness": (differs_at_its_minimum, UNIT, {}, "type"),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_record_is_refused_with_its_line(name, tmp_path):
    function, bounds, extras, cause = WRONG[name]
    with pytest.raises(co.CertoptError, match=f"{HERE}.*{cause}"):
        co.minimize(function, bounds, certificate=tmp_path / "c", **extras)
    assert not (tmp_path / "c").exists()


def squared(x):
    return ((x[0] * M) * M).sum()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: squared(x) <= 1,
        lambda x: squared(x) == 1,
        lambda x: [x[0] >= 0, squared(np.asarray(x, dtype=float)) == 1],
        lambda x: np.array([co.sin(squared(x)), x[0]]) == 0.2,
        lambda x: squared(np.asarray(x, dtype=float)) <= -1,
        lambda x: np.nan_to_num(np.sqrt(x[0] - 0.1)) + x[1] == 1,
        {"type": "ineq", "fun": squared},
        {"type": "eq", "fun": lambda x, level: squared(x) - level, "args": (1,)},
        scipy.optimize.NonlinearConstraint(squared, 0, 1),
    ],
)
def test_constraints_are_compared_too(constraint):
    with pytest.raises(co.CertoptError, match=HERE):
        co.Problem(lambda x: -x[0], UNIT * 2, constraints=constraint)


def test_the_line_of_the_hazard_is_named():
    def function(x):
        total = x[0] ** 2
        total -= Table({3: 50}).get(x[0], 0)
        return total

    with pytest.raises(co.CertoptError, match=f"line {function.__code__.co_firstlineno + 2}:"):
        co.Problem(function, [(0, 9)], integers=[0])


def duck_typed(x):
    try:
        return sum(x[0])
    except TypeError:
        return x[0] ** 2


class Lazy:
    def __call__(self, x):
        try:
            return self.scale * x[0]
        except AttributeError:
            self.scale = 2
            return self(x)


WEIGHTS = {"a": 2.0, "b": 3.0}
RIGHT = {
    "coefficients": (lambda x: WEIGHTS["a"] * x[0] + WEIGHTS["b"] * x[1], SQUARE, -5),
    "labels": (lambda x: np.minimum((((x * AB - BA / 9) * 999) ** 2).sum(), 1), SQUARE, 0),
    "fit on a series": (lambda x: np.sum(x[0] * AB - np.log(x[0] ** 2)) - 2, [(0, 20)], None),
    "series": (lambda x: np.max(x - AB) + (AB * x[0]).sum(), SQUARE, -6),
    "singles": (lambda x: np.sum((co.exp(x[0]) * np.float32([1, 2, 4]) - 3) ** 2), [(-50, 50)], 6),
    "first call": (Lazy(), SQUARE, -2),
    "nan of data": (lambda x: np.sqrt(x[0]) + np.nan_to_num(np.nan), [(-1, 1)], 0),
    "nan that cannot be": (lambda x: np.nan_to_num(np.sqrt(x[0] + 2)), [(-1, 1)], 1),
    "undefined in both": (lambda x: np.sqrt(x[0]) + np.arccos(x[1] * 3), SQUARE, 0),
    "python floats": (lambda x: sum(1 / v + v**0.5 for v in x.tolist()), [(-1, 1)], 2),
    "angle": (lambda x: np.arctan2(-x[1], x[0]) ** 2 + (x[0] - 1) ** 2, SQUARE, 0),
    "pole": (lambda x: np.arctan(x[1] / x[0]) ** 2 + (x[0] - 1) ** 2, SQUARE, 0),
    "real exponent": (lambda x: x[0] ** x[1], [(0, 2), (0, 3)], 0),
    "overflow": (lambda x: np.logaddexp(x[0], 0) - np.logaddexp(x[0], -1) + x[0], [(700, 900)], None),
    "underflow": (lambda x: np.hypot(1e-200 * x[0], 1e-200) * 1e200, SQUARE, None),
    "cancellation": (lambda x: np.log1p(1e-18 * x[0]) + (x[1] + 1e17) - 1e17, SQUARE, -1),
    "two routes": (lambda x: np.dot(x, x) - np.sum(x * x), [(-1, 1)] * 20, 0),
    "exact constants": (lambda x: co.sin(co.pi * x[0]) + x[1] * Fraction(1, 2), SQUARE, -1.5),
    "memoised": (lambda x: memoised(*x), SQUARE, 0),
    "duck typing": (duck_typed, SQUARE, 0),
    "unbounded": (lambda x: np.cosh(x[0]) + x[1] ** 2, [(None, None)] * 2, 1),
}  # fmt: skip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RIGHT)
def test_a_right_record_passes_in_silence(name):
    function, bounds, minimum = RIGHT[name]
    result = co.minimize(function, bounds, time_limit=0.1 if minimum is None else 20)
    assert minimum is None or (result.success and result.lower <= minimum <= result.upper)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: x @ x == 1,
        lambda x: 1 == np.sum(np.asarray(x, dtype=float) ** 2),  # noqa: SIM300
        lambda x: np.concatenate([x <= 2, [co.sqrt(x.dot(x)) == 1]]),
        lambda x: (np.linalg.norm(x) >= 1, np.linalg.norm(x) <= 1),
        lambda x: x[0] * co.pi + x[1] * 0 == -co.pi,
    ],
)
def test_right_constraints_pass_in_silence(constraint):
    result = co.minimize(lambda x: x[0], SQUARE, constraints=constraint, time_limit=20)
    assert result.lower <= -1 <= result.upper


@cache
def memoised(a, b):
    return (a - 0.5) ** 2 + b**2


SINGLES = np.linspace(0, 1, 9, dtype=np.float32)


@pytest.mark.parametrize(
    ("function", "minimum", "doubt"),
    [
        (lambda x: len({x[0]}) * x[1] ** 2, 0, "key"),
        (lambda x: sum(w * v**2 for v, w in {x[0]: 2, x[1]: 3}.items()), 0, "key"),
        (lambda x: sum(w * v for v, w in {x[0]: 2, x[1]: 3}.items()), -5, "key"),
        (lambda x: np.nan_to_num(abs(x[0]) * np.log(abs(x[0]))), -1 / math.e, "NaN"),
        (falls_back, 0.1, "catches an error"),
        (lambda x: x[0] * Decimal("0.5"), -0.5, "fails on floats"),
        (lambda x: np.sum(x.tolist()[0] * SINGLES), -4.5, "single precision"),
        (lambda x: np.sum(M @ x) + (x[0] * M).sum(), -6, "plain array"),
    ],
)
def test_a_use_that_may_be_harmless_gets_a_warning(function, minimum, doubt):
    with pytest.warns(UserWarning, match=f"{HERE}.*{doubt}"):
        result = co.minimize(function, SQUARE)
    assert result.success and result.lower - 1e-15 <= minimum <= result.upper + 1e-15


def test_an_integers_pole_is_left_out_with_a_warning():
    def function(x):
        return (1 / (1 / x[0] + 1 / x[1]) - 1) ** 2

    with pytest.warns(UserWarning, match="leaves such points out"):
        assert co.minimize(function, [(0, 10)] * 2, integers=[0]).upper < 1e-6
    with warnings.catch_warnings(action="error"):
        assert co.minimize(
            function, [(0, 10)] * 2, integers=[0], constraints=lambda x: x >= 1
        ).success
        assert co.minimize(function, [(0.2, 0.8)] * 2, integers=[0]).status == "infeasible"


def test_a_real_exponent_drops_negative_bases_with_a_warning():
    with pytest.warns(UserWarning, match="needs x > 0"):
        assert co.minimize(lambda x: x[0] ** x[1], [(-2, 2), (1, 3)]).upper == 0


def test_errors_that_the_program_asks_for_are_raised():
    def function(x):
        try:
            return 1 + np.sqrt(x[0])
        except FloatingPointError:
            return 0.0

    with np.errstate(all="raise"):
        with pytest.raises(co.CertoptError, match="catches the FloatingPointError"):
            co.Problem(function, [(-1, 1)])
        with pytest.raises(co.CertoptError, match="type"):
            co.Problem(differs_after_underflow, UNIT)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_evaluate_compares_at_its_own_points():
    assert co.evaluate(lambda x: np.nan_to_num(np.sqrt(x[0])), [[4.0]]) == [2]
    with pytest.raises(co.CertoptError, match=HERE):
        co.evaluate(differs_at_its_minimum, [[0.37]])


def test_a_problem_keeps_the_formula_it_was_made_with():
    target = [0.25]
    problem = co.Problem(lambda x: (x[0] - target[0]) ** 2, UNIT)
    target[0] = 0.75
    with pytest.warns(UserWarning, match="no longer computes"):
        assert co.solve(problem).x == pytest.approx([0.25], abs=1e-3)
    assert co.solve(pickle.loads(pickle.dumps(problem))).success


def test_a_stored_problem_is_compared_at_its_witness_and_on_new_bounds():
    with pytest.raises(co.CertoptError, match=HERE):
        co.solve(co.Problem(differs_at_its_minimum, UNIT))
    problem = co.Problem(lambda x: x[0] + np.nan_to_num(np.sqrt(x[0])), UNIT)
    with pytest.raises(co.CertoptError, match="undefined"):
        co.minimize(problem, [(-1, 1)])


def test_tracing_leaves_no_hook_behind():
    before = sys.gettrace()
    with pytest.raises(co.CertoptError):
        co.Problem(catches_an_error, UNIT)
    assert sys.gettrace() is before and co.Expression.__hash__ is object.__hash__
