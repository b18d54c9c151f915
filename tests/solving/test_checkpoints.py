import errno
import os
import random
import signal
import subprocess
import sys
import time

import pytest
from hard_problems import dense, stop_after

import certopt as co
from certopt.runtime import atomic

PROBLEMS = {
    "dense": (lambda: co.Problem(*dense(5)), 600),
    "chain": (lambda: co.benchmarks.get("eggholder", 3), 1500),
    "product": (lambda: co.benchmarks.get("shubert", 3), 100),
    "constrained": (lambda: co.benchmarks.get("keane", 3), 200),
}
# Slowed down, and saving far more often than usual, so that kills land in the middle of writes too.
EAGER_COMMAND = """
import sys, time, certopt.runtime.tuning as tuning, certopt.cli, certopt.tree.search as tree
step = tree.TreeSearch.step
tree.TreeSearch.step = lambda self: (step(self), time.sleep(0.02))
tuning.FIRST_SAVE_SECONDS = tuning.LATER_SAVE_SECONDS = 0.02
tuning.SAVE_RARITY = 1
sys.exit(certopt.cli.main())
"""


def assert_agrees(result, reference):
    assert result.status == reference.status == "certified"
    assert result.lower <= reference.upper and reference.lower <= result.upper


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_resumed_run_carries_on_and_yields_a_whole_certificate(name, tmp_path):
    make, boxes = PROBLEMS[name]
    problem, paths = make(), {"checkpoint": tmp_path / "run", "certificate": tmp_path / "cert"}
    first = co.solve(problem, callback=stop_after(boxes), workers=1, **paths)
    assert first.status == "interrupted"
    seen = []
    result = co.solve(problem, callback=seen.append, workers=2, **paths)
    assert_agrees(result, co.solve(problem))
    assert any(now.lower >= first.lower and now.boxes < boxes for now in seen)
    verdict = co.check(paths["certificate"], problem)
    assert verdict and (verdict.lower, verdict.upper) == (result.lower, result.upper)


@pytest.mark.parametrize("options", [{}, {"method": "bb-pso"}, {"bound": "lipschitz"}])
def test_a_finished_run_resumes_to_a_tighter_tolerance(options, tmp_path):
    problem = co.benchmarks.get("six-hump-camel")
    options = options | {"checkpoint": tmp_path / "run", "certificate": tmp_path / "cert"}
    assert 1e-8 < co.solve(problem, atol=0.1, **options).gap <= 0.1
    assert co.solve(problem, atol=1e-8, **options).gap <= 1e-8
    assert co.check(tmp_path / "cert", problem)


def test_covers_and_digits_follow_a_resumed_search(tmp_path):
    problem = co.benchmarks.get("six-hump-camel")
    paths = {"checkpoint": tmp_path / "run", "certificate": tmp_path / "cert"}
    co.solve(problem, atol=0.1, **paths)
    result = co.solve(problem, atol="1e-30", all_minimizers=True, **paths)
    assert result.success and len(result.minimizers) == 2
    assert co.check(tmp_path / "cert", problem)


def start_command(tmp_path, n):
    formula, bounds = dense(n)
    words = [f"--var={name}={lo}:{hi}" for name, (lo, hi) in bounds.items()]
    words += [f"--checkpoint={tmp_path / 'run'}", f"--certificate={tmp_path / 'cert'}"]
    command = [sys.executable, "-c", EAGER_COMMAND, "solve", formula, "--workers=1", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def wait_for_a_save(process, path):
    def stamp():
        return path.stat().st_mtime_ns if path.exists() else None

    before = stamp()
    while stamp() == before and process.poll() is None:
        time.sleep(0.002)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_kills_at_random_moments_lose_nothing(tmp_path):
    generator, endings = random.Random(0), []
    for _ in range(4):
        with start_command(tmp_path, 6) as process:
            wait_for_a_save(process, tmp_path / "run")
            time.sleep(generator.uniform(0, 0.03))
            process.kill()
        endings.append(process.returncode)
    assert endings[:2] == [-signal.SIGKILL] * 2
    problem = co.Problem(*dense(6))
    result = co.solve(problem, checkpoint=tmp_path / "run", certificate=tmp_path / "cert")
    assert_agrees(result, co.solve(problem))
    assert co.check(tmp_path / "cert", problem)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_saves_and_prints_the_bounds(name, tmp_path):
    with start_command(tmp_path, 16) as process:
        wait_for_a_save(process, tmp_path / "run")
        process.send_signal(getattr(signal, name))
        printed = process.communicate()[0]
    assert process.returncode == 1 and "interrupted" in printed
    resumed = co.minimize(*dense(16), checkpoint=tmp_path / "run", time_limit=0)
    assert str(resumed).splitlines()[1].split(",")[0] == printed.splitlines()[1].split(",")[0]


@pytest.fixture
def saved(tmp_path):
    co.minimize(*dense(6), checkpoint=tmp_path / "run", callback=stop_after(500))
    return tmp_path / "run"


def assert_refused(path, reason, problem=None, **options):
    content = path.read_bytes()
    with pytest.raises(co.CertoptError, match=reason):
        co.solve(problem or co.Problem(*dense(6)), checkpoint=path, **options)
    assert path.read_bytes() == content


def test_another_problems_checkpoint_is_refused(saved):
    assert_refused(saved, "another problem", co.Problem(*dense(5)))
    assert_refused(saved, "another problem", co.Problem(*dense(6), sense="max"))
    assert_refused(saved, "eq_tol", eq_tol=1e-8)


def test_a_damaged_checkpoint_is_refused(saved):
    content, generator = saved.read_bytes(), random.Random(0)
    for _ in range(20):
        place = generator.randrange(21, len(content))
        flipped = content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]
        for damaged in (flipped, content[:place]):
            saved.write_bytes(damaged)
            assert_refused(saved, "damaged")
    saved.write_bytes(content.replace(b"checkpoint 2", b"checkpoint 9", 1))
    assert_refused(saved, "version")
    saved.write_text("a shopping list")
    assert_refused(saved, "not a certopt checkpoint")


def test_a_certificate_must_be_asked_for_from_the_start(saved, tmp_path):
    assert_refused(saved, "from the start", certificate=tmp_path / "cert")


def test_an_unwritable_path_is_refused_before_the_search(tmp_path):
    for path in (tmp_path / "absent" / "run", tmp_path):
        with pytest.raises(co.CertoptError, match="cannot write the checkpoint"):
            co.minimize(*dense(6), checkpoint=path, callback=pytest.fail)


def test_a_full_disk_loses_neither_the_checkpoint_nor_the_bounds(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    content = saved.read_bytes()
    monkeypatch.setattr(atomic.os, "fsync", full)
    with pytest.raises(co.CertoptError, match=r"No space left.*the minimum is in") as caught:
        co.minimize(*dense(6), checkpoint=saved)
    assert caught.value.result.success
    assert saved.read_bytes() == content and list(saved.parent.iterdir()) == [saved]
