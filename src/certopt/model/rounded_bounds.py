"""A model's bounds as doubles."""

import numpy as np
from numpy.typing import NDArray

from certopt.model.flat import Model, bound_nodes
from certopt.reference.ends import double_down, double_up
from certopt.reference.exact import enclose_exactly

Floats = NDArray[np.float64]


def rounded_bounds(model: Model, integral: bool = True) -> tuple[Floats, Floats]:
    """The variables' bounds rounded outward, and inward; an integer's both end on integers."""
    nodes = set(bound_nodes(model.variables))
    values, _ = enclose_exactly(model.graph.nodes, model.graph.reachable(nodes), [], 128)
    rounded = {node: (double_down(values[node][0]), double_up(values[node][1])) for node in nodes}
    lo = np.reshape(
        [(-np.inf,) * 2 if v.lo is None else rounded[v.lo] for v in model.variables], (-1, 2)
    )
    hi = np.reshape(
        [(np.inf,) * 2 if v.hi is None else rounded[v.hi] for v in model.variables], (-1, 2)
    )
    boxes = np.array((lo[:, 0], hi[:, 1])), np.array((lo[:, 1], hi[:, 0]))
    integer = np.array([integral and v.integer for v in model.variables], dtype=bool)
    if not integer.any():
        return boxes
    # Rounding a bound outward must not let in the next integer: x >= 1 + 1e-30 means x >= 2.
    for i in integer.nonzero()[0].tolist():
        v = model.variables[i]
        for end, (node, inward) in enumerate(((v.lo, double_up), (v.hi, double_down))):
            if node is not None and abs(boxes[0][end, i]) < 2.0**53:
                boxes[0][end, i] = inward(values[node][end])
    for box in boxes:
        box[:, integer] = np.ceil(box[0, integer]), np.floor(box[1, integer])
    return boxes
