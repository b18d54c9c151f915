import random
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
import scipy.special
from model_values import value_at, values_at
from numpy import asarray

import certopt as co
from certopt.primitives.table import PRIMITIVES

BOX = [(0.1, 0.9)] * 3
POINT = np.array([0.3, 0.8, 0.55])
A = np.array([[1.0, 2, 3], [0, -1, 0.5]])
T = np.linspace(0, 1, 7)


def unpacking(x):
    a, b, c = x
    return a * b - c


def in_place(x):
    y = np.zeros_like(x)
    y[1:] = x[:-1]
    y += 2
    y /= x
    return y.sum()


def copies_and_views(x):
    copy, view = np.array(x, dtype=float), np.asarray(x, dtype=np.float64)
    copy[0] = 5
    view[1] = 7
    return x @ copy


def fills_new_arrays(x):
    out, scale, rest = np.zeros(3), np.ones((3,), float), np.empty(3)
    out[0] = x[0]
    out += x
    scale[np.zeros(1, dtype=int)] = x[2]
    rest[:] = np.array([1, 2, 3], dtype=float)
    return out @ (scale * rest)


def fills_floats(x):
    out = np.arange(3.0)
    out[0] = x[0]
    return out.sum()


def adds_to_floats(x):
    out = np.arange(3.0)
    out += x
    return out.sum()


HABITS = [
    fills_floats,
    adds_to_floats,
    lambda x: np.asarray(9 * x, dtype=int).sum(),
    copies_and_views,
    fills_new_arrays,
    lambda x: np.max(np.asarray(x)) + np.clip(np.array(x), 0.4, 0.6).sum(),
    lambda x: np.maximum(asarray(x, float), 0.5).sum(),
    lambda x: scipy.special.erf(np.asarray(x)).sum() + np.sin(np.array([x[0], 2.0])).sum(),
    lambda x: np.array([[x[0], 1], [2, x[1]]], dtype="float64").max() + np.asarray(x[2], float),
    unpacking,
    in_place,
    scipy.optimize.rosen,
    np.linalg.norm,
    lambda x: np.prod(np.cos(x / np.sqrt(np.arange(1, 4)))),
    lambda x: x @ A.T @ A @ x + np.dot(x, x) + x.dot(x) + A.dot(x)[0],
    lambda x: np.max(np.abs(A @ x - 1)) + x.min() + np.minimum(x[0], 0.5),
    lambda x: np.max(np.outer(x, x)) + np.outer(x, x).min(axis=0)[1],
    lambda x: sum(np.linalg.norm(x - 0.5, p) for p in (1, 2, 3, np.inf, -np.inf)),
    lambda x: np.linalg.norm(A * x, axis=1).sum() + np.linalg.norm([x[0], x[1]]),
    lambda x: (
        np.mean(np.square(x)) + x.mean() + np.var(x) + np.std(x) + np.average(x, weights=T[:3])
    ),
    lambda x: np.sum(np.power(x, 3) + np.power(2, x) + x**0.5 + x**x + x**-1),
    lambda x: np.hypot(x[0], x[1]) + np.hypot(3, x).sum(),
    lambda x: np.sum(np.log10(x) + np.log2(x) + np.log1p(x) + np.expm1(x)),
    lambda x: np.clip(x, 0.4, 0.6).sum() + np.clip(x[0], 0.5, np.inf) + x.clip(max=0.5)[1],
    lambda x: np.polyval([1, -2, 3], x[0]) + np.polyval(x, T).sum() + np.polyval([2, 1], x)[1],
    lambda x: np.sum(np.arctan(np.asarray(x)) + np.log10(np.array(x)) + np.abs(np.asarray(x))),
    lambda x: np.sum((x[0] * np.exp(-x[1] * T) + x[2] - np.sin(T)) ** 2),
    lambda x: np.max(np.concatenate([np.diff(x), np.cumsum(x), [0.1]])),
    lambda x: np.sum(x.astype(float), dtype=float) + np.einsum("i,i", x, x),
    lambda x: np.where([True, False, True], x, 0).sum() + scipy.special.expit(x[0]),
    lambda x: co.sin(x).sum() + co.maximum(x) + co.sqrt(2) * co.exp(x[0]),
    lambda x: np.array([x[0] * 2]),
    lambda x: 3,
]


@pytest.mark.parametrize("function", HABITS)
def test_the_trace_computes_what_the_function_does(function):
    expected = np.asarray(function(POINT.copy())).item()
    assert value_at(co.Problem(function, BOX), *POINT) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("op", [op for op, row in PRIMITIVES.items() if row.public])
def test_every_public_primitive_has_its_numpy_name(op):
    row = PRIMITIVES[op]
    ufunc = getattr(np, op, None) or getattr(scipy.special, op, row.on_floats)
    assert repr(ufunc(*co.variables("x", row.arity))).startswith(f"{op}(x[0]")


def test_a_new_row_is_picked_up(monkeypatch):
    x = co.variable("x")
    monkeypatch.delitem(PRIMITIVES, "asinh", raising=False)
    with pytest.raises(co.CertoptError, match="arcsinh"):
        np.arcsinh(x)
    monkeypatch.setitem(PRIMITIVES, "asinh", replace(PRIMITIVES["sinh"], ufunc="arcsinh"))
    assert repr(np.arcsinh(x)) == repr(co.Problem("asinh(x)", [(0, 1)]).objective) == "asinh(x)"


def test_composed_functions_stay_exact():
    assert repr(np.log10(co.variable("x"))) == "log(x)/log(10)"


def test_array_comparisons_are_constraints():
    x = co.variables("x", 3, 0, 1)
    b = np.array([1.0, 2.0])
    problem = co.Problem(x.sum(), constraints=[A @ x <= b, b >= x[:2], x[:1] == 0.5])
    expected = [POINT.sum(), *(A @ POINT - b), *(POINT[:2] - b), POINT[0] - 0.5]
    assert values_at(problem, POINT) == pytest.approx(expected)


def hides_the_error(x):
    try:
        return np.linalg.eigvalsh(np.diag(x))[0]
    except ValueError:
        return 1e10


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: np.asarray(x, dtype=np.float32).sum(), "array of floats"),
        (lambda x: np.array([x[0], [1, 2]], dtype=float)[0], "inhomogeneous"),
        (lambda x: x[0] ^ 2, r"write \*\*"),
        (lambda x: scipy.special.dawsn(x[0]), "'dawsn'"),
        (lambda x: x[3], "IndexError"),
        (hides_the_error, "caught this error"),
        (lambda x, y, z: x, "one array"),
        (lambda x: x[0] + random.random(), "random"),
        (lambda x: x[0] if x[0].__class__ is np.float64 else -x[0], "type"),
    ],
)
def test_untraceable_functions_say_where_and_what_to_do(function, advice):
    with pytest.raises(co.CertoptError, match=advice) as caught:
        co.Problem(function, BOX)
    assert f"{__file__}, line " in str(caught.value)
    assert "certopt.swarm" in str(caught.value)


def test_the_error_names_the_offending_line():
    with pytest.raises(
        co.CertoptError, match=f"line {hides_the_error.__code__.co_firstlineno + 2}:"
    ):
        co.Problem(lambda x: hides_the_error(x), BOX)


def test_rounding_in_the_function_is_not_taken_for_a_mismatch():
    problem = co.Problem(lambda x: (x[0] + 1e17) - 1e17, BOX)
    assert value_at(problem, *POINT) == pytest.approx(0.3)


@pytest.mark.parametrize("function", [lambda x: x, lambda x: None, lambda x: x[0] <= 1])
def test_the_objective_returns_one_number(function):
    with pytest.raises(co.CertoptError, match="must return"):
        co.Problem(function, BOX)
