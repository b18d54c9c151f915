"""Cases, and HC4 through conditionals, on random boxes that hold jumps."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from jump_problems import random_sample

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.contractors.cases import Cases
from certopt.contractors.hc4 import HC4
from certopt.engines.selection import make_engine
from certopt.model.task import make_task, reformulate


def box_around(point, rng, task):
    """Its ends are often the point itself, or the doubles next to it."""
    ends = []
    for c, is_integer in zip(point, task.integer, strict=True):
        lo = float(c) if float(c) <= c else math.nextafter(float(c), -math.inf)
        hi = float(c) if float(c) >= c else math.nextafter(float(c), math.inf)
        reach = [0, 1, 2, math.inf] if is_integer else [0, 2.0**-30, 0.125, 0.5, 1, math.inf]
        ends.append((lo - rng.choice(reach), hi + rng.choice(reach)))
    return np.clip(np.transpose(ends), *task.outer)


def run_on_boxes(contractor, engine, seed, done):
    rng = random.Random(seed)
    sample = random_sample(rng)
    model = sample.problem()._model
    task = make_task(model, reformulate(model, substitute=False))
    evaluator = Evaluator(make_engine(engine), task)
    rule = contractor(evaluator)
    for point, value in sorted(sample.values(sample.points(rng, 12)).items())[:6]:
        cutoff = math.nextafter(float(value), math.inf) + rng.choice([0, 0, 0.25])
        box = box_around(point, rng, task)
        batch = Batch(Boxes.root(box), evaluator, cutoff, recording=True)
        with np.errstate(all="ignore"):
            rule(batch)
        assert len(batch) and float(batch.boxes.bound[0]) <= value, (seed, point, box)
        sides = batch.sides[:, :, 0].T.tolist()
        assert all(lo <= c <= hi for c, (lo, hi) in zip(point, sides, strict=True)), (
            seed,
            point,
            box,
        )
        done["narrowed"] += bool(batch.narrowed[0])
        done["split"] += any(len(step.parameters) > task.n + 3 for step in batch.steps)


@pytest.mark.parametrize(("engine", "count"), [("fast", 60), ("mpmath", 12)])
@pytest.mark.parametrize("contractor", [HC4, Cases])
def test_it_keeps_a_feasible_point_below_the_cutoff(contractor, engine, count):
    done = Counter()
    for seed in range(count):
        run_on_boxes(contractor, engine, seed, done)
    assert done["narrowed"] >= count / 2
    assert contractor is HC4 or done["split"] >= count / 2
