"""What the tests over the whole table cannot know of gamma, lgamma and sinc."""

import importlib
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest
import sympy
from certificate_files import Certificate, check_on_both
from flint import arb, ctx
from operations import Operation, enclose
from scipy import special
from soundness import assert_witness_holds, objective_at, solve_and_check

import certopt as co
from certopt.checker.quick import intervals, pairs
from certopt.engines.fast import balls
from certopt.engines.fast.functions import gamma
from certopt.engines.selection import ENGINES
from certopt.frontend.expressions import functions
from certopt.reference import gamma as reference
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import EMPTY, PARTIAL, SMOOTH
from certopt.reference.ends import from_doubles, to_fraction

GAMMA, LGAMMA, SINC = map(Operation, ("gamma", "lgamma", "sinc"))
DIGAMMA, TRIGAMMA = Operation("polygamma", 0), Operation("polygamma", 1)
every_arithmetic = pytest.mark.parametrize("name", [*ENGINES, "quick"])


def enclosures(name, operation, sides):
    if name != "quick":
        return enclose(name, operation.tape(), [[side] for side in sides])
    heads = np.array(sides, dtype=float).T
    order = [] if operation.k is None else [operation.k]
    with np.errstate(all="ignore"):
        value, decorations = intervals.OPERATIONS[operation.op](
            *order, pairs.Pair(heads, np.zeros_like(heads))
        )
    decorations = np.full(len(sides), SMOOTH) if decorations is None else decorations
    ends = pairs.to_double(value, intervals.OUTWARD).tolist()
    return list(zip(*ends, decorations.tolist(), strict=True))


def truth(operation, x):
    return oracle.primitive(operation.op, [x], operation.k)


def root(function, lo, hi):
    """By bisection on the oracle, to the last place."""
    rises = function(hi) > 0
    while lo < (middle := (lo + hi) / 2) < hi:
        lo, hi = (lo, middle) if (function(middle) > 0) == rises else (middle, hi)
    return lo


def turn(order, cell):
    """Where the function of an odd order is least, between `cell` and `cell` + 1."""
    return root(lambda x: truth(Operation("polygamma", order + 1), x), cell + 0.01, cell + 0.99)


def assert_accurate(operation, points, ulps, absolute=lambda x: 0):
    found = enclosures("fast", operation, [(x, x) for x in points])
    for x, (lo, hi, _) in zip(points, found, strict=True):
        if (value := truth(operation, x)) is not oracle.UNDEFINED:
            assert not oracle.escapes(value, lo, hi), x
            error = max(hi - float(value), float(value) - lo)
            assert error <= ulps * math.ulp(float(value)) + absolute(x), x


def sample(least_bits, most_bits, *special_points):
    rng = np.random.default_rng(0)
    sizes = 2 ** rng.uniform(least_bits, most_bits, 150)
    near = [x + 10 ** rng.uniform(-16, -1, 10) * rng.choice([-1, 1], 10) for x in special_points]
    parts = [sizes, -sizes, rng.uniform(-20, 20, 200), rng.uniform(-170, 171, 100), *near]
    return np.concatenate(parts).tolist()


def test_the_gamma_kernels_are_as_accurate_as_stated():
    zeros = [root(lambda x: truth(LGAMMA, x), *ends) for ends in ((-2.6, -2.1), (-10 + 1e-9, -9.5))]
    hard = (1, 2, -1, -7, 16, *zeros, turn(-1, 1), turn(-1, -1), turn(-1, -(10**6)))
    assert_accurate(GAMMA, sample(-1020, 7, *hard[:-1]), 6)
    assert_accurate(LGAMMA, sample(-900, 900, *hard), 2, lambda x: 2.0**-56)
    assert_accurate(DIGAMMA, sample(-900, 900, *hard), 2, lambda x: 2.0**-56)
    assert_accurate(TRIGAMMA, sample(-400, 900, *hard), 2)


def test_the_sinc_kernels_are_as_accurate_as_stated():
    points = sample(-60, 51, 0, 0.5, 0.6626, 1, 1.4303, -40)
    assert_accurate(SINC, points, 16)
    for k in (1, 2):
        operation = Operation("sinc_derivative", k)
        assert_accurate(operation, points, 0, lambda x, k=k: 2.0**-47 * math.pi**k / (1 + abs(x)))


@every_arithmetic
@pytest.mark.parametrize("op", ["polygamma", "sinc_derivative"])
@pytest.mark.parametrize("order", [2, 3, 4, 5, 12])
def test_higher_orders_hold_their_values(op, order, name):
    rng, operation = np.random.default_rng(order), Operation(op, order)
    starts = rng.normal(size=24) * rng.choice([0.5, 10], 24)
    sides = np.transpose([starts, starts + rng.choice([0, 0.02, 0.6], 24)]).tolist()
    found = enclosures(name, operation, sides)
    for (a, b), (lo, hi, _) in zip(sides, found, strict=True):
        for x in {*np.linspace(a, b, 5).tolist(), min(max(math.floor(a) + 0.5, a), b)}:
            assert not oracle.escapes(truth(operation, x), lo, hi), (a, b)
        assert a < b or hi - lo <= 1e-3 * (1 + abs(lo)), a


@every_arithmetic
@pytest.mark.parametrize(
    ("operation", "cell"),
    [(f, cell) for f in (GAMMA, LGAMMA, TRIGAMMA) for cell in (-1, -2, -5, -100)]
    + [(GAMMA, 1), (LGAMMA, 1), (LGAMMA, -(10**6))],
    ids=str,
)
def test_the_extreme_between_two_poles_is_found(operation, cell, name):
    x = turn(operation.k or -1, cell)
    value = truth(operation, x)
    sides = [(cell + 0.001, cell + 0.999), (x - 1e-7, x + 1e-3), (x, math.nextafter(x, math.inf))]
    for lo, hi, decoration in enclosures(name, operation, sides):
        assert decoration == SMOOTH and not oracle.escapes(value, lo, hi)
        inner = hi if operation == GAMMA and value < 0 else lo
        assert inner == pytest.approx(float(value), rel=1e-13, abs=0)


@every_arithmetic
@pytest.mark.parametrize(
    ("side", "where"),
    [
        ((0, 50), (1, None)), ((-1.9, 5), (1, None)), ((-0.9, 0.9), (None, 0.9)),
        ((-7.99, 3), (-8, None)), ((-7.3, 3), (None, -7.3)), ((-7.0001, 3), (-7, None)),
        ((-3.00001, -2.9), (None, -2.9)), ((-3, -2), (-3, None)),
    ],
)  # fmt: skip
def test_lgamma_is_bounded_below_across_poles(side, where, name):
    """The least value is at the turn of a cell, or at an end."""
    cell, end = where
    value = truth(LGAMMA, end if cell is None else turn(-1, cell))
    ((lo, hi, decoration),) = enclosures(name, LGAMMA, [side])
    assert (hi, decoration) == (math.inf, PARTIAL)
    assert lo <= value and lo == pytest.approx(float(value), rel=1e-14)


@every_arithmetic
def test_poles_and_exact_values(name):
    inf = math.inf
    sides = [(0, 0), (-3, -3), (-1e300, -1e300), (-0.5, 0.5), (0, 1), (1, 1), (2, 2), (2, inf)]
    assert enclosures(name, GAMMA, sides) == [
        *[(-inf, inf, EMPTY)] * 3,
        (-inf, inf, PARTIAL),
        (1, inf, PARTIAL),
        *[(1, 1, SMOOTH)] * 2,
        (1, inf, SMOOTH),
    ]
    assert enclosures(name, LGAMMA, [(1, 1), (2, 2)]) == [(0, 0, SMOOTH)] * 2
    assert enclosures(name, SINC, [(0, 0), (-3, -3)]) == [(1, 1, SMOOTH), (0, 0, SMOOTH)]


@every_arithmetic
def test_factorials_that_are_doubles_are_exact(name):
    sides = [(n, n) for n in range(1, 24)] + [(1, 5), (3, 23)]
    expected = [(math.factorial(n),) * 2 for n in range(23)]
    *points, (_, five, _), wide = enclosures(name, GAMMA, sides)
    assert [found[:2] for found in points] == expected
    assert five == 24 and wide == (2, math.factorial(22), SMOOTH)
    # No factorial may cut off a neighbour's value, or one that is no double.
    near = [math.nextafter(n, way) for n in range(1, 26) for way in (0, n, 99)]
    for x, (lo, hi, _) in zip(near, enclosures(name, GAMMA, [(x, x) for x in near]), strict=True):
        assert not oracle.escapes(truth(GAMMA, x), lo, hi), x


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("constraint", ["gamma(n) <= 24", "gamma(n) == 24", "gamma(n)/10 <= 2.4"])
def test_a_constraint_is_decided_at_a_factorial(constraint, engine):
    problem = co.Problem("-n", {"n": (-3, 30)}, constraints=[constraint], integers=["n"])
    result = solve_and_check(problem, engine=engine)
    assert result.success and result.x[0] == 5


@pytest.mark.parametrize("op", ["gamma", "lgamma"])
def test_a_witness_is_not_confirmed_at_bits_that_take_minutes(op, monkeypatch):
    """The search cancels the difference, and no precision then confirms its exact bound."""
    fixed_coefficients = reference._fixed_coefficients

    def limited(order, bits):
        assert bits < 3000
        return fixed_coefficients(order, bits)

    monkeypatch.setattr(reference, "_fixed_coefficients", limited)
    assert solve_and_check(co.Problem(f"{op}(x) - {op}(x) + x", [(2.5, 3)])).success


@pytest.mark.parametrize("operation", [GAMMA, LGAMMA, DIGAMMA, TRIGAMMA, SINC], ids=str)
@pytest.mark.parametrize("precision", [128, 1200])
def test_the_reference_has_all_its_bits(operation, precision):
    order = [] if operation.k is None else [operation.k]
    for x in (1e-30, 0.3, 7.25, -0.3, -41.7, 500.5):
        ends = getattr(Arithmetic(precision), operation.op)(from_doubles(x, x), *order)
        lo, hi = map(to_fraction, ends)
        with ctx.workprec(3000):
            value = oracle.primitive(operation.op, [x], operation.k, 3000)
            assert oracle.ball(lo) <= value <= oracle.ball(hi)
        assert hi - lo <= abs(lo) * Fraction(4, 2**precision)


def counts_likelihood(v):
    """Of a negative binomial distribution, negated."""
    (r, p), counts = v, np.array([1, 12])
    terms = special.gammaln(counts + r) - special.gammaln(r) + r * np.log(p)
    return -np.sum(terms + counts * np.log(1 - p))


def least_sinc():
    return truth(SINC, root(lambda x: truth(Operation("sinc_derivative", 1), x), 1, 2))


def least_tilted_lgamma():
    x = root(lambda x: truth(DIGAMMA, x) + arb(x) / 8, -9.99, -9.01)
    return truth(LGAMMA, x) + arb(x) ** 2 / 16


@pytest.mark.parametrize(
    ("objective", "bounds", "minimum"),
    [
        (lambda v: special.gammaln(v[0]), [(0, 50)], lambda: arb("-0.121486290535849608")),
        (lambda v: special.gamma(v[0]), [(-2, -1)], lambda: truth(GAMMA, turn(-1, -2))),
        ("gamma(x)^2", [(-4, 0)], lambda: truth(GAMMA, turn(-1, -4)) ** 2),
        ("lgamma(x) + x^2/16", [(-10, 6)], least_tilted_lgamma),
        (lambda v: np.sinc(v[0]), [(-math.inf, math.inf)], least_sinc),
        ("x^2/100 - sinc(x - y)*sinc(x + 2*y)", [(-4, 5), (-3, 4)], lambda: arb(-1)),
        (counts_likelihood, [(1, 3), (0.1, 0.4)], None),
    ],
)
def test_a_search_is_certified_and_checked(objective, bounds, minimum, tmp_path):
    problem, path = co.Problem(objective, bounds), tmp_path / "run.cert"
    result = co.solve(problem, atol=1e-9, certificate=path, workers=1)
    assert result.status == "certified"
    assert minimum is None or not oracle.escapes(minimum(), result.lower, result.upper)
    assert_witness_holds(problem, result)
    assert check_on_both(path, problem)
    # Negative arguments and long sums take seconds on mpmath.
    if objective not in ("gamma(x)^2", counts_likelihood):
        assert co.check(path, problem, engine="mpmath", workers=1)


def test_a_checkpoint_resumes(tmp_path):
    problem = co.Problem("lgamma(x*y) + sinc(x - y) + x/9", [(0.1, 5), (0.1, 5)])
    options = {"checkpoint": tmp_path / "run.checkpoint", "workers": 1}
    assert not co.solve(problem, callback=lambda progress: progress.boxes > 50, **options).success
    assert co.solve(problem, **options).success


def test_minimizers_and_more_digits(tmp_path):
    path = tmp_path / "run.cert"
    result = co.minimize(
        "lgamma(x) + sinc(y)",
        [(0.5, 9), (-3, 3)],
        atol="1e-60",
        all_minimizers=True,
        certificate=path,
        workers=1,
    )
    assert result.success and len(result.minimizers) == 2 and co.check(path, workers=1)


# The rule's number and count of parameters, and then its centre.
NATURAL, MEAN_VALUE = [1, 0], [2, 1]


@pytest.mark.parametrize(
    ("formula", "side", "bound", "x", "words"),
    [
        # Each bound holds at both ends, and fails at x, which is at a turn or next to a pole.
        ("lgamma(x)", (1, 2), -0.1214862, 1.4616, NATURAL),
        ("lgamma(x)", (-3.01, 0.1), 0.0, -2.6, NATURAL),
        ("gamma(x)", (-1.9, -1.1), 2.3024073, -1.5735, NATURAL),
        ("gamma(x)", (-1.9, -1.1), 2.3024073, -1.5735, [*MEAN_VALUE, -1.5]),
        ("max(gamma(x), -100)", (-1.5, 0.5), -99.0, -0.001, NATURAL),
        ("sinc(x)", (1, 2), -0.217, 1.43, NATURAL),
        ("-sinc(x)", (-0.3, 0.4), -0.9999999, 0, NATURAL),
        ("-sinc(x)", (-0.3, 0.4), -0.9999999, 0, [*MEAN_VALUE, 0.25]),
    ],
)
def test_a_forged_bound_is_rejected(formula, side, bound, x, words, tmp_path):
    problem = co.Problem(formula, [side])
    assert objective_at(problem, [x]) < bound
    certificate = Certificate(tmp_path, problem, callback=lambda progress: True)
    assert certificate.claim(-100.0, words).check()
    assert not certificate.claim(bound, words).check()


@pytest.mark.parametrize(("op", "family"), [("lgamma", "polygamma"), ("sinc", "sinc_derivative")])
def test_a_file_may_use_no_family_and_needs_version_2(op, family, tmp_path):
    certificate = Certificate(tmp_path, co.Problem(f"{op}(x)", [(1, 2)]))
    certificate.first_line = certificate.first_line.replace(b"2", b"1")
    assert "this version has no operation" in certificate.check().reason
    certificate.restore()
    for node in certificate.header["nodes"] + certificate.header["model"]["nodes"]:
        node[:] = [family, node[1], 1] if node[0] == op else node
    assert f"unknown operation {family!r}" in certificate.check().reason


def test_sinc_has_numpys_meaning_and_reads_back():
    expression = functions.require("sinc")(co.variable("x", -1, 1))
    assert repr(expression) == "sinc(x)" and not hasattr(co, "sinc")
    problem = co.Problem(repr(expression), [(-1, 1)])
    for x in (0.0, 0.3):
        assert co.evaluate(problem, [x]) == pytest.approx(np.sinc(x))


def test_sympys_functions_keep_their_meaning():
    x = sympy.Symbol("x")
    for function in (sympy.sinc, sympy.gamma, sympy.loggamma):
        problem = co.Problem(function(x), [(-5, 5)])
        assert co.evaluate(problem, [2.5]) == pytest.approx(float(function(2.5)))
    # SymPy's loggamma is complex there, although log |Γ| is real.
    assert co.minimize(sympy.loggamma(x), [(-4.9, -0.1)]).status == "infeasible"
    assert co.minimize(sympy.loggamma(x), [(-4.9, 5)]).x[0] == pytest.approx(turn(-1, 1), abs=1e-2)


@pytest.mark.parametrize(
    ("module", "name", "wrong"),
    [
        (gamma, "LOG_ROOT_TWO_PI", (gamma.LOG_ROOT_TWO_PI[0], 0.0)),
        (gamma, "BERNOULLI_RATIOS", gamma.BERNOULLI_RATIOS[1:]),
        (gamma, "NEAR_TURN", (1.4617, 1.4618)),
        (balls, "ATANH_REST", 0.05),
        (balls, "BALL_ERROR", 2.0**-104),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_the_proofs_notice_a_wrong_constant(module, name, wrong, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "proofs" / "kernels")
    check, claims = map(importlib.import_module, ("check", "special"))
    proofs = [claims.ball_operations, claims.gamma_constants]
    assert check.check(proofs)
    monkeypatch.setattr(module, name, wrong)
    assert not check.check(proofs)
