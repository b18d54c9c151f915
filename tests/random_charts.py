"""Random expressions on random charts, each compared with python-flint at one point of its chart.

For a long run, give a first seed and a count: `python tests/random_charts.py 1000 5000`.
"""

import math
import random
import sys
from collections import Counter
from fractions import Fraction

import oracle
from flint import arb, ctx

from certopt.model.graph import Graph
from certopt.primitives.special import FAMILIES
from certopt.primitives.table import PRIMITIVES
from certopt.reference.ends import finite, from_doubles, negative
from certopt.reference.scales.charts import Anchor, Chart
from certopt.reference.scales.evaluation import Evaluation
from certopt.reference.scales.problem import Expressions

BITS = 700
OPERATIONS = sorted(op for op in PRIMITIVES if op not in FAMILIES and op not in ("abs_slope", "pi"))
CONSTANTS = [Fraction(c) for c in ("1", "-1", "2", "1/2", "3", "-3/2", "1/3", "0", "7/10", "12")]
ANCHORS = [Anchor(0)] * 4 + [Anchor(1), Anchor(-1), Anchor(Fraction(1, 2), of_pi=True)]


def expressions(rng, n):
    """A graph whose nodes are often quotients and differences, in which leading terms cancel."""
    graph = Graph()
    made = [graph.variable(i) for i in range(n)]

    def constant():
        return graph.add("pi") if rng.random() < 0.1 else graph.constant(rng.choice(CONSTANTS))

    for _ in range(rng.randint(3, 10)):
        op = rng.choice(OPERATIONS if rng.random() < 0.5 else ["sub", "div", "mul", "add", "pow"])
        args = [rng.choice(made[-3:] + made) for _ in range(PRIMITIVES[op].arity)]
        if len(args) > 1 and rng.random() < 0.4:
            args[rng.random() < 0.7] = constant()
        made.append(
            graph.add(op, tuple(args), rng.choice([-3, -1, 2, 3]) if op == "powi" else None)
        )
    return graph, made[n:]


def coordinate(rng):
    """An anchor, the side of it on which a point lies, its distance, and a side that holds the point."""
    anchor, sign = rng.choice(ANCHORS), rng.choice([1, 1, -1])
    scale = rng.choice([-40, -12, -7, -3, -1, 0, 2, 5, 9, 30])
    distance, start = arb(rng.uniform(1, 2) * 2.0**scale), oracle.ball(Fraction(anchor.multiple))
    start = start * arb.pi() if anchor.of_pi else start
    near = 0.0 if scale < 0 and rng.random() < 0.8 else float(distance) * rng.choice([0.1, 0.99])
    far = math.inf if scale > 0 and rng.random() < 0.8 else float(distance) * rng.choice([1.01, 9])
    lo, hi = sorted((float(start) + sign * near, float(start) + sign * far))
    margin = 1e-15 * bool(anchor.multiple)
    return anchor, sign, distance, start + sign * distance, from_doubles(lo - margin, hi + margin)


def chart_and_point(rng, n):
    """Each split is followed into the part that holds the point."""
    anchors, signs, distances, point, sides = zip(*(coordinate(rng) for _ in range(n)), strict=True)
    chart, logs = Chart(sides), {}
    for i in (i for i in range(n) if rng.random() < 0.9):
        chart, logs[i] = chart.anchored(i, anchors[i])[1 + signs[i]], distances[i].log()
    for _ in range(rng.randint(0, 3) if logs else 0):
        i, j = rng.choice(sorted(logs)), rng.choice(sorted(logs))
        ratio, offset = (
            Fraction(rng.choice([1, -1, -1, 2, -3]), rng.choice([1, 2])),
            rng.uniform(-2, 2),
        )
        if i == j:
            chart = chart.bisected(i, float(logs[i]) + offset)[offset < 0]
        else:
            new = logs[i] + oracle.ball(ratio) * logs[j]
            logs[i if finite(chart.sizes[i][1]) == (offset > 0) else j] = new
            chart = chart.blown_up(i, j, ratio, float(new) + offset)[offset < 0]
    return chart, point


def as_ball(end):
    if not finite(end):
        return arb("-inf" if negative(end) else "inf")
    return arb((-1) ** end[0] * int(end[1])) * arb(2) ** int(end[2])


def trial(seed):
    """Raises an error if a value lies outside its enclosure. Counts what was compared."""
    rng, counts = random.Random(seed), Counter()
    n = rng.choice([1, 1, 2, 3])
    graph, nodes = expressions(rng, n)
    with ctx.workprec(BITS):
        chart, point = chart_and_point(rng, n)
        for node in nodes:
            if isinstance(value := oracle.value(graph, node, point, BITS), str):
                continue
            value, own = oracle.ball(value), chart
            problem = Expressions(graph.nodes, [node], [], {i: i for i in range(n)})
            part = rng.choice(sorted(problem.needed))
            if rng.random() < 0.2 and not (
                known := oracle.ball(oracle.value(graph, part, point, BITS))
            ).contains(0):
                own = chart.signed(part)[2 * (known > 0)]
            found = Evaluation(problem, own, rng.choice([1, 1, 2, 3, 6]), rng.random() < 0.5)
            place = f"seed {seed}, node {node}"
            assert not value < as_ball(found.bound), place
            if (quantity := found.quantities.get(node)) is not None:
                lo, hi = found.range(quantity.series)
                assert not (value < as_ball(lo) or value > as_ball(hi)), place
                assert not value * found.sign_of(quantity) < 0, place
                counts[graph.nodes[node][0]] += not quantity.is_plain
    return counts


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    print(sum(map(trial, range(first, first + count)), Counter()))
