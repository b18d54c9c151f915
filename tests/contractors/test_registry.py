"""What every registered contractor must do. A new one is tested here with no new test code."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from certificate_files import Certificate
from hypothesis import assume, given
from hypothesis import strategies as st
from soundness import has_value, objective_at, seeded

import certopt as co
from certopt.boxes.evaluator import Evaluator
from certopt.certificate.steps import version_of
from certopt.checker.engines import doubles
from certopt.checker.methods import tree
from certopt.checker.rules.base import Step
from certopt.checker.rules.table import RULES
from certopt.contractors import registry
from certopt.contractors.alone import bounds_on
from certopt.contractors.base import Keeps, LowerBound
from certopt.contractors.hc4 import HC4
from certopt.contractors.natural import NATURAL, Natural
from certopt.contractors.registry import ALWAYS, AT_ROOT, NEVER, REGISTRY, Entry
from certopt.engines.selection import make_engine
from certopt.model.task import make_task, reformulate
from certopt.reference.decorations import Decoration
from certopt.testing import assert_sound, boxes, expressions, points

ROOT = Path(__file__).parents[2]
every_entry = pytest.mark.parametrize("entry", REGISTRY, ids=lambda entry: entry.contractor.name)
PLANE = {"x": (-2, 2), "y": (-1, 3)}
X, Y = co.variable("x"), co.variable("y")
# A proof that the first has no point is false of the second.
ODD, EVEN = (
    co.Problem(
        "x*y", dict.fromkeys("xy", (-90, 90)), constraints=f"2*x - 4*y == {k}", integers=[0, 1]
    )
    for k in (1, 2)
)
# Between them, they give each kind of contractor something to do.
PROBLEMS = [
    co.Problem("sin(3*x) + x^2/10", {"x": (-5, 5)}),
    co.Problem("sqrt(abs(x)) + (x - 1)^2 + 0*log(x + 1.5)", {"x": (-2, "2.1")}),
    co.Problem("x^4 - 3*x^2 + x", {"x": (None, None)}),
    co.Problem("x*exp(x) - x^2/3", {"x": (-2, 1)}, constraints="x^2 - x <= 1"),
    co.Problem("x*y - sin(x + y) + x^2 + exp(-y*x/4)", PLANE, sense="max"),
    co.Problem("x*y + x^2 - 2*y + cos(x*y)", PLANE, constraints="x^2 + y^2 - x*y <= 3"),
    co.Problem("(x - 0.3)^2 + sin(x*y) + y", PLANE, integers="y"),
    co.Problem(co.where(X + Y > 1, co.sin(3 * X * Y), co.floor(X) / 4) + X**2 + Y**2 / 5, PLANE),
    EVEN,
    co.Problem("x^2*y - x", PLANE, constraints="x^2 + x*y + y^2 == 2"),
]


def suitable(entry):
    return [p for p in PROBLEMS if len(p.names) <= entry.contractor.most_variables]


@every_entry
def test_it_is_proved_documented_and_known_to_the_checker(entry):
    contractor = entry.contractor
    assert f"\n## {contractor.proof}\n" in (ROOT / "proofs" / "rules.md").read_text("utf-8")
    records = (ROOT / "docs" / "certificates.md").read_text("utf-8")
    is_automatic = {entry.with_constraints, entry.without_constraints} != {NEVER}
    for rule in contractor.rules:
        assert re.search(rf"^\| {rule.code} \| [A-Za-z]", records, re.MULTILINE)
        replay = RULES[rule.code]
        assert replay.since == version_of(rule.code)
        assert replay.in_covers or not is_automatic or contractor.keeps is Keeps.ONE_MINIMIZER
    assert issubclass(contractor, LowerBound) or not entry.named


def test_names_and_codes_are_distinct():
    rules = {rule for entry in REGISTRY for rule in entry.contractor.rules}
    assert len(registry.contractors()) == len(REGISTRY)
    assert len({rule.code for rule in rules}) == len({rule.name for rule in rules}) == len(rules)
    assert registry.rule_codes() == {code for code, rule in RULES.items() if rule.in_lemmas}
    assert tree.BISECTION not in RULES


@every_entry
def test_it_is_sound_on_each_kind_of_problem(entry):
    for problem in suitable(entry):
        if problem not in PROBLEMS[-2:] or entry.with_constraints is not NEVER:
            assert_sound(problem, entry.contractor.name, examples=8)


@seeded(15)
@given(st.sampled_from([["x"], ["x", "y"]]), st.data())
def test_all_are_sound_on_random_formulas(names, data):
    box = data.draw(boxes([(-4, 4)] * len(names)))
    problem = co.Problem(data.draw(expressions(names)), dict(zip(names, box, strict=True)))
    value = objective_at(problem, data.draw(points(box)))
    assume(has_value(value) and abs(value) < 1e100)
    assert_sound(problem, examples=10)


def replayed_steps(entry, monkeypatch, folder):
    """The steps of its rules in the checked certificates of searches that run it first."""
    when = AT_ROOT if entry.without_constraints is AT_ROOT else ALWAYS
    # The last two close the boxes that a contractor only narrows.
    alone = [
        Entry(entry.contractor, when, when),
        Entry(Natural, ALWAYS, ALWAYS),
        Entry(HC4, NEVER, ALWAYS),
    ]
    discharge, steps = tree.discharge, []
    with monkeypatch.context() as patch:
        patch.setattr(registry, "REGISTRY", alone)
        for problem in [*suitable(entry), *[ODD] * (entry.contractor.name == "divisibility")]:

            def noted(subject, batch, problem=EVEN if problem is ODD else problem):
                for step in (Step.of(subject.n, doubles(row)) for row in batch.rows):
                    kept = step.kept if step.narrows else None
                    steps.append((problem, batch.code, step.given, step.box, kept))
                return discharge(subject, batch)

            patch.setattr(tree, "discharge", noted)
            options = {"atol": 1e-3, "cut": "longest", "callback": lambda now: now.boxes > 120}
            verdict = Certificate(folder, problem, **options).check(problem)
            assert verdict, verdict.reason
    codes = {rule.code for rule in entry.contractor.rules}
    return [step for step in steps if step[1] in codes]


def within(problem, box):
    bounds = dict(zip(problem.names, box, strict=True))
    return co.Problem(
        problem.objective, bounds, constraints=problem.constraints, integers=problem.integers
    )


def just_above(result):
    return result.upper + 1e-7 * (1 + abs(result.upper))


def false_uses(contractor, problem, box, kept):
    """Claims that a step on this box cannot prove, each with the part that it would keep."""
    best = co.solve(within(problem, box), atol=1e-9, time_limit=1, workers=1)
    if best.x is None:
        return
    yield just_above(best), None
    # Each slice that the true step removed, with a claim above a value in it.
    for i, side in enumerate(kept or () if contractor.keeps is Keeps.EVERY_POINT else ()):
        for outer, inner in zip(box[i], side, strict=True):
            piece = sorted((outer, (outer + inner) / 2))
            if abs(inner - outer) > 1e-9 and math.isfinite(outer):
                found = co.solve(within(problem, [*box[:i], piece, *box[i + 1 :]]), time_limit=1)
                if found.x is not None:
                    yield just_above(found), kept
    # The face across from the minimizer, if nothing on it is as good.
    far = max(box[0], key=lambda end: abs(end - best.x[0]))
    if math.isfinite(far) and box[0][0] < box[0][1]:
        face = [(far, far), *box[1:]]
        if co.solve(within(problem, face), time_limit=1).lower > just_above(best):
            yield just_above(best), face


def record(code, parameters, box, kept):
    """The words of one step. A narrowed box is then closed by the natural bound."""
    if kept is None:
        return [code, len(parameters), *parameters]
    old, new = (np.transpose(sides).ravel() for sides in (box, kept))
    moves = [word for end in np.flatnonzero(old != new) for word in (end, new[end])]
    return [-code, len(parameters), *parameters, len(moves) // 2, *moves, NATURAL.code, 0]


@every_entry
def test_its_steps_replay_and_prove_nothing_false(entry, monkeypatch, tmp_path):
    steps, discharge, accepted = replayed_steps(entry, monkeypatch, tmp_path), tree.discharge, []

    def only_the_first(subject, batch):
        """The natural bound that follows a narrowing is never the reason for a rejection."""
        if batch.code == rule.code:
            accepted.append(discharge(subject, batch))
        return "", 0

    monkeypatch.setattr(tree, "discharge", only_the_first)
    for rule in entry.contractor.rules:
        own = [step for step in steps if step[1] == rule.code and step[0].sense == "min"]
        assert own, f"no problem here makes a search use the rule {rule.name}"
        closing, narrowing = (
            [s for s in own if (s[-1] is None) == closes] for closes in (True, False)
        )
        chosen = [s for kind in (closing, narrowing) for s in kind[:: max(1, len(kind) // 5)]]
        forged = 0
        for problem, code, parameters, box, kept in chosen:
            for claim, left in false_uses(entry.contractor, problem, box, kept):
                certificate = Certificate(tmp_path, within(problem, box), time_limit=0)
                certificate.first_line = b"certopt certificate 2\n"
                verdict = certificate.claim(claim, record(code, parameters, box, left)).check()
                assert not verdict and not accepted, (problem, box, claim, left)
                # Rejected by its replay, and not for the way it was written down.
                forged += "on the box" in verdict.reason
        assert forged


@pytest.mark.parametrize("name", registry.named_bounds())
def test_a_named_bound_applies_just_where_what_it_assumes_is_proved(name):
    for formula, decoration in (
        ("exp(x)", Decoration.SMOOTH),
        ("abs(x) - x/2", Decoration.CONTINUOUS),
        ("x + floor(x)", Decoration.DEFINED),
        ("x + 0*sqrt(x)", Decoration.PARTIAL),
    ):
        model = co.Problem(formula, {"x": (-1, 2)})._model
        task = make_task(model, reformulate(model))
        bound = registry.make_bound(name, Evaluator(make_engine("fast"), task))
        with np.errstate(all="ignore"):
            (found,) = bounds_on(task.outer[:, :, None], bound)
        assert (found > -math.inf) == (decoration <= bound.assumes)
