"""From a point that nearly solves some equations to a proposal that `Verifier` can prove.

As many variables as the equations have rank are unknowns, and the rest are held. What is then linear
is solved in fractions. Newton's method takes the other unknowns far beyond the precision of doubles,
so that their box is too small to disturb any inequality.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.system import System
from certopt.primal.elimination import Elimination, Row
from certopt.primal.equations import Equations, Expansions
from certopt.primal.evidence import Point, SquareSystem, Verifier
from certopt.reference.ends import double_up
from certopt.runtime import tuning

# A point, the system that is solved near it, and the bits that it needs.
Proposal = tuple[Point, SquareSystem | None, int]
# A row that elimination leaves this much smaller than it was depends on the others.
_DEPENDENT = 1e-12


class Solutions:
    def __init__(self, system: System, verifier: Verifier) -> None:
        self._system, self._verifier = system, verifier
        self._expansions = Expansions(verifier.graph, verifier.roots[1:])
        self._starts = np.searchsorted(system.rows, np.arange(1, len(system.roots) + 1)).tolist()
        self._columns = system.columns.tolist()
        self.work = 0.0

    def near(self, x: Floats, point: Point, room: Floats, tight: Mask) -> Iterator[Proposal]:
        """Proposals for solving the `tight` constraints. `point` is x in fractions.

        `room` is the distance of each variable from its bounds. One that has none is held.
        """
        system, entries = self._system, self._system.sparse_at(x)[1]
        movable = room > 0
        movable[system.columns[~np.isfinite(entries) & np.r_[False, tight][system.rows]]] = False
        rows = (tight & (system.row_sums(movable[system.columns])[1:] > 0)).nonzero()[0].tolist()
        self.work += tuning.MPMATH_COST * len(x)
        if not rows:
            yield point, None, tuning.CONFIRMING_BITS[0]
            return
        # A variable that is close to a bound had better be held.
        size = np.abs(x) + 1e-3
        scale = np.clip(1e9 * room, 1e-5 * size, size)
        largest = system.row_sums(
            np.abs(np.nan_to_num(entries, posinf=0, neginf=0)) * size[system.columns]
        )
        scaled = entries * scale[system.columns] / (largest[system.rows] + 1e-300)
        # A variable that is in one row only, as one that stands for the objective, disturbs no other.
        is_private = (np.bincount(system.columns, minlength=len(x)) == 1) & ~system.is_curved
        slopes = np.where(
            (is_private & (room > 1))[system.columns], np.sign(scaled), scaled
        ).tolist()
        held = {i: v for i, v in enumerate(point) if v is not None and not movable[i]}
        first, second = tuning.PIVOT_THRESHOLDS
        tried = []
        for threshold, other_side in ((first, False), (second, False), (second, True)):
            equations = Equations(self._expansions, rows, held)
            pivots = self._pivots(equations, slopes, threshold, equations.nonlinearity(other_side))
            is_regular, unknowns = len(pivots) == len(equations.rows), set(pivots.values())
            if unknowns not in tried:
                tried.append(unknowns)
                others = set(range(len(x))) - unknowns - equations.known.keys()
                equations.hold({i: v for i in others if (v := point[i]) is not None})
                equations.solve_linear_rows()
                self.work += tuning.MPMATH_COST * equations.operations
                solved = [equations.known.get(i, v) for i, v in enumerate(point)]
                pivots = self._pivots(equations, slopes, first, {})
                yield from self._by_newton(solved, pivots, entries, scale)
            if is_regular:
                # No other choice of unknowns would do better.
                return

    def _pivots(
        self, equations: Equations, slopes: list[float], threshold: float, ranks: dict[int, int]
    ) -> dict[int, int]:
        """An unknown for each independent equation, in the order of elimination. Low ranks come first."""
        rows, columns = {}, self._columns
        for j, polynomial in equations.rows.items():
            unknowns, places = equations.unknowns(polynomial), range(*self._starts[j : j + 2])
            rows[j] = {
                columns[e]: slopes[e] for e in places if columns[e] in unknowns and slopes[e]
            }
        elimination = Elimination(rows)

        def choose(_: int, row: Row) -> int | None:
            most = max(map(abs, row.values()), default=0.0)
            if not _DEPENDENT < most < math.inf:
                return None
            large = (i for i, entry in row.items() if abs(entry) >= threshold * most)
            return min(
                large, key=lambda i: (ranks.get(i, 0), len(elimination.users[i]), -abs(row[i]))
            )

        elimination.run(choose, tuning.MOST_INTERVAL_OPERATIONS)
        self.work += tuning.MPMATH_COST * (elimination.operations + 6 * len(rows))
        return dict(elimination.pivots)

    def _by_newton(
        self, point: Point, pivots: dict[int, int], entries: Floats, scale: Floats
    ) -> Iterator[Proposal]:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        if not pivots:
            yield point, None, tuning.CONFIRMING_BITS[0]
            return
        system, verifier = self._system, self._verifier
        equations, unknowns = list(pivots), list(pivots.values())
        shape = len(system.roots), system.n
        whole = sparse.csr_array((entries, (system.rows, system.columns)), shape)
        jacobian = whole[np.add(equations, 1)][:, unknowns].tocsc()
        self.work += tuning.LP_CALL_COST
        try:
            factors = splu(jacobian)
        except RuntimeError:
            return
        inverse = None
        if len(unknowns) <= tuning.LARGEST_KRAWCZYK:
            if not np.isfinite(dense := factors.solve(np.eye(len(unknowns)))).all():
                return
            inverse = [list(map(Fraction, row)) for row in dense.tolist()]
        roots = [verifier.roots[1 + j] for j in equations]
        order, length = verifier.graph.reachable(roots), math.inf
        for bits in tuning.EXISTENCE_BITS:
            radius, point = 2.0 ** -(bits * 9 // 16), list(point)
            while length > radius:
                values = verifier.enclosures(order, verifier.centre(point, bits), bits)
                step = factors.solve(np.array([double_up(values[root][1]) for root in roots]))
                before, length = length, float(np.abs(step / scale[unknowns]).max())
                if not length < min(1e-2 * before, 1e-3):
                    return
                for i, change in zip(unknowns, step.tolist(), strict=True):
                    point[i] = (point[i] or 0) - Fraction(change)
            sizes = np.frexp(scale[unknowns])[1].tolist()
            radii = [Fraction(radius) * Fraction(2) ** size for size in sizes]
            refusals = verifier.refusals
            yield point, SquareSystem(equations, unknowns, radii, inverse), bits
            if verifier.refusals == refusals:
                # Something other than the test of existence failed, and more bits will not mend it.
                return
            inverse = None
