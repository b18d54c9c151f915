"""Complex intermediates, small linear algebra, np.matrix and pandas, against the libraries."""

import cmath
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from library_values import assert_agrees, grid, points, recorded, via

import certopt as co

W = np.array([0.5, 1, 3])
M = np.array([[0.0, 1], [2, 3]]).view(np.matrix)
AB, BA = pd.Series([1.0, 3.0], ["a", "b"]), pd.Series([5.0, 2.0], ["b", "a"])
TABLE = pd.DataFrame([[1.0, 2], [3, 5]], ["a", "b"], ["p", "q"])

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


def parts(z):
    return [np.real(z), np.imag(z), np.abs(z), abs(z) ** 2]


def fills_a_complex_array(x):
    z = np.zeros_like(x, dtype=complex)
    z[0], z[1] = -x[0], 1j * x[1]
    z[x > 1] = 2j
    z += 1
    return z


COMPLEX = [
    lambda z, w: z + w - 2j - (1 - z),
    lambda z, w: z * w.conjugate() * 3,
    lambda z, w: (z + 0.25) / (w + 0.25) + 1 / (z + 0.25),
    lambda z, w: z**5 + (w + 0.25) ** -2 + np.square(z) + z**0,
    lambda z, w: np.exp(z) + np.sin(w) * np.cos(z) + np.tanh(w) + np.tan(z),
    lambda z, w: np.sqrt(z) + np.log10(w + 0.25) + np.angle(w),
    lambda z, w: z**1.5 + (1j * W) ** w.real + 2**z,
    lambda z, w: np.sqrt(z.real + 0j) + np.angle(w.real, deg=True),
    lambda z, w: np.polyval([1, z.real, 2], 1j * W) + np.polyval([1, 2, 3], w),
    lambda z, w: np.where(w.imag * W > 1, z, 2) + np.sum(z * W) + np.mean(w * W),
    lambda z, w: np.linalg.norm(z * W) + np.vdot(z * W, w + W) + (z == w) + (z != 0),
    lambda z, w: via(np.linalg.solve)([[z, 1], [2, w + 0.25]], [1, 1j]),
    lambda z, w: via(cmath.exp)(w.real) + via(cmath.sqrt)(z.real) + via(cmath.phase)(z),
    lambda z, w: via(cmath.rect)(z.real, z.imag) + via(complex)(w.real, w.imag) + via(complex)(z, w),
    lambda z, w: via(np.sqrt)([z.real, 1j]) + via(cmath.log)(w + 0.25, 2),
]  # fmt: skip


@pytest.mark.parametrize("function", COMPLEX)
def test_complex_intermediates(function):
    assert_agrees(lambda x: parts(function(x[0] + 1j * x[1], x[2] + 1j * x[3])), points(4))


def test_complex_arrays_and_their_domains():
    assert_agrees(lambda x: parts(fills_a_complex_array(x)), points(4))
    assert_agrees(lambda x: parts(x.astype(complex)[x > 0].sum() + 1j), points(4))
    assert_agrees(lambda x: parts(x[0] + 1j * np.sqrt(x[1])), points(2))
    assert_agrees(lambda x: parts(1 / (x[0] + 1j * x[1])), grid((0, 1), (0, 1)))


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: 1j * x[0], "objective is complex"),
        (lambda x: np.sqrt(np.conj(x[0] + 0j)).imag, "-0.0"),
        (lambda x: np.floor(1j * x[0]), "complex numbers"),
        (lambda x: np.linalg.det(x[0] * np.ones((9, 9))), "order 8 at most"),
    ],
)
def test_refusals(function, advice):
    with pytest.raises(co.CertoptError, match=advice):
        co.Problem(function, [(-1, 1)])


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_small_matrices(n):
    def function(x):
        a, b = x.reshape(n, n), np.arange(1.0, n + 1)
        results = [np.linalg.det(a), np.trace(a), *np.linalg.slogdet(a), np.linalg.solve(a, b)]
        results += [np.linalg.inv(a), np.linalg.matrix_power(a, -2), np.linalg.matrix_power(a, 3)]
        results += [np.linalg.det(np.stack([a, 2 * a])), via(scipy.linalg.solve)(a, a.T)]
        return np.concatenate([np.ravel(part) for part in results])

    assert_agrees(function, points(n * n)[:3])


def test_a_solution_exists_exactly_where_the_matrix_is_regular():
    assert_agrees(lambda x: np.linalg.solve(x.reshape(2, 2), [1, 2]), grid(*[(0, 1)] * 4))
    assert_agrees(lambda x: via(np.linalg.det)([[x[0], 1], [2, x[1]]]), points(2))


def test_a_matrix_of_numbers_is_inverted_exactly():
    a = np.random.default_rng(0).integers(0, 3, (10, 10)) * (1 - np.eye(10))
    assert_agrees(lambda x: np.linalg.solve(a, x), points(10)[:2])


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (x[0] * M) * M,
        lambda x: M * (M * x[0]) * (M / (x[1] + 9)),
        lambda x: (x * M) * M.T,
        lambda x: M * x.reshape(2, 1),
        lambda x: (M @ x) * M,
        lambda x: (x[0] + M) ** 2 + (M - x) * M,
        lambda x: (x[0] + M).I * np.sin(M * x[1]),
        lambda x: (x[0] * M).sum(axis=0) * (x[1] * M)[:, 1] + (x[0] * M).max(),
        lambda x: np.multiply(x[0] * M, M) * np.where(x[0] * M > 1, M, 0),
        lambda x: np.where(x[0] * M > 1, M, 0) * np.where(x[1] * M > 1, M, 1),
        lambda x: via(np.matrix)([[x[0], 1], [2, x[1]]]) * M > 1,
        lambda x: via(np.asarray)(x[0] * M) * via(np.array)(x[1] * M),
        lambda x: x * AB * BA,
        lambda x: (x * BA).clip(2, -1) + np.clip(x * AB, 0, None),
        lambda x: via(np.round)(x * BA, 1) * AB,
        lambda x: (AB * x[0] + x[1] * BA)["a"] + (BA * x + AB * x)["b"],
        lambda x: [np.max(x * AB * BA), (x * AB).mean(), np.std(x[0] * AB), (x[0] - BA).var()],
        lambda x: np.maximum(np.exp(x[0] * BA), 2) + AB,
        lambda x: (x[0] * AB > 1).sum() + np.where(x * BA < 1, AB, 0),
        lambda x: via((TABLE @ x + BA).max)() + (x @ TABLE)["q"],
        lambda x: via(np.mean)((x[0] * TABLE - x)["q"] * BA),
    ],
)
def test_matrices_and_labels_keep_their_meaning(function):
    assert_agrees(function, points(2)[:6])


@pytest.mark.filterwarnings("error::UserWarning")
def test_matrices_and_labels_need_no_warning():
    assert co.minimize(lambda x: np.max(x * AB * BA), [(-1, 1)] * 2).fun == -2
    assert co.minimize(lambda x: ((x[0] * M) * M).sum(), [(-1, 1)]).fun == -22
    x = co.variables("x", 2, 0, 9)
    assert co.maximize(x[0], constraints=x * AB + BA <= 8).fun == 6


def test_labelled_results_can_be_pickled():
    series = recorded(lambda x: x * AB, co.variables("x", 2))
    assert repr(pickle.loads(pickle.dumps(series))["b"]) == repr(series["b"])
