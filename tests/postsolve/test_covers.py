"""Every global minimizer lies in a listed box, and the certificate proves the same list."""

import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from shared_data import shared

import certopt as co
from certopt.cli import main
from certopt.postsolve.minimizers import cover as covering
from certopt.postsolve.minimizers.basins import BasinProver
from certopt.postsolve.minimizers.cover import BASIN_BITS, Cover
from certopt.postsolve.minimizers.parts import Split
from certopt.runtime import tuning

SQUARE = {"x": (-2, 2), "y": (-2, 2)}
HALF = math.sqrt(0.5)


def cover(problem, folder=None, **options):
    path = folder and folder / "cover.cert"
    result = co.solve(problem, all_minimizers=True, workers=1, certificate=path, **options)
    if path:
        verdict = co.check(path, problem, workers=1)
        assert verdict, verdict.reason
        assert verdict.details()["minimizers"] == result.to_dict()["minimizers"]
    return result


def holders(result, point, slack=1e-14):
    return sum(
        bool(((m.box[:, 0] - slack <= point) & (point <= m.box[:, 1] + slack)).all())
        for m in result.minimizers
    )


def assert_isolated(result, count):
    assert result.status == "certified"
    assert [m.unique for m in result.minimizers] == [True] * count
    assert max(np.ptp(m.box, axis=1).max() for m in result.minimizers) < 1e-12
    assert len({tuple(m.box[:, 0].round(6)) for m in result.minimizers}) == count


@pytest.mark.parametrize(
    ("name", "count"), [("shubert", 18), ("himmelblau", 4), ("six-hump-camel", 2)]
)
def test_classic_functions(name, count, tmp_path):
    problem = co.benchmarks.get(name, 2)
    result = cover(problem, tmp_path)
    assert_isolated(result, count)
    values = co.evaluate(problem, np.array([m.box[:, 0] for m in result.minimizers]))
    assert np.allclose(values, result.upper, atol=1e-6)


def test_three_corners(tmp_path):
    cases = json.loads(shared("cases/reports.json").read_text())
    (case,) = (case for case in cases if case["id"] == "julia-three-corner-minimisers")
    result = cover(co.Problem(case["objective"], case["bounds"]), tmp_path)
    assert_isolated(result, 3)
    assert [m.box[:, 0].tolist() for m in result.minimizers] == [[0, 1], [1, 0], [1, 1]]


ISOLATED = {
    "on the first cut": (co.Problem("(x + 1/16)^2 + (x - y)^2", SQUARE), [[-1 / 16] * 2]),
    "faces": (co.Problem("(y - x/4)^2 - x^2", SQUARE), [[-2, -0.5], [2, 0.5]]),
    "decimal corners": (co.Problem("-x^2", {"x": ("-0.1", "0.1")}), [[-0.1], [0.1]]),
    "flat corner": (co.Problem("x^2 + x*y + y^2", {"x": (0, 1), "y": (0, 1)}), [[0, 0]]),
    "whole line": (co.Problem("x^4 - x^2", {"x": (None, None)}), [[-HALF], [HALF]]),
    "maximum": (co.Problem("x^2 - x^4", {"x": (-2, 2)}, sense="max"), [[-HALF], [HALF]]),
    "inequality": (
        co.Problem("x*y", SQUARE, constraints=["x^2 + y^2 <= 1"]),
        [[-HALF, HALF], [HALF, -HALF]],
    ),
    "equality and bound": (
        co.Problem("y", {"x": (-1, 1), "y": (-2, 2)}, constraints=["y + x^2 == 0"]),
        [[-1, -1], [1, -1]],
    ),
    "objective in a constraint": (
        co.Problem("z", {"x": (-2, 2), "z": (None, None)}, constraints=["z == (x^2 - 1)^2"]),
        [[-1, 0], [1, 0]],
    ),
    "mixed integer": (
        co.Problem("(n - 0.5)^2 + (x - n)^2", {"x": (-3, 3), "n": (-3, 3)}, integers=["n"]),
        [[0, 0], [1, 1]],
    ),
    "integers on a constraint": (
        co.Problem("-x - y", SQUARE, constraints=["x + y <= 3"], integers=["x", "y"]),
        [[1, 2], [2, 1]],
    ),
    "independent parts": (
        co.Problem("(x^2 - 1)^2 + (y^2 - 1)^2 + 3", SQUARE),
        [[-1, -1], [-1, 1], [1, -1], [1, 1]],
    ),
    "fixed variable": (co.Problem("(x - y)^2", {"x": (-1, 1), "y": ("0.1", "0.1")}), [[0.1, 0.1]]),
    "a near tie": (co.Problem("(x^2 - 1)^2 + 1e-20*x", {"x": (-2, 2)}), [[-1]]),
}


@pytest.mark.parametrize("name", ISOLATED)
def test_isolated_minimizers_get_one_box_each(name, tmp_path):
    problem, points = ISOLATED[name]
    result = cover(problem, tmp_path)
    assert_isolated(result, len(points))
    assert [holders(result, point) for point in points] == [1] * len(points)


def test_a_bound_that_is_no_double_is_inside_its_box():
    (minimizer,) = cover(co.Problem("x", {"x": ("0.1", 1)})).minimizers
    assert minimizer.box[0, 0] < Fraction(1, 10) < minimizer.box[0, 1]


@pytest.mark.parametrize("text", ["abs(x - 1/3) + abs(y - x)", "(x - 1/3)^4 + (y - x)^4"])
def test_kinks_and_flat_minima_get_one_box_without_uniqueness(text, tmp_path):
    result = cover(co.Problem(text, SQUARE), tmp_path)
    assert [m.unique for m in result.minimizers] == [False]
    assert holders(result, [1 / 3, 1 / 3]) == 1
    assert np.ptp(result.minimizers[0].box, axis=1).max() < 1e-6


def test_a_ring_gets_a_bounded_cover_and_a_message():
    result = cover(co.Problem("(x^2 + y^2 - 1)^2", SQUARE))
    assert "continuum" in result.message
    assert len(result.minimizers) <= 64
    assert not any(m.unique for m in result.minimizers)
    assert all(holders(result, [math.cos(t), math.sin(t)]) for t in np.linspace(0, 7, 300))
    assert not holders(result, [0, 0])


def test_a_plateau_is_not_flattened_to_one_face():
    result = cover(co.Problem("max(x, 0)", {"x": (-1, 1)}))
    assert all(holders(result, [x]) for x in np.linspace(-1, 0, 50))


def test_a_variable_that_does_not_occur_keeps_its_range(tmp_path):
    result = cover(co.Problem("x^2", SQUARE), tmp_path)
    assert [m.to_dict() for m in result.minimizers] == [{"box": [[0, 0], [-2, 2]], "unique": False}]
    assert "continuum" in result.message


def test_too_many_combinations_are_merged_with_a_message():
    result = cover(co.Problem(lambda v: sum((x**2 - 1) ** 2 for x in v), [(-2, 2)] * 15))
    assert len(result.minimizers) <= 10_000
    assert "32,768 combinations" in result.message
    assert holders(result, [1, -1, 1] * 5) == 1


def test_infeasible_and_unbounded_problems(tmp_path):
    assert cover(co.Problem("x", SQUARE, constraints=["x^2 >= 9"])).minimizers == []
    result = cover(co.Problem("1/x", {"x": (-1, 1)}), tmp_path)
    assert [m.box.tolist() for m in result.minimizers] == [[[-1, 1]]]


@pytest.mark.parametrize("allowed", [0, 1, 3])
def test_a_stopped_cover_still_holds_every_minimizer(allowed, tmp_path, monkeypatch, stop):
    steps = Cover.steps

    def halting(self):
        for count, _ in enumerate(steps(self)):
            if count >= allowed:
                stop.set()
            yield

    monkeypatch.setattr(Cover, "steps", halting)
    result = cover(co.Problem("(x^2 - 1)^2 + (y - x)^2", SQUARE), tmp_path)
    assert "stopped" in result.message
    assert holders(result, [1, 1])
    assert holders(result, [-1, -1])


def test_on_mpmath(tmp_path):
    assert_isolated(cover(co.Problem("(x^2 - 2)^2", {"x": (-2, 2)}), tmp_path, engine="mpmath"), 2)


def test_results_pickle_and_the_command_lists_the_boxes(capsys):
    result = cover(co.Problem("-x^2", {"x": (-1, 1)}))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert main(["solve", "0 - x^2", "--var", "x=-1:1", "--all-minimizers", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["minimizers"] == result.to_dict()["minimizers"]
    assert str(result).count("unique") == 2
    with pytest.raises(co.CertoptError, match="True or False"):
        co.minimize("x", {"x": (0, 1)}, all_minimizers="no")


@pytest.mark.parametrize("constraint", ["-exp(exp(x)) <= 0", "x <= exp(exp(exp(x)))"])
def test_a_constraint_that_overflows_downward_is_slack(constraint, tmp_path):
    problem = co.Problem("(x - 100)^2", {"x": (99, 101)}, constraints=[constraint])
    result = cover(problem, tmp_path)
    assert_isolated(result, 1)
    assert holders(result, [100]) == 1


def test_a_basin_holds_its_fixed_variable():
    """A region can be narrowed to one of the two doubles around a fixed value."""
    problem = co.Problem("(x - y)^2", {"x": (-1, 1), "y": ("0.1", "0.1")})
    (part,) = Split(problem._model, 0.0).parts
    region = part.task.outer.copy()
    assert BasinProver(part).prove(region, BASIN_BITS)
    region[1, 1] = region[0, 1]
    assert BasinProver(part).prove(region, BASIN_BITS) is None


def test_a_halted_cover_of_very_many_boxes_is_not_sorted(tmp_path, monkeypatch, stop):
    generation = covering.Cover._generation

    def halting(self, *parts):
        yield from generation(self, *parts)
        if self._store.box_count > 2000:
            stop.set()

    monkeypatch.setattr(covering.Cover, "_generation", halting)
    monkeypatch.setattr(tuning, "COVER_LARGEST_GROUPED", 1000)
    monkeypatch.setattr(covering, "separated", pytest.fail)
    problem = co.Problem("x/x", {"x": (-(10**6), -1)}, integers="x")
    result = co.solve(problem, all_minimizers=True, certificate=tmp_path / "c", atol=0.5)
    assert "stopped before narrowing" in result.message
    for x in (-1, -777, -(10**6)):
        assert any(m.box[0, 0] <= x <= m.box[0, 1] for m in result.minimizers)
    assert len(co.check(tmp_path / "c", problem).minimizers) == len(result.minimizers)
