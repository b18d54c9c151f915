"""Problems that jump are solved, and their certificates are checked."""

import itertools
import math
from fractions import Fraction

import pytest
from jump_problems import judge
from soundness import assert_witness_holds, solve_and_check

import certopt as co
from certopt.branching import bisection

x, y = co.variable("x"), co.variable("y")
LINE, SQUARE, FREE = {"x": (-2, 2)}, {"x": (-2, 2), "y": (-2, 2)}, {"x": (None, None)}
RESIDUALS = (x - 1, x + 3, x - y, y - 0.5)
# name: the problem, and its infimum
PROBLEMS = {
    "isolated point": (co.Problem(co.where(x == 0.75, -1, x**2), LINE), -1),
    "isolated corner": (co.Problem(co.where((x == 1) & (y == -0.5), -1, x**2 + y**2), SQUARE), -1),
    "isolated end": (co.Problem(x - 3 * co.floor(x), {"x": (0, 1)}), -2),
    "open edge": (co.Problem(co.where(x > 1, x, 5), LINE), 1),
    "punctured bowl": (co.Problem(co.where(x != 0.5, (x - 0.5) ** 2, 5), LINE), 0),
    "top of a tread": (co.Problem(2 * co.floor(x) - x, {"x": (0, 3)}), -1),
    "strict and weak": (co.Problem(co.where(x < 1, 1, 0) + co.where(x >= 1, 1, 0), LINE), 1),
    "multiples of one test": (co.Problem(co.where(6 * x > 6 * y, 1, 0) + co.where(x <= y, 1, 0), SQUARE), 1),
    "oblique": (co.Problem(co.where(x + 2 * y > 1, x**2 + y**2, 3), SQUARE), Fraction(1, 5)),
    "curved": (co.Problem(co.where(x**2 + y**2 > 1, x**2 + 2 * y**2, 5), SQUARE), 1),
    "on a line": (co.Problem(co.where(x == y, (x - 1) ** 2 + y**2, 5), SQUARE), 0.5),
    "either side": (co.Problem(co.where((x < -1) | ~(x <= 0.5), x**2, 9), LINE), 0.25),
    "remainder and floor": (co.Problem(x % 1 + (co.floor(x) - 2) ** 2 + x / 4, {"x": (-9, 9)}), 0.5),
    "thirds": (co.Problem(x % Fraction(1, 3) + (x - 1) ** 2, LINE), 0),
    "integer remainders": (
        co.Problem((x % 7 - 3) ** 2 + (x % 5 - 2) ** 2 + x / 1000, {"x": (0, 500)}, integers="x"),
        Fraction(17, 1000),
    ),
    "alternating sign": (co.Problem((-1) ** co.floor(x) * x, {"x": (0, 3.5)}), -3.5),
    "guarded root": (co.Problem(co.where(x > 0, co.sqrt(x) - 1, co.sqrt(-x)), LINE), -1),
    "Huber's loss": (
        co.Problem(sum(co.where(abs(r) < 1, r**2 / 2, abs(r) - 0.5) for r in RESIDUALS), SQUARE),
        Fraction(73, 24),
    ),
    "fixed charges": (
        co.Problem(
            co.where(x > 0, 3 + x, 0) + co.where(y > 0, 1 + 3 * y, 0),
            {"x": (0, 5), "y": (0, 5)},
            constraints=x + y >= 2,
        ),
        5,
    ),
    "staircase as a constraint": (co.Problem(-x - y, SQUARE, constraints=co.floor(x) + co.floor(y) <= 1), -3),
    "floor on the whole line": (co.Problem(co.floor(x) + x**2, FREE), -1),
    "ceiling on the whole line": (co.Problem(co.ceil(x) ** 2 - x, FREE), 0),
}  # fmt: skip


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_infimum_is_certified(name):
    problem, infimum = PROBLEMS[name]
    result = solve_and_check(problem, time_limit=20)
    assert result.status == "certified"
    assert result.lower <= infimum <= result.upper
    assert_witness_holds(problem, result)


def test_a_knapsack_closes_where_many_jumps_meet():
    values, weights = (5, 4, 7, 3, 6, 8), (4, 3, 6, 2, 5, 7)

    def loss(counts):
        weight = sum(w * round(k) for w, k in zip(weights, counts, strict=True))
        return 0 if weight > 17 else -sum(v * round(k) for v, k in zip(values, counts, strict=True))

    least = min(map(loss, itertools.product(range(3), repeat=6)))
    result = solve_and_check(co.Problem(loss, [(0, 2)] * 6), time_limit=30)
    assert result.success and result.lower <= least <= result.upper


def test_a_descent_slides_along_many_jumps():
    def chain(v):
        return v[0] + sum((a - b) ** 2 + (1 if a > 0.25 else 2) for a, b in itertools.pairwise(v))

    result = co.minimize(chain, [(-2, 2)] * 20, time_limit=30)
    assert result.success and result.lower <= 19.25 <= result.upper


def test_no_point_is_feasible_between_two_treads():
    problem = co.Problem(x, LINE, constraints=co.floor(x) == 0.5)
    assert solve_and_check(problem, time_limit=20).status == "infeasible"


def test_a_separable_sum_still_decomposes():
    many = [co.variable(f"x{i}", -4, 4) for i in range(12)]
    total = sum(co.where(v > i / 8, (v - 2) ** 2 + v % 1, 3) + v / 2 for i, v in enumerate(many))
    result = solve_and_check(co.Problem(total), time_limit=20)
    assert result.status == "certified" and "12 independent parts" in result.stats.structure
    assert result.lower <= 12 <= result.upper


def test_no_part_is_split_off_inside_a_branch():
    """The checker would refuse the lemma about that part."""
    many = [co.variable(f"x{i}", -20, 20) for i in range(9)]
    total = sum(co.sin(9 * v) * v + co.cos(7 * v) for v in many)
    problem = co.Problem(co.where(co.pi > 3, total, 5))
    solve_and_check(problem, callback=lambda progress: progress.boxes > 2500, time_limit=20)


def test_a_box_is_bisected_at_its_breakpoint(monkeypatch):
    points, bisect = [], bisection.bisect

    def noted(*arguments, **options):
        boxes, step = bisect(*arguments, **options)
        points.extend(boxes.sides.ravel().tolist())
        return boxes, step

    monkeypatch.setattr(bisection, "bisect", noted)
    wave = co.sin(9 * x) * x + x**2 / 9
    problem = co.Problem(wave + co.where(x > 0.3, x * co.cos(5 * x), co.sin(4 * x)), {"x": (-5, 5)})
    assert solve_and_check(problem, time_limit=20).status == "certified"
    assert 0.3 in points


@pytest.mark.parametrize(
    ("problem", "minimizer"),
    [
        (
            co.Problem(co.where(x > 0, co.sqrt(x) + 1, (co.sin(x) + 0.25) ** 2), LINE),
            [-math.asin(0.25)],
        ),
        (
            co.Problem(
                co.where(y > 0, co.log(y) + x, (x - 0.25) ** 2 - 3),
                {"x": (-2, 2), "y": (0, 2)},
                integers="y",
            ),
            [0.25, 0],
        ),
    ],
    ids=["a branch that moves", "a branch that is fixed"],
)
def test_an_undefined_branch_does_not_hide_a_unique_minimizer(problem, minimizer):
    (found,) = solve_and_check(problem, all_minimizers=True, time_limit=20).minimizers
    assert found.unique and found.box.mean(axis=1) == pytest.approx(minimizer)


def test_a_minimizer_on_a_jump_is_covered_but_not_called_unique():
    problem = co.Problem(x % 1, {"x": (-0.5, 2.5)})
    found = solve_and_check(problem, all_minimizers=True, time_limit=20).minimizers
    assert [m.box[0, 0] <= k <= m.box[0, 1] and not m.unique for k, m in enumerate(found)] == [
        True
    ] * 3


def test_more_digits_of_an_infimum_that_is_not_attained():
    result = solve_and_check(PROBLEMS["open edge"][0], atol="1e-30", time_limit=20)
    assert result.status == "certified" and result.lower == 1 < result.upper


def test_a_run_resumes_from_its_checkpoint(tmp_path):
    problem, infimum = PROBLEMS["oblique"]
    options = {"checkpoint": tmp_path / "run.checkpoint", "cut": "longest", "atol": 1e-9}
    first = solve_and_check(problem, callback=lambda progress: progress.boxes > 4, **options)
    second = solve_and_check(problem, time_limit=20, **options)
    assert (first.status, second.status) == ("interrupted", "certified")
    assert second.lower <= infimum <= second.upper


@pytest.mark.parametrize(
    "bound", ["natural", "mean-value", "taylor", "lipschitz", "piyavskii", "auto"]
)
def test_an_enclosure_across_a_jump_holds_both_sides(bound):
    found = co.enclose(x - 3 * co.floor(x), {"x": (0.5, 1.5)}, bound=bound)
    assert found.lower <= -2 and found.upper >= 1
    # The flag promises continuity too.
    assert not found.defined
    assert co.enclose(co.floor(x), {"x": (1, 1.5)}, bound=bound).defined


def test_random_problems():
    results = [judge(seed) for seed in range(24)]
    assert sum(result.status == "certified" for result in results) >= 8


@pytest.mark.parametrize(
    ("formula", "constraints", "minimum"),
    [
        ("where(x == 0.1, -1, x^2)", (), -1),
        ("where(3*x == 1, -1, x^2) + where(y == 0.123456789, -2, y^2)", (), -3),
        ("where(x + y == 0.3, (x - 0.1234)^2 - 1, x^2)", (), -1),
        ("where(x == 0.1, -1, x^2) + y", "y >= x^2", Fraction(-99, 100)),
    ],
)
def test_a_minimum_where_no_double_lies_is_found(formula, constraints, minimum, tmp_path):
    path = tmp_path / "proof"
    result = co.minimize(formula, SQUARE, constraints=constraints, certificate=path, time_limit=30)
    assert result.success and result.lower <= minimum <= result.upper and co.check(path).valid
