import json
import os
import signal
import time

import pytest
from hard_problems import dense, stop_after
from lifted_search import market_split

import certopt as co
from certopt.cli import main
from certopt.runtime import tuning

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    """So that problems with quickly checked certificates still go out as many tasks."""
    monkeypatch.setattr(tuning, "LOCAL_WORK", 2e6)
    monkeypatch.setattr(tuning, "TASK_WORK", 2e6)


def assert_proved(result, problem, certificate, client):
    alone = co.solve(problem)
    assert result.success and result.stats.tasks > 2
    assert result.lower <= alone.upper and alone.lower <= result.upper
    verdict = co.check(certificate, problem, workers=client)
    assert verdict and (verdict.lower, verdict.upper) == (result.lower, result.upper)


def test_constraints_on_a_cluster(client, tmp_path):
    problem = co.benchmarks.get("keane", 3)
    result = co.solve(problem, workers=client, certificate=tmp_path / "cert")
    assert_proved(result, problem, tmp_path / "cert", client)


def test_the_lifted_search_on_a_cluster(client, monkeypatch, tmp_path):
    monkeypatch.setattr(tuning, "FEWEST_TO_LEND", 4)
    # The limit ends the run if the tasks, which are shorter than one dive, make no progress.
    options = {"workers": client, "certificate": tmp_path / "cert", "time_limit": 120}
    result = co.solve(market_split(), **options)
    assert result.stats.structure.startswith("a lifted relaxation")
    assert_proved(result, market_split(), tmp_path / "cert", client)


def test_a_checkpoint_holds_the_boxes_that_are_lent_out(client, tmp_path):
    problem = co.Problem(*dense(6))
    options = {"checkpoint": tmp_path / "run", "certificate": tmp_path / "cert", "workers": client}
    first = co.solve(problem, callback=stop_after(1000), **options)
    assert first.status == "interrupted" and first.stats.tasks
    assert co.check(tmp_path / "cert", problem)
    assert_proved(co.solve(problem, **options), problem, tmp_path / "cert", client)


def test_the_command_takes_a_scheduler(client, tmp_path, capsys):
    common = ["--benchmark", "goldstein-price", "--scheduler", client.scheduler.address, "--json"]
    assert main(["solve", *common, "--certificate", str(tmp_path / "cert")]) == 0
    assert json.loads(capsys.readouterr().out)["stats"]["tasks"] > 0
    assert main(["check", str(tmp_path / "cert"), *common]) == 0


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_killed_worker_costs_no_proof(client, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(progress):
        if victims and progress.boxes > 1000:
            os.kill(victims.pop(), signal.SIGKILL)

    problem = co.Problem(*dense(6))
    result = co.solve(problem, workers=client, callback=kill_once, certificate=tmp_path / "cert")
    assert not victims
    assert_proved(result, problem, tmp_path / "cert", client)


def test_a_closed_client_is_refused(client):
    other = distributed.Client(client.scheduler.address, set_as_default=False)
    other.close()
    with pytest.raises(co.CertoptError, match="closed"):
        co.minimize(*dense(3), workers=other)


def local_cluster(workers):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=False, protocol="tcp://", **settings
    )


def test_with_no_workers_the_work_is_done_here(tmp_path):
    problem = co.Problem(*dense(5))
    with local_cluster(0) as cluster, distributed.Client(cluster, set_as_default=False) as idle:
        result = co.solve(problem, workers=idle, certificate=tmp_path / "cert")
        assert result.success and "tasks" not in result.stats
        assert co.check(tmp_path / "cert", problem, workers=idle)


def test_a_lost_scheduler_leaves_the_bounds_and_a_checkpoint(tmp_path):
    problem, cluster = co.Problem(*dense(8)), local_cluster(1)
    lost = distributed.Client(cluster.scheduler_address, timeout=1, set_as_default=False)

    def close_soon(progress):
        if progress.boxes > 2000 and cluster.status.name == "running":
            cluster.close()
            while lost.status == "running":
                time.sleep(0.01)

    paths = {"checkpoint": tmp_path / "run", "certificate": tmp_path / "cert"}
    with pytest.raises(co.CertoptError, match="Dask cluster failed") as caught:
        co.solve(problem, workers=lost, callback=close_soon, **paths)
    lost.close()
    stopped = caught.value.result
    assert co.check(tmp_path / "cert", problem).lower == stopped.lower
    assert co.solve(problem, time_limit=0, **paths).lower >= stopped.lower
