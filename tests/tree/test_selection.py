import numpy as np
import pytest

from certopt.boxes.boxes import Boxes
from certopt.tree.selection import RankedFrontier


@pytest.mark.parametrize(
    ("selection", "key"),
    [
        ("best-bound", lambda b: b.bound),
        ("best-value", lambda b: b.guess),
        ("depth-first", lambda b: -b.depth),
        ("breadth-first", lambda b: b.depth),
    ],
)
def test_selection_gives_out_each_eligible_box_once_in_order(selection, key):
    everything = Boxes(np.random.default_rng(0).random((7, 300)), 1)
    frontier = RankedFrontier(selection)
    for start in range(0, 300, 30):
        frontier.push(everything.between(start, start + 30))
    popped = []
    while frontier.lower < 0.8:
        popped += key(frontier.pop(7, 0.8)).tolist()
    assert popped == sorted(key(everything)[everything.bound < 0.8])
