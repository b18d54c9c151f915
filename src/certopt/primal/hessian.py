"""The sparse second derivatives of the objective and the constraints, for a local solver."""

import numpy as np

from certopt.engines.base import Floats, Indices, middle, thin
from certopt.engines.system import System
from certopt.engines.tape import Tape
from certopt.model.derivatives import Differentiator
from certopt.model.graph import Graph
from certopt.runtime import tuning
from certopt.runtime.halting import pause

_POINTS_AT_ONCE = 32


class Hessians:
    """Entry e is the derivative of `functions[e]` in the variables `rows[e]` >= `columns[e]`."""

    def __init__(self, system: System) -> None:
        self._system, self.work = system, 0.0
        # Otherwise they would take too long to build, and there are no entries.
        self.is_complete = True
        long = [e for e, bits in system.dependence.items() if bits.bit_count() > tuning.LONG_SLOPE]
        affine = _affine(system, long)
        sources, variables, self._constants = self._by_differences(np.array(affine, dtype=np.intp))
        graph = Graph()
        table = self._by_derivatives(graph, sorted(system.dependence.keys() - affine))
        sources, self.columns = np.r_[sources, table[0]], np.r_[variables, table[1]]
        self.functions, self.rows = system.rows[sources], system.columns[sources]
        nodes, self._places = np.unique(table[2], return_inverse=True)
        self._tape = Tape(graph, nodes.tolist(), watched=[])

    def _by_derivatives(self, graph: Graph, entries: list[int]) -> Indices:
        """In rows: an entry of the Jacobian, a variable, and the node of that derivative."""
        system, differentiator = self._system, Differentiator(graph)
        slopes = graph.include(system.graph, [system.entries[e] for e in entries])
        found, visits = [], 0
        for slope in slopes:
            visits += len(graph.reachable([slope]))
            if visits > tuning.LARGEST_HESSIAN:
                self.is_complete = False
                return np.zeros((3, 0), dtype=np.intp)
        self.work += 2 * tuning.NODE_COST * visits
        for e, slope in zip(entries, slopes, strict=True):
            gradient = differentiator.gradient(slope)
            found += [(e, k, node) for k, node in gradient.items() if k <= system.columns[e]]
        return np.array(found, dtype=np.intp).reshape(-1, 3).T

    def _by_differences(self, entries: Indices) -> tuple[Indices, Indices, Floats]:
        """These are exact for affine entries, and far quicker on a dense quadratic form."""
        system = self._system
        slopes = np.zeros((len(entries), system.n))
        for start in range(0, system.n if len(entries) else 0, _POINTS_AT_ONCE):
            pause()
            count = min(_POINTS_AT_ONCE, system.n - start)
            # Unit vectors, and then the origin.
            points = np.eye(system.n, count + 1, -start) * (np.arange(count + 1) < count)
            values = system.engine.run(system.jacobian_tape, thin(points))[0]
            values = middle(values[:, len(system.roots) + entries])
            slopes[:, start : start + count] = values[:, :-1] - values[:, -1:]
            self.work += system.engine.cost * len(system.jacobian_tape) * count
        rows, variables = (
            slopes * (np.arange(system.n) <= system.columns[entries, None])
        ).nonzero()
        return entries[rows], variables, slopes[rows, variables]

    def at(self, x: Floats) -> Floats:
        if not len(self._places):
            return self._constants
        found = self._system.engine.approximate(self._tape, x[:, None])[:, 0]
        return np.r_[self._constants, np.nan_to_num(found, posinf=0.0, neginf=0.0)[self._places]]


def _affine(system: System, entries: list[int]) -> list[int]:
    """Those of these entries that are plainly of degree 1."""
    nodes, degrees = system.graph.nodes, dict[int, int]()
    for number in system.graph.reachable(system.entries[e] for e in entries):
        op, args, _ = nodes[number]
        if not args:
            degrees[number] = int(op == "var")
        elif op == "mul":
            degrees[number] = min(degrees[args[0]] + degrees[args[1]], 2)
        else:
            degree = max(map(degrees.__getitem__, args))
            is_linear = op in ("add", "sub", "neg") or (op == "div" and not degrees[args[1]])
            degrees[number] = degree if is_linear or not degree else 2
    return [e for e in entries if degrees[system.entries[e]] == 1]
