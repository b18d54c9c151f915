"""A box's result depends neither on the size of its batch nor on its neighbours."""

import numpy as np
import pytest
from operations import FUNCTIONS, NARROWINGS, enclose, engine, random_boxes

from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term


@pytest.mark.parametrize("operation", FUNCTIONS + NARROWINGS, ids=str)
def test_a_box_alone_and_in_a_batch(operation):
    tape, boxes = operation.tape(), random_boxes(operation.arity, 43)
    assert enclose("fast", tape, boxes) == [enclose("fast", tape, [box])[0] for box in boxes]


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 127, 128, 129, 301])
def test_any_number_of_boxes_with_several_outputs(count):
    graph = Graph()
    x, y = (Term(graph, graph.variable(index)) for index in range(2))
    tape = Tape(graph, [term.number for term in (x * y + 3, y, (x - y).call("sqrt"), x * y + 3)])
    inputs = np.sort(np.random.default_rng(count).normal(size=(2, 2, count)), axis=0)
    fast, reference = (engine(name).run(tape, inputs) for name in ("fast", "mpmath"))
    np.testing.assert_array_equal(fast[0], reference[0])
    np.testing.assert_array_equal(fast[1], reference[1])
