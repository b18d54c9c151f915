"""Checkpoints that a release wrote resume with their work kept. These files are never regenerated."""

import hashlib
import json
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
from saved_runs import PROBLEMS, rewritable_problems

import certopt as co
from certopt.model import task
from certopt.solving.checkpoints import version_1
from certopt.tree.archive import Archive

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = ["tree-1", "cells-1", "parts-1", "substituted-1", "cells-2", "substituted-2"]
SAVED += ["scales-2", "reduced-2"]


def pad_the_objective(form):
    """A pass that keeps the values, and changes every solver's function."""
    graph = form.graph
    for i in graph.variables([form.objective]):
        padded = graph.add("neg", (graph.add("neg", (graph.variable(i),)),))
        (form.objective,) = graph.include(graph, [form.objective], {graph.variable(i): padded})


@pytest.fixture
def claims(monkeypatch):
    """The solvers that were saved and those that were asked for."""
    seen, claim = {}, Archive.claim

    def noted(archive, *given):
        seen.setdefault("saved", set(archive.sources))
        seen["claimed"] = archive._claimed
        return claim(archive, *given)

    monkeypatch.setattr(Archive, "claim", noted)
    return seen


@pytest.mark.parametrize("passes", [[], [pad_the_objective]], ids=["today", "rewritten"])
@pytest.mark.parametrize("name", SAVED)
def test_a_saved_run_resumes_whatever_the_rewriting(name, passes, claims, monkeypatch, tmp_path):
    problem = PROBLEMS[name.partition("-")[0]]()
    fresh, before = co.solve(problem, workers=1), task.reformulate(problem._model)
    monkeypatch.setattr(task, "PASSES", [*task.PASSES, *passes])
    monkeypatch.setattr(task, "SUBSTITUTING_PASSES", [*task.SUBSTITUTING_PASSES, *passes])
    assert (task.reformulate(problem._model).graph.nodes != before.graph.nodes) == bool(passes)
    path = Path(shutil.copy(FIXTURES / f"{name}.checkpoint", tmp_path))
    # The second call reads what the first one saved, in today's version.
    for atol in (1e-1, 1e-4):
        claims.clear()
        result = co.solve(
            problem, atol=atol, checkpoint=path, certificate=tmp_path / "cert", workers=1
        )
        assert claims["saved"] and claims["saved"] <= claims["claimed"]
        assert result.success and result.lower <= fresh.upper and fresh.lower <= result.upper
        assert path.read_bytes().startswith(b"certopt checkpoint 2\n")
    assert not passes or co.check(tmp_path / "cert", problem, workers=1)


def test_version_1_is_rewritten_exactly_as_its_release_did():
    digest = hashlib.sha256()
    for problem in rewritable_problems():
        form = version_1.formulation(problem._model, substitute=True)
        parts = (
            form.graph.nodes,
            form.objective,
            form.constraints,
            form.substitutions,
            form.old_values,
        )
        digest.update(repr(parts).encode())
    assert digest.hexdigest()[:16] == "a9e35e4220943b5b"


def test_a_saved_model_must_restate_the_problem(tmp_path):
    problem, path = co.Problem("min((x - 1)^2, (x + 1)^2 - 1)", {"x": (-2, 2)}), tmp_path / "run"
    co.solve(problem, checkpoint=path)
    first, header, line, rest = path.read_bytes()[:-32].split(b"\n", 3)
    saved = json.loads(line)
    for objective in range(len(saved["nodes"])):
        content = b"\n".join(
            [first, header, json.dumps(saved | {"objective": objective}).encode(), rest]
        )
        path.write_bytes(content + hashlib.sha256(content).digest())
        with (
            pytest.raises(co.CertoptError, match="damaged")
            if objective != saved["objective"]
            else nullcontext()
        ):
            assert co.solve(problem, checkpoint=path).lower <= -1


def test_a_saved_constant_may_not_divide_by_zero(tmp_path):
    problem, path = co.Problem("(x - 3)^2", {"x": (-2, 2)}), tmp_path / "run"
    co.solve(problem, checkpoint=path)
    first, header, line, rest = path.read_bytes()[:-32].split(b"\n", 3)
    content = b"\n".join([first, header, line.replace(b'"1/1"', b'"1/0"'), rest])
    path.write_bytes(content + hashlib.sha256(content).digest())
    with pytest.raises(co.CertoptError, match="damaged"):
        co.solve(problem, checkpoint=path)


@pytest.mark.parametrize("passes", [[], [pad_the_objective]], ids=["today", "rewritten"])
def test_substitution_may_make_longer_constants_than_a_model_can_have(
    passes, monkeypatch, tmp_path
):
    bounds = {"x": (1, 2), "z": (None, None)}
    problem = co.Problem("z", bounds, constraints="1e-5000*z == 1e5000*x^2")
    first = co.solve(problem, checkpoint=tmp_path / "run")
    monkeypatch.setattr(task, "PASSES", [*task.PASSES, *passes])
    assert co.solve(problem, checkpoint=tmp_path / "run").lower == first.lower
