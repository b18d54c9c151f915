"""Both engines hold the expected result of every bare IEEE 1788 test vector that applies."""

import pytest
from itf1788 import ENTIRE, FORWARD, REVERSE, vectors
from operations import Operation, enclose

from certopt.engines.selection import ENGINES
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import EMPTY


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


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["floor", "ceil", "sign"])
def test_a_staircase_gives_just_the_expected_result(name, engine):
    boxes, pieces = zip(*vectors()[name][None], strict=True)
    found = enclose(engine, Operation(name).tape(), boxes)
    assert [[(lo, hi)] for lo, hi, _ in found] == list(pieces)
