"""NumPy's conditionals, masks, staircases and sorting, against NumPy itself."""

import statistics

import numpy as np
import pytest
from library_values import assert_agrees, grid, points, recorded, size_of, via

import certopt as co
from certopt.frontend.expressions.conditions import decider, truth
from certopt.frontend.expressions.ordering import _exchanges
from certopt.frontend.expressions.selection import Selection
from certopt.frontend.numerics import substitute

T = np.array([-1.0, 0, 0.5, 2])
KNOTS, LEVELS = [-2, -1, 0.5, 1, 2], [1, 3, -1, 0, 0.25]


def stores(x):
    y = np.zeros_like(x)
    y[x > 0] = np.log(x[x > 0])
    y[x < -1] = 7
    y[x <= 0] += x[x <= 0] ** 2
    y[np.where(y > 1)] *= 2
    y[0] = x[1] > 0
    return y + (x > 1)


def stores_in_a_mask(x):
    mask = np.zeros_like(x > 0)
    mask[0] = x[1]
    mask[x > 1] = True
    mask |= x < -1
    return mask + (x == 0)


def stores_in_a_column(x):
    y = x.reshape(2, 2).copy()
    y[y[:, 0] > 0, 1] = 5
    y[y < -1] = np.nan
    return y


def sorts_in_place(x):
    y = x.reshape(2, 2) * 1
    y.sort(axis=0)
    return y


def guards_a_division(x):
    y = np.divide(1, x, out=np.ones_like(x), where=x != 0)
    np.copyto(y, 3, where=x > 1)
    return y


PROTOCOLS = [
    stores,
    stores_in_a_mask,
    stores_in_a_column,
    sorts_in_place,
    guards_a_division,
    lambda x: np.where(x > 0, np.sqrt(x), -x),
    lambda x: np.where(x[0], x[1], T) + np.where(x[0] < x[1], 1, 2),
    lambda x: np.where(x > 0, x, np.nan),
    lambda x: np.where(T > 0, x > 0, 0.5) + (x < 1),
    lambda x: np.select([x < -1, x < 1, T > 0], [x**2, T, 1 / x], default=x[0]),
    lambda x: np.piecewise(x, [x < 0, x < -1], [np.negative, 4, np.sqrt]),
    lambda x: np.piecewise(T, [x[0] > T], [lambda s: s * x[1], lambda s: s - s.mean()]),
    lambda x: np.piecewise(x[0], [x[0] < 0, x[0] > 1], [-1, lambda s, k: s**k], 2),
    lambda x: np.sort(x),
    lambda x: np.sort(np.outer(x[:2], x), axis=None) + np.sort(x > 0).sum(),
    lambda x: [np.median(x), np.median(x[:3]), np.percentile(x, 30), np.quantile(x, 1)],
    lambda x: np.quantile(x.reshape(2, 2), [0.25, 0.5, 0.9], axis=0, keepdims=True),
    lambda x: [np.argmin(x), x.argmax(), np.argmax(x > 0), (x * x)[np.argmin(x)]],
    lambda x: x.reshape(2, 2).argmin(axis=1) * 0.5,
    lambda x: np.interp(x, KNOTS, LEVELS),
    lambda x: np.interp(x[0], KNOTS, LEVELS, left=9, right=x[1]),
    lambda x: np.interp(x, [-1, 0, 0, 1, 2], LEVELS),
    lambda x: np.interp([-2, -1, 0.25, 2, 3], T, x),
    lambda x: np.interp(x[0], T, np.sqrt(x + 2)),
    lambda x: np.interp(T, x, [1, 5, 2, 3]),
    lambda x: np.interp(T, np.cumsum(np.append(x**2 + 1, 1)) - 3, LEVELS),
    lambda x: [f(x) for f in (np.floor, np.ceil, np.sign, np.rint, np.trunc, np.fix, np.cbrt)],
    lambda x: [np.round(x), np.around(x, 1), (x * 8).round(-1), np.round(x[0]) * T],
    lambda x: [f(x, x[::-1]) for f in (np.mod, np.fmod, np.floor_divide, np.fmax, np.fmin)],
    lambda x: [*np.divmod(x, 0.5), *divmod(x, -2), x % 1, x // 2],
    lambda x: [np.heaviside(x, h) for h in (0, 0.5, 1, x[0])],
    lambda x: [np.copysign(x, x[::-1]), np.copysign(x, -0.0), np.logaddexp2(x, 1), np.sinc(x)],
    lambda x: [f(x > 0, x[::-1]) for f in (np.logical_and, np.logical_or, np.logical_xor)],
    lambda x: [np.logical_not(x), ~(x > 0), (x > 0) & (T > 0), (x > 0) ^ (x < 1), x < np.inf],
    lambda x: [np.any(x > 1), (x > -1).all(), x.all(), np.count_nonzero(x), (x[0] > 0).any()],
    lambda x: np.all(x.reshape(2, 2) > 0, axis=1) + np.count_nonzero(x.reshape(2, 2), axis=0),
    lambda x: [np.isclose(x, 1, atol=0.5, rtol=0), np.isfinite(np.exp(x)), np.isnan(x)],
    lambda x: [np.allclose(x[:1], x[1:2]), np.array_equal(x[:1], [1]), np.nansum(x)],
    lambda x: [x.astype(int), x.astype(bool), (x > 0).astype(float) + (x > 1), x[0].astype(int) + T],
    lambda x: [(x > 0) + (x > 1), (x > 0) * (x < 2), np.maximum(x > 1, x < 0) + (T > 0), (x > 0) + 1],
    lambda x: [np.sum(x > 0), np.mean(x > 0), (x > 0).var(), np.prod(x > -2), sum(x > 0), (x > 0) @ T],
    lambda x: [(x.reshape(2, 2) > 0).mean(axis=0), np.sum(x.reshape(2, 2) > 0, 1, dtype=int)],
    lambda x: np.cumsum(x > 0) + np.cumsum(x > 1),
    lambda x: np.concatenate([x > 0, [0.5]])[:4] + (x > 1),
    lambda x: np.concatenate([x > 0, [True]])[1:] + (x > 1),
    lambda x: np.diff(x > 0),
    lambda x: [np.pad(x > 0, 1) + np.pad(x > 1, 1), np.insert(x > 0, [0, 2], 1) + np.True_],
    lambda x: np.diag(x > 0) + np.triu(np.outer(x, x) > 0) + np.einsum("i,i", x > 0, x > 1),
    lambda x: [np.sum(x, where=x > 0), np.linalg.norm(x, 0), np.linalg.norm(x > 0)],
    lambda x: [getattr(x[x > 0], f)() for f in ("sum", "prod", "mean", "var", "std", "any", "all")],
    lambda x: [x[x > 0].max(), np.min(np.log(x[x > 0]))],
    lambda x: [x[x > 0].max(initial=0.5), x[x > 0].size, np.sum(x[x > 0] > 1), x[x > 1].var(ddof=1)],
    lambda x: [x[x > 0] @ (2 * x)[x > 0], np.linalg.norm(x[x < 0]), np.flatnonzero(x).sum()],
    lambda x: np.sum(np.where(x[x > 0] > 1, co.log(x[x > 0]), np.polyval([1, 2], x[x > 0]))),
    lambda x: x[x > 0][x[x > 0] < 2].sum() + np.extract(x < 0, T).sum(),
    lambda x: [x[0] - [1, 2], (1, x[1]) / x[0], [1, 2] + x[0], x[0] ** [1, 2], x[0] > [0, 1]],
    lambda x: [x[0] % [1, 2], (x[0] > 0) & [True, False], x[0].real + x[1].imag * T[:2]],
    lambda x: np.linspace(x[0], x[1], 3) + np.full_like(x[:3], x[2]) + np.ptp(x),
]  # fmt: skip
STAND_INS = [
    lambda x: via(np.sum)([x[0] > 0, x[1] > 0, True]),
    lambda x: via(np.max)([x[0], x[1], 1]) + via(np.median)((x[0], 1, x[2])),
    lambda x: via(np.where)([x[0] > 0, False], [1, 2], [x[1], 4]),
    lambda x: via(np.sin)([x[0], 2]) + via(np.maximum.reduce)([x[0], 1]),
    lambda x: via(np.array)([x[0] > 0, x[1] > 0]) + via(np.array)([x[2] > 0, True]),
    lambda x: via(np.array)([x[0] > 0, 2.0]) + via(np.asarray)([x[2] > 0, x[0] > 0], float),
    lambda x: via(np.asarray)(x > 0, dtype=float) + (x > 1) + via(np.array)(x, int),
    lambda x: via(np.asarray)(x[0], dtype=float) * via(np.float64)(x[1]) + via(np.isscalar)(x[0]),
    lambda x: via(np.concatenate)([[x[0]], [1, x[1]]]).max() + via(np.full)(2, x[0]),
    lambda x: via(np.piecewise)(T, [T > 0], [x[0], x[1]]),
    lambda x: via(np.interp)(0.25, [0, 1], [x[0], x[1]]) + via(T.dot)([x[0], 1, 2, 3]),
    lambda x: via(np.asarray(x).max)() + via(np.clip)([x[0], x[1]], 0, 1),
    lambda x: via(np.asarray)(x[x > 0], float).sum(),
    lambda x: via(np.fromiter)(iter(x), float) + via(statistics.fmean)(t for t in x),
    lambda x: [via(getattr(statistics, f))(list(x)) for f in ("mean", "median", "stdev", "pvariance")],
]  # fmt: skip


@pytest.mark.parametrize("function", PROTOCOLS + STAND_INS)
def test_the_formula_is_what_numpy_computes(function):
    assert_agrees(function, points(4))


@pytest.mark.parametrize("n", range(1, 12))
def test_the_network_sorts_every_sequence_of_zeros_and_ones(n):
    rows = np.array(grid(*[(0, 1)] * n))
    for i, j in _exchanges(n):
        rows[:, [i, j]] = np.sort(rows[:, [i, j]])
    assert (np.diff(rows) >= 0).all()


def test_masks_stay_linear_in_size():
    def function(x):
        chosen = x[x > 0]
        return stores(x).sum() + chosen.max() + chosen.std() + chosen.prod()

    small, large = (size_of(recorded(function, co.variables("x", n))) for n in (50, 100))
    assert large < 2.1 * small


def test_a_selection_falls_back_on_deciding_each_guard():
    x = co.variables("x", 3)
    kept, dropped = truth(x[0] > 0), truth(x[1] > 0)
    chosen = Selection([kept, dropped, kept], list(x))
    with pytest.raises(co.CertoptError, match="neither true nor false"):
        len(chosen)
    token = decider.set(lambda guard: guard is kept)
    try:
        assert repr(np.cumsum(chosen)[-1]) == "x[0] + x[2]"
        assert repr((chosen * [2, 3]).tolist()) == "[x[0]*2, x[2]*3]"
        chosen[1] = 5
        assert list(chosen)[1:] == [5]
    finally:
        decider.reset(token)


def rounds_what_it_stores(x):
    y = 2 * np.where(x > 0, 1, 0)
    y[x > 1] = 0.5


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: np.fmax(np.sqrt(x), 0), "np.maximum"),
        (lambda x: np.nansum(np.log(x)), "np.sum"),
        (lambda x: np.isfinite(1 / x), "domain"),
        (lambda x: (x > 0) - (x > 1), r"1\*mask"),
        (lambda x: np.dot(x > 0, x > 1), r"1\*mask"),
        (lambda x: x[0] * [1, 2], "list"),
        (lambda x: np.piecewise(np.arange(4), [x > 0], [0.5, 1]), "pass x as floats"),
        (rounds_what_it_stores, "astype"),
        (lambda x: np.insert(x.astype(int), 0, 0.5), "astype"),
        (lambda x: np.interp(0, np.append(x, 9), LEVELS), "must increase"),
        (lambda x: np.quantile(x, 0.5, method="lower"), "np.sort"),
        (lambda x: x[x > 0] + x[x > 1], "neither true nor false"),
        (lambda x: via(np.array)([x[0], [1, 2]]), "inhomogeneous"),
    ],
)
def test_what_might_differ_is_refused(function, advice):
    with pytest.raises(ValueError, match=advice):
        recorded(function, co.variables("x", 4, -3, 3))


def test_a_view_stays_a_view_and_a_copy_a_copy():
    x = co.variables("x", 2).copy()
    via(np.array)(x, dtype=float)[0] = 1
    via(np.asarray)(x, dtype=float)[1] = 2
    assert repr(x.tolist()) == "[x[0], 2]"


def test_calls_without_variables_are_passed_on():
    assert via(np.asarray)(T) is T and via(np.array)([1, 2]).dtype == int
    assert [substitute(f) for f in (len, stores, [].append, np.zeros, Selection)] == [None] * 5
