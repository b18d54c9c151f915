"""Each named function, from every front end to a checked certificate. A new one needs no new test."""

from pathlib import Path

import numpy as np
import oracle
import pytest
import sympy
from certificate_files import Certificate
from soundness import assert_witness_holds, solve_and_check

import certopt as co
from certopt.checker.operations import OPERATIONS
from certopt.primitives.table import FUNCTIONS, PRIMITIVES

DOCS = Path(__file__).parents[2] / "docs"
every_function = pytest.mark.parametrize("name", FUNCTIONS)


def case(name):
    """A call in text, its further arguments, and a range on which it is smooth."""
    entry = FUNCTIONS[name]
    rest, start = [2] * (entry.arity - 1), max(0, entry.domain.lo if entry.domain else 0)
    return f"{name}(x{', 2' * len(rest)})", rest, (start + 0.25, start + 0.75)


@every_function
def test_every_way_to_write_it(name, tmp_path):
    (call, rest, (lo, hi)), on_floats = case(name), FUNCTIONS[name].on_floats
    model = tmp_path / "model.bch"
    model.write_text(f"variables x in [{lo}, {hi}]; minimize {call};")
    function = getattr(co, name)
    forms = [
        call,
        # SymPy's loggamma has a smaller domain, so it is another expression.
        *([] if name == "lgamma" else [sympy.sympify(call, {"ceil": sympy.ceiling})]),
        function(co.variable("x"), *rest),
        lambda v: function(v[0], *rest),
    ]
    if isinstance(on_floats, np.ufunc):
        forms.append(lambda v: on_floats(v, *rest))
    problems = [co.load(model), *(co.Problem(form, {"x": (lo, hi)}) for form in forms)]
    assert len({str(problem) for problem in problems}) == 1
    model.write_text(str(problems[0]), "utf-8")
    assert str(co.load(model)) == str(problems[0])
    exact = float(oracle.primitive(name, [lo, *rest]))
    assert function(lo, *rest) == pytest.approx(exact) == co.evaluate(problems[0], [lo])
    assert name in co.__all__


@every_function
@pytest.mark.parametrize("constrained", [False, True])
def test_a_search_that_branches_is_checked(name, constrained):
    call, rest, (lo, hi) = case(name)
    level = getattr(co, name)((lo + hi) / 2, *rest)
    problem = co.Problem(
        f"({call} - {level})^2 * (2 + sin(30*x*y)) + (y - x)*(y - 0.4) + x*y/50",
        {"x": (lo, hi), "y": (-1, 2)},
        constraints=[f"{call} + y^2/3 <= {level + 0.05}"] * constrained,
    )
    result = solve_and_check(problem, atol=1e-5, cut="longest")
    assert result.success and result.stats.boxes > 5
    assert_witness_holds(problem, result)


@every_function
def test_a_false_bound_on_it_is_rejected(name, tmp_path):
    call, _, bounds = case(name)
    certificate = Certificate(tmp_path, co.Problem(call, [bounds]))
    assert certificate.first_line.endswith(b" %d\n" % FUNCTIONS[name].since)
    natural = [1, 0]
    assert certificate.claim(certificate.result.lower - 1e-9, natural).check()
    assert not certificate.claim(certificate.result.upper + 1e-9, natural).check()


@every_function
def test_the_manual_lists_it(name):
    for page in ("models.md", "formats.md"):
        assert name in (DOCS / page).read_text("utf-8").replace("`", " ").split()


@pytest.mark.parametrize("name", sorted(PRIMITIVES.keys() - {"abs_slope"}))
def test_the_checker_has_its_own_entry(name):
    ours, theirs = PRIMITIVES[name], OPERATIONS[name]
    assert (ours.arity, ours.since) == (theirs.arity, theirs.since)
    # To the checker, whether a conditional is always defined depends on its branches.
    assert theirs.total == ours.total or name in ("add", "sub", "mul", "neg", "where")
    assert theirs.preimages or not ours.preimage or name == "powi"
