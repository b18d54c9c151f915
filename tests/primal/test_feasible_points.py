"""Local solves and proofs of feasibility, on each kind of degeneracy. The checker replays each proof."""

import json
from fractions import Fraction

import numpy as np
import pytest
from certificate_files import Certificate

import certopt as co
from certopt.certificate.writer import Proof, _header
from certopt.checker.statement import Statement
from certopt.checker.witness import check_witness
from certopt.engines.function import Function
from certopt.engines.selection import make_engine
from certopt.engines.system import System
from certopt.model.task import make_task, reformulate
from certopt.primal import nlp
from certopt.primal.constrained import ConstrainedHeuristics
from certopt.primal.hessian import Hessians
from certopt.primal.incumbent import Incumbent
from certopt.primal.presolve import presolve
from certopt.primal.prover import Prover
from certopt.runtime import tuning

needs_uno = pytest.mark.skipif(not nlp.is_installed(), reason="Uno has no wheel here")


@pytest.fixture(autouse=True)
def quietly():
    with np.errstate(all="ignore"):
        yield


class Parts:
    def __init__(self, problem, eq_tol=0.0, halted=lambda: False):
        self.model, self.eq_tol, engine = problem._model, eq_tol, make_engine("fast")
        self.form = reformulate(self.model, substitute=False)
        self.task = task = make_task(self.model, self.form, eq_tol)
        self.system = System(engine, task.graph, task.roots, task.n)
        self.prover = Prover(engine, self.model, task, self.form, eq_tol)
        self.incumbent = Incumbent(Function(engine, task.graph, task.objective, task.n), task)
        self.heuristics = ConstrainedHeuristics(
            self.system, task, list(range(task.n)), self.incumbent, None, halted, self.prover
        )

    def proved(self, x):
        evidence = self.prover.prove(np.array(x, dtype=float))
        assert evidence is not None
        claim = -np.inf, evidence.upper, evidence.description
        proof = Proof(self.model, self.eq_tol, *claim, self.form, self.task.outer, 53, [])
        header = json.loads(json.dumps(_header(proof))) | {"file_bytes": 0}
        check_witness(Statement(header), header["witness"], 2)
        return evidence


def on(bounds, *constraints):
    return co.Problem("+".join(bounds), bounds, constraints=list(constraints))


UNIT, ROOT = {"x": (0, 1), "y": (0, 1), "z": (0, 1)}, 0.5**0.5
# Each has a point that is nearly feasible, and whether its proof is all in fractions.
DEGENERATE = {
    "decimal rows, twice": (on(UNIT, "0.1*x + 0.7*y == 0.3", "x + 7*y == 3"), (0.2, 0.4, 0), True),
    "implied equality": (on(UNIT, "3*x + y <= 1", "3*x + y >= 1"), (1 / 3, 0, 0), True),
    "decimal bounds": (
        on({"x": ("0.1", 1), "y": ("0.2", 1)}, "x + y <= 0.3"), (0.1, 0.2), True
    ),
    "a bound missed by 1e-17": (
        on({"x": ("0.1", 1), "y": ("0.2", 1)}, "x + y == 0.30000000000000001"), (0.1, 0.2), True
    ),
    "vanishing product": (on(UNIT, "x*y == 0", "y^2 == 0.5", "0.1*z + x*y == 0.03"), (0, ROOT, 0.3), False),
    "pooling": (
        on(
            dict.fromkeys("pqfuv", (0, 1)),
            *("p + q == 1", "u == p*f", "v == q*f", "u + v == f", "u + 3*v == 1.1"),
        ),
        (0.31, 0.69, *(1.1 / 2.38 * share for share in (1, 0.31, 0.69))),
        True,
    ),
    "redundant at an irrational point": (
        on(UNIT, "x^2 == 0.5", "x + y == 1", "0.3*x + z == 0.3", "0.3*y == z", "2*x*x <= 1"),
        (ROOT, 1 - ROOT, 0.3 - 0.3 * ROOT),
        False,
    ),
    "touching": (on(UNIT, "(x - 1/3)^2 + (y - 0.1)^2 <= 0"), (1 / 3, 0.1, 0), True),
}  # fmt: skip


@pytest.mark.parametrize("name", DEGENERATE)
def test_a_degenerate_point_is_proved(name):
    problem, x, is_rational = DEGENERATE[name]
    evidence = Parts(problem).proved(x)
    assert evidence.upper == pytest.approx(sum(x), abs=1e-11)
    assert is_rational == (not evidence.system.unknowns)


@pytest.mark.parametrize(
    "last", ["2*x*x == 1.0000000000000000000001", "2*x*x <= 0.9999999999999999999999"]
)
def test_rows_that_disagree_in_a_last_digit_are_not_proved(last):
    problem = on(UNIT, "x^2 == 0.5", last)
    assert Parts(problem).prover.prove(np.array([ROOT, 0, 0])) is None
    assert Parts(problem, 1e-8).proved([ROOT, 0, 0]).upper == pytest.approx(ROOT)


def test_a_long_cycle_of_equations_needs_no_inverse():
    x = co.variables("x", 150, -2, 2)
    rows = [3 * x[i] + co.sin(x[i - 1]) - x[i - 7] ** 2 == 1 for i in range(len(x))]
    parts = Parts(co.Problem(x.sum(), constraints=rows))
    parts.heuristics.accept(np.full(len(x), 0.3), 1e-12)
    system = parts.proved(parts.incumbent.best.point).system
    assert len(system.unknowns) == len(x) and system.inverse is None
    assert max(system.radii) < Fraction(1, 10**20)


@pytest.mark.parametrize(
    ("rows", "version"), [(["x^2 == 0.5"], b"1"), (["x^2 == 0.5", "2*x*x == 1"], b"2")]
)
def test_only_a_witness_without_an_inverse_needs_version_2(tmp_path, rows, version):
    certificate = Certificate(tmp_path, on(UNIT, *rows))
    assert certificate.result.success and certificate.check()
    assert certificate.first_line.split()[-1] == version


def convex_problem(n, is_dense):
    """With its minimum. Some bounds are active, and half of the variables have none."""
    rng, x = (
        np.random.default_rng(n),
        [*co.variables("x", n // 2, 0, None), *co.variables("y", n // 2)],
    )
    x, best = np.array(x), rng.uniform(0.5, 2, n) * (np.arange(n) >= n // 3)
    a = rng.integers(-3, 4, (n // 5, n)) * (rng.random((n // 5, n)) < 0.1)
    c = (best == 0) * rng.random(n) - rng.random(len(a)) @ a
    rows = [row @ x <= row @ best if j % 2 else row @ x == row @ best for j, row in enumerate(a)]
    if is_dense:
        b = rng.normal(size=(n, n))
        q = b @ b.T / n + 0.01 * np.eye(n)
        c -= 2 * q @ best
        return co.Problem(x @ (q @ x) + c @ x, constraints=rows), best @ q @ best + c @ best
    c -= np.exp(best)
    objective = sum(map(co.exp, x)) + c @ x
    return co.Problem(objective, constraints=rows), np.exp(best).sum() + c @ best


@needs_uno
@pytest.mark.parametrize(
    ("n", "is_dense", "largest"), [(120, False, 1e9), (120, False, 0), (50, True, 0)]
)
def test_a_convex_problem_is_solved_to_ten_digits_in_silence(
    n, is_dense, largest, monkeypatch, capfd
):
    monkeypatch.setattr(tuning, "LARGEST_HESSIAN", largest)
    problem, least = convex_problem(n, is_dense)
    parts = Parts(problem)
    capfd.readouterr()
    parts.heuristics.refine(np.ones(n), 1e-13)
    assert parts.incumbent.upper == pytest.approx(least, rel=1e-10)
    assert capfd.readouterr() == ("", "")


def test_differences_and_derivatives_give_the_same_hessian(monkeypatch):
    x, q = co.variables("x", 40, -1, 1), np.arange(1600.0).reshape(40, 40) % 7
    system = Parts(co.Problem(x @ (q @ x), constraints=[co.exp(x[0] * x[1]) <= 2])).system
    found = []
    for long in (0, 99):
        monkeypatch.setattr(tuning, "LONG_SLOPE", long)
        hessians, dense = Hessians(system), np.zeros((2, 40, 40))
        dense[hessians.functions, hessians.rows, hessians.columns] = hessians.at(np.ones(40))
        found.append(dense)
    assert found[0] == pytest.approx(found[1])
    assert found[0][0] == pytest.approx(np.tril(q + q.T))


@needs_uno
def test_the_sparse_solver_stops_when_halted_and_passes_on_an_interrupt():
    problem, calls = convex_problem(60, False)[0], []
    heuristics = Parts(problem, halted=lambda: bool(calls) and calls[0]()).heuristics
    start = np.ones(60)
    whole, answers = heuristics.descend(start, 0, False), iter([False] * 3 + [True])
    assert (heuristics.descend(start, 0, False) == whole).all()
    calls.append(lambda: next(answers))
    assert np.abs(heuristics.descend(start, 0, False) - whole).max() > 1e-3

    def interrupted(answers=iter([False] * 3)):  # noqa: B008
        if next(answers, True):
            raise KeyboardInterrupt

    calls[0] = interrupted
    with pytest.raises(KeyboardInterrupt):
        heuristics.descend(start, 0, False)


SWITCHED = co.Problem(
    "b/2 + (x - 1)^2 + (y - 1)^2 + (z - 3)^2",
    {"b": (0, 1), "x": (0, 9), "y": (0, 9), "z": (0, 9)},
    constraints=["x + y <= 4*b", "z <= 2 + b + x*y"],
    integers=["b"],
)


def test_the_presolve_turns_switched_rows_into_bounds():
    parts, x = Parts(SWITCHED), np.array([0.0, 1, 1, 1])
    box = np.where(parts.task.integer, x, parts.task.inner)
    reduced, _ = presolve(parts.system, parts.task.ranges, x, box)
    assert reduced.box.tolist() == [[0, 0, 0, 0], [0, 0, 0, 2]] and not reduced.live.any()


def test_a_descent_fixes_or_relaxes_the_integers():
    heuristics, x = Parts(SWITCHED).heuristics, np.array([0.4, 1, 1, 1])
    assert heuristics.descend(x, 1e-12, relaxed=False) == pytest.approx([0, 0, 0, 2])
    assert 0.1 < heuristics.descend(x, 1e-12, relaxed=True)[0] < 0.9


def test_a_relaxed_equality_is_used_to_its_end():
    parts = Parts(on(UNIT, "x + 2*y^2 + 2*y == 0.5"), 1e-8)
    parts.heuristics.refine(np.full(3, 0.5), 1e-13)
    assert parts.incumbent.upper == pytest.approx(((2 - 2e-8) ** 0.5 - 1) / 2, abs=1e-12)
