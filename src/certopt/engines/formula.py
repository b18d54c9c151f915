"""Writing a rule as a graph over blocks of input rows."""

from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Intervals, thin
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term


class Formula:
    def __init__(self) -> None:
        self.graph = Graph()
        self.zero = Term(self.graph, self.graph.zero)
        self._rows = 0

    def inputs(self, count: int) -> list[Term]:
        """The next `count` input rows."""
        first, self._rows = self._rows, self._rows + count
        return [Term(self.graph, self.graph.variable(row)) for row in range(first, self._rows)]

    def total(self, terms: Sequence[Term]) -> Term:
        return sum(terms, self.zero)

    def tape(self, outputs: Sequence[Term]) -> Tape:
        return Tape(self.graph, [term.number for term in outputs])


def stacked(*blocks: np.ndarray) -> Intervals:
    """Blocks of intervals, or of points (two-dimensional), as one array of input rows."""
    return np.concatenate([thin(b) if b.ndim == 2 else b for b in blocks], axis=1)
