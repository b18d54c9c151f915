"""Reductions, scales and divisibility: true proofs pass, and forged ones fail for their one flaw."""

import ast
from fractions import Fraction

import oracle
import pytest
from certificate_files import check_on_both, check_on_mpmath
from forged_open_domains import (
    AT_ZERO,
    FORGED,
    LEAF,
    LINE,
    TRUE,
    charts,
    identity,
    modulo,
    period,
    shared,
)
from planted_errors import CHECKER, checker_functions, disabled_checks, plant_error

pytestmark = pytest.mark.xdist_group("open domains")
FILES = [
    *CHECKER.glob("reduction/*.py"),
    *(CHECKER / f"rules/{x}.py" for x in ("scales", "divisibility")),
]


def dropped_requirement(reason):
    for node, error in disabled_checks(FILES):
        if isinstance(node, ast.Call) and reason in ast.unparse(node.args[1]):
            yield error


@pytest.fixture(scope="module")
def functions(tmp_path_factory):
    check_on_mpmath(TRUE["shift"].write(tmp_path_factory.mktemp("open") / "true.cert"))
    return checker_functions()


@pytest.mark.parametrize("name", TRUE)
def test_a_true_proof_is_accepted_but_not_in_version_1(name, tmp_path):
    path = TRUE[name].write(tmp_path / "true.cert")
    for verdict in (check_on_both(path), check_on_mpmath(path)):
        assert verdict and verdict.lower == TRUE[name].claim, verdict
    if name != "period":  # Its lemma happens to hold on the whole line.
        assert not check_on_mpmath(TRUE[name].write(path, version=1))


@pytest.mark.parametrize("name", FORGED)
def test_a_forgery_is_false_and_only_its_flaw_rejects_it(name, functions, monkeypatch, tmp_path):
    own = FORGED[name]
    model, point = own.problem()._model, list(map(Fraction, own.at))
    assert all(lo <= x <= hi for x, (lo, hi) in zip(point, own.sides, strict=True))
    assert all(point["xy".index(name)].denominator == 1 for name in own.integers)
    for condition in model.conditions:
        value = oracle.value(model.graph, condition.node, point)
        assert abs(value) <= own.eq_tol if condition.equality else value <= 0
    assert float(oracle.value(model.graph, model.objective, point)) < own.claim - 1e-3
    path = own.write(tmp_path / "forged.cert")
    for verdict in (check_on_both(path), check_on_mpmath(path)):
        assert not verdict and own.reason in verdict.reason, verdict

    def gets_through(error):
        with monkeypatch.context() as patch:
            plant_error(patch, functions, *error)
            return check_on_mpmath(path)

    assert any(map(gets_through, [own.error] if own.error else dropped_requirement(own.reason)))


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("scales", {"words": charts(AT_ZERO, AT_ZERO, LEAF, LEAF)}, "an empty chart is split"),
        ("scales", {"words": charts(AT_ZERO, LEAF, LEAF, AT_ZERO)}, "two anchors"),
        ("scales", {"words": charts((1, 0, 0, 1, 0))}, "denominator 0"),
        ("scales", {"words": charts((3, 0, 0, 1, 1))}, "two generators"),
        ("scales", {"words": charts((4, 0), (4, 0))}, "two signs"),
        ("scales", {"f": "where(x < 1, -1, log(x))", "words": charts((4, 4))}, "may be undefined"),
        ("node", {"f": "log(x)", "steps": shared("log(x)")}, "may be undefined"),
        ("scales", {"words": charts((0, 9))}, "an order is out of range"),
        ("scales", {"words": charts((5,))}, "a kind of entry is out of range"),
        ("divisibility", {"words": modulo(2**40, 1)}, "too many residues"),
        ("divisibility", {"constraints": ("x^2 - 3*y^2 <= 2",)}, "no equality"),
        ("divisibility", {"constraints": ("2/x - 2*y == 1",)}, "not whole"),
        ("period", {"steps": period("x", 0, 7)}, "not constant"),
        ("period", {"steps": period("2*pi", 0, 7) * 101}, "too many steps"),
        ("period", {"steps": ({"kind": "mirror"},)}, "a later release"),
        ("identity", {"steps": identity("x", "(3*x)^100000")}, "too large"),
    ],
)
def test_a_malformed_record_is_refused(name, changes, reason, tmp_path):
    verdict = check_on_mpmath(TRUE[name]._replace(**changes).write(tmp_path / "bad.cert"))
    assert not verdict and reason in verdict.reason, verdict


def test_a_side_with_no_integer_lists_no_residues(tmp_path):
    empty = TRUE["divisibility"]._replace(sides=[(0.25, 0.75), LINE], words=modulo(2**50, 1))
    assert check_on_mpmath(empty.write(tmp_path / "empty.cert"))
