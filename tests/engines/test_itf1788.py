"""Both engines hold the expected result of every bare IEEE 1788 test vector that applies."""

import math
import re
from collections import defaultdict
from functools import cache

import pytest
from operations import Operation, enclose
from shared_data import shared

from certopt.engines.selection import ENGINES
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import EMPTY

ENTIRE = (-math.inf, math.inf)
# The standard's sign is 0 at 0; ours is a slope.
FORWARD = {op: Operation(op) for op in PRIMITIVES if op not in ("sign", "powi", "xlogx")}
FORWARD |= {
    "sqr": Operation("powi", 2),
    "recip": Operation("powi", -1),
    "pown": Operation("powi"),
    "intersection": Operation("meet"),
}
REVERSE = [name + form for name in ("sqr", "abs", "pown", "cosh") for form in ("Rev", "RevBin")]
REVERSE += ["mulRev", "mulRevTen", "mulRevToPair"]
_VECTOR = re.compile(r"^\s*(\w+) ((?:\[[^]]*\]\s*)+)(-?\d+)?\s*=\s*((?:\[[^]]*\]\s*)+);", re.M)


def _end(text):
    """A decimal stands for the nearest double, as in the suites that the vectors came from."""
    return float.fromhex(text) if "x" in text.lower() else float(text)


def _intervals(text):
    named = {"empty": None, "entire": ENTIRE}
    bodies = [body.replace(" ", "") for body in re.findall(r"\[([^]]*)\]", text)]
    return [
        named[body] if body in named else (_end(body.split(",")[0]), _end(body.split(",")[-1]))
        for body in bodies
    ]


@cache
def vectors():
    """By name, then by exponent: (arguments, expected pieces). No engine takes an empty set."""
    found = defaultdict(lambda: defaultdict(list))
    for file in sorted(shared("itf1788").glob("*.itl")):
        text = re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.S)
        for name, arguments, k, expected in _VECTOR.findall(text):
            if (name in FORWARD or name in REVERSE) and "nai" not in arguments:
                box = _intervals(arguments)
                if None not in box:
                    pieces = [piece for piece in _intervals(expected) if piece]
                    found[name][int(k) if k else None].append((box, pieces))
    return found


def _reverse_tape(name, k):
    """The arguments are the other factor (for a product), the result, then the unknown."""
    graph = Graph()
    first, second, third = (Term(graph, graph.variable(index)) for index in range(3))
    if name.startswith("mul"):
        return Tape(graph, [third.call("factor", second, first).number])
    op, own = FORWARD[name.partition("Rev")[0]]
    (preimage,) = PRIMITIVES[op].preimage(first, second, *([own or k] if op == "powi" else []))
    return Tape(graph, [second.call("meet", preimage).number])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", [*FORWARD, *REVERSE])
def test_holds_the_expected_result(name, engine):
    if name not in vectors():
        pytest.skip(f"the standard has no bare vector for {name}")
    missed = []
    for k, cases in vectors()[name].items():
        if name in FORWARD:
            tape = Operation(FORWARD[name].op, FORWARD[name].k or k).tape()
        else:
            tape = _reverse_tape(name, k)
        boxes = [[*box, ENTIRE, ENTIRE][:3] for box, _ in cases]
        for (box, pieces), (lo, hi, decoration) in zip(
            cases, enclose(engine, tape, boxes), strict=True
        ):
            if any(decoration == EMPTY or a < lo or hi < b for a, b in pieces):
                missed.append((k, box, pieces, lo, hi))
    assert not missed
