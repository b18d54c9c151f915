"""Cases, and HC4 through conditionals, on random boxes that hold jumps."""

import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from certificate_files import header
from jump_problems import Formulas, Sample, random_sample

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.certificate.description import describe_nodes, number_text
from certopt.certificate.steps import Bound
from certopt.checker import engines
from certopt.checker.rules.table import RULES
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject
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


def recorded_steps(contractor, task, box, cutoff):
    """Each as its rule, the highest claim that it serves, and the checker's row."""
    evaluator = Evaluator(make_engine("fast"), task)
    batch = Batch(Boxes.root(box), evaluator, cutoff, recording=True)
    with np.errstate(all="ignore"):
        contractor(evaluator)(batch)
    for step in batch.steps:
        closes, kept = isinstance(step, Bound), box.copy()
        if not closes:
            kept.ravel()[step.ends] = step.values
        words = [not closes, *kept.T.ravel(), *box.T.ravel(), *step.parameters.ravel()]
        yield step.rule, min(float(step.bound[0]), cutoff) if closes else cutoff, engines.row(words)


def replay_lower_claims(contractor, seed):
    rng = random.Random(seed)
    formulas = Formulas(rng, [0, 1])
    inner = "where", formulas.condition(0), formulas.number(rng.randrange(3)), formulas.linear()
    total = "where", formulas.condition(1), inner, formulas.number(rng.randrange(2))
    # The natural extension is poor on these terms, so that the frozen form is needed.
    for v in (("var", 0), ("var", 1)):
        total = (
            "add",
            total,
            ("add", ("square", ("sub", v, ("const", 2))), ("mul", ("const", 4), v)),
        )
    sample = Sample(total, [(-3, 3)] * 2)
    model = sample.problem()._model
    task, replayed = make_task(model, reformulate(model)), 0
    nodes, places = describe_nodes(task.graph, [task.objective, *map(task.graph.variable, (0, 1))])
    terms = [places[task.graph.variable(i)] for i in (0, 1)]
    head = header(nodes, places[task.objective], 0, (-3.0, 3.0), terms=terms)
    statement, (lemma,) = Statement(head | {"file_bytes": 1000}), head["lemmas"]
    for point, value in sorted(sample.values(sample.points(rng, 5)).items()):
        box, cutoff = box_around(point, rng, task), float(value) + rng.choice([-0.5, 0, 1])
        for code, claim, row in recorded_steps(contractor, task, box, cutoff):
            for gap in (0, Fraction(rng.randint(1, 16), 16), Fraction(rng.randint(4, 16), 4)):
                s = Subject(statement, lemma | {"bound": number_text(Fraction(claim) - gap)})
                assert all(RULES[code].replay(engines.Precise(s, 128), [row])), (seed, box)
                replayed += 1
    return replayed


@pytest.mark.parametrize("contractor", [HC4, Cases])
def test_its_steps_replay_for_any_lower_claim(contractor):
    """The checker then narrows more than the solver did, which must never make a step fail."""
    assert sum(replay_lower_claims(contractor, seed) for seed in range(310, 325)) >= 80
