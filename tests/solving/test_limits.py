import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
from hard_problems import dense

import certopt as co
from certopt.benchmarks.minima import ACCURACY, known_minimum
from certopt.model import graph
from certopt.tree.open_boxes import OpenBoxes
from certopt.tree.search import TreeSearch


def test_a_small_memory_limit_turns_the_search_depth_first(tmp_path, monkeypatch):
    sizes, step = [], TreeSearch.step
    monkeypatch.setattr(TreeSearch, "step", lambda self: (step(self), sizes.append(self.nbytes)))
    problem, limit = co.Problem(*dense(6)), 150_000
    free = co.solve(problem, certificate=tmp_path / "cert")
    assert max(sizes) > 2 * limit
    sizes.clear()
    result = co.solve(problem, memory_limit=limit, certificate=tmp_path / "cert")
    assert result.success and max(sizes) <= limit
    assert result.lower <= free.upper and free.lower <= result.upper
    assert co.check(tmp_path / "cert", problem)
    assert [path.name for path in tmp_path.iterdir()] == ["cert"]


@pytest.mark.parametrize(("name", "n", "limit"), [("rana", 20, 2e6), ("hartmann", 6, 100)])
def test_too_little_memory_ends_with_valid_bounds(name, n, limit, tmp_path):
    problem = co.benchmarks.get(name, n)
    result = co.solve(problem, memory_limit=limit, certificate=tmp_path / "cert")
    assert result.status == "memory_limit" and result.lower < result.upper
    assert co.check(tmp_path / "cert", problem)


def test_solves_in_several_threads_do_not_disturb_each_other():
    jobs = [
        (co.Problem(*dense(7)), {}),
        (co.benchmarks.get("eggholder", 4), {"seed": 1}),
        (co.benchmarks.get("keane", 3), {}),
        (co.benchmarks.get("siam-4"), {"atol": "1e-40"}),
        (co.benchmarks.get("six-hump-camel"), {"engine": "mpmath", "precision": 80}),
        (co.Problem(lambda v: (v[0] - 1) ** 2 + v[1] ** 4, [(-3, 3)] * 2), {}),
    ]

    def outcome(job):
        result = co.solve(job[0], workers=2, **job[1])
        return result.status, str(result.enclosure), result.x.tolist(), result.stats.boxes

    with ThreadPoolExecutor(len(jobs)) as pool:
        assert list(pool.map(outcome, jobs * 2)) == list(map(outcome, jobs)) * 2


@pytest.mark.parametrize("name", ["hartmann", "keane", "eggholder"])
def test_a_finished_solve_frees_its_boxes_at_once(name, tmp_path, monkeypatch):
    made, create = [], OpenBoxes.__init__
    monkeypatch.setattr(
        OpenBoxes,
        "__init__",
        lambda self, *given: made.append(weakref.ref(self)) or create(self, *given),
    )
    gc.disable()
    try:
        co.solve(
            co.benchmarks.get(name, 6 if name == "hartmann" else 3), checkpoint=tmp_path / "run"
        )
        assert made and not any(store() for store in made)
    finally:
        gc.enable()


@pytest.mark.parametrize(("name", "n"), [("eggholder", 3), ("keane", 2), ("shubert", 2)])
def test_a_halt_while_building_leaves_valid_bounds(name, n, tmp_path, monkeypatch, stop):
    problem, minimum = co.benchmarks.get(name, n), known_minimum(name, n)
    walks, pause = [0], graph.pause

    def pause_after_a_while():
        walks[0] -= 1
        if walks[0] == 0:
            stop.set()
        pause()

    monkeypatch.setattr(graph, "pause", pause_after_a_while)
    statuses = []
    for count in range(1, 60, 3):
        walks[0] = count
        stop.clear()
        result = co.solve(problem, certificate=tmp_path / "cert", atol=0.1)
        statuses.append(result.status)
        assert result.lower - ACCURACY <= minimum <= result.upper + ACCURACY
        assert result.success or co.check(tmp_path / "cert", problem, workers=1)
    assert statuses.count("interrupted") > 4
