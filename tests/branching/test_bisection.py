import math

import numpy as np
import pytest

from certopt.boxes.boxes import Boxes
from certopt.branching.bisection import divide


@pytest.mark.parametrize(("cut", "sizes"), [("all", [1, 2, 4]), ("longest", [2, 4, 4])])
def test_named_cuts_are_at_midpoints(cut, sizes):
    root = Boxes.root(np.array([[0.0, 0, 0], [2, 4, 8]]))
    root.scores[:] = [[3], [2], [1]]
    pieces, _ = divide(root, cut, np.zeros(3, dtype=bool), 1)
    assert (pieces.sides[1] - pieces.sides[0]).T.tolist() == [sizes] * (64 // math.prod(sizes))
    assert len(np.unique(pieces.sides[0], axis=1).T) == len(pieces)
