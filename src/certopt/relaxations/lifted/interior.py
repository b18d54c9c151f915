"""A primal-dual interior-point method (Mehrotra's) for a smooth convex program. Nothing is verified.

It minimises cost·x where the first `equations` constraints are 0 and the others are at most 0.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from certopt.engines.base import Floats
from certopt.runtime import tuning

_REGULARIZATION, _TO_BOUNDARY, _FIRST_MU = 1e-10, 0.995, 0.1


class Convex(Protocol):
    """Its columns and constraints are scaled to about 1."""

    cost: Floats
    equations: int
    # The last constraints are bounds, each on one column. They hold strictly at the start.
    bounds: int

    def values(self, x: Floats) -> Floats: ...

    def derivatives(self, x: Floats, multipliers: Floats) -> tuple[Any, Any]:
        """The constraints' Jacobian and the Lagrangian's Hessian, both sparse."""


class _Step(NamedTuple):
    x: Floats
    multipliers: Floats
    slacks: Floats


def _longest(values: Floats, changes: Floats) -> float:
    """The longest step, up to 1, that keeps the values clear of 0."""
    return 1 / max(float((-changes / values).max(initial=0.0)) / _TO_BOUNDARY, 1.0)


class InteriorPoint:
    def __init__(self, program: Convex, x: Floats) -> None:
        self._program, self.x, self._work = program, x, 0.0
        values, first = program.values(x), program.equations
        self._rows = len(values) - program.bounds
        self._slacks = np.append(
            np.maximum(-values[first : self._rows], 0.1), -values[self._rows :]
        )
        self.multipliers = np.append(np.zeros(first), _FIRST_MU / self._slacks)
        self._order: np.ndarray | None = None
        self.is_converged = False

    def steps(self, gap: Callable[[], float]) -> Iterator[float]:
        """To the point of the central path that has this duality gap. Yields each step's work.

        It stops short of the optimum, so that the point is strictly feasible, and reduced costs on
        half-lines have their signs by more than rounding.
        """
        program, first, before = self._program, self._program.equations, np.inf
        merits: deque[float] = deque(maxlen=tuning.INTERIOR_PATIENCE)
        for _ in range(tuning.INTERIOR_STEPS):
            jacobian, hessian = program.derivatives(self.x, self.multipliers)
            dual = program.cost + jacobian.T @ self.multipliers
            primal = self._residuals(self.x, self._slacks)
            products = self._slacks * self.multipliers[first:]
            least = gap() / max(len(products), 1)
            # A column that costs nothing may run away, and its rows then never settle, nor matter.
            error = max(np.abs(dual).max(initial=0.0), np.abs(primal * self.multipliers).sum())
            self.is_converged = error < 1e-7 and products.sum() <= 2 * least * len(products)
            if self.is_converged and (error < 1e-15 or error > before / 3):
                return
            merits.append(max(error, products.sum()))
            if len(merits) == merits.maxlen and 2 * merits[-1] > max(merits):
                return
            solve, before = self._factored(jacobian, hessian, dual, primal), error
            if solve is None or not self._advance(self._corrected(solve, products, least), primal):
                return
            yield self._work

    def _residuals(self, x: Floats, slacks: Floats) -> Floats:
        values = self._program.values(x)
        values[self._program.equations :] += slacks
        return values

    def _reach(self, step: _Step) -> float:
        first = self._program.equations
        dual = _longest(self.multipliers[first:], step.multipliers[first:])
        return min(_longest(self._slacks, step.slacks), dual)

    def _corrected(self, solve: Callable[[Floats], _Step], products: Floats, least: float) -> _Step:
        first, mean = self._program.equations, products.sum() / max(len(products), 1)
        if mean <= 2 * least:
            return solve(least - products)
        affine = solve(-products)
        reach = self._reach(affine)
        target = max(mean * max((1 - reach) ** 3, 1e-3), least)
        return solve(target - products - reach**2 * affine.slacks * affine.multipliers[first:])

    def _advance(self, step: _Step, primal: Floats) -> bool:
        """It backtracks where the curves bend far from their linearization."""
        reach = self._reach(step)
        first, allowed = self._program.equations, 2 * np.abs(primal).max(initial=0.0) + 1e-9
        while reach > 1e-12:
            x, slacks = self.x + reach * step.x, self._slacks + reach * step.slacks
            excess = self._residuals(x, slacks)[first:]
            self._work += tuning.INTERIOR_CALL_COST
            if (excess <= allowed + 0.1 + slacks).all():
                self.x, self._slacks = x, slacks
                self.multipliers = self.multipliers + reach * step.multipliers
                return bool(np.abs(self.multipliers).max(initial=0.0) < 1e15)
            reach /= 2
        return False

    def _factored(
        self, jacobian: Any, hessian: Any, dual: Floats, primal: Floats
    ) -> Callable[[Floats], _Step] | None:
        """Newton's step, for a wanted change in each product of a slack and its multiplier."""
        first, rows, n = self._program.equations, self._rows, len(self.x)
        multipliers, slacks = self.multipliers[first:], self._slacks
        softness = np.append(np.zeros(first), slacks / multipliers)
        general, bounds = jacobian[:rows], jacobian[rows:]
        curvature = hessian + sparse.diags(abs(bounds).T @ (1 / softness[rows:]))
        system = sparse.bmat([[curvature, general.T], [general, sparse.diags(-softness[:rows])]])
        if (inverse := self._inverse(system.tocsr(), n)) is None:
            return None

        def solve(changes: Floats) -> _Step:
            wanted = -primal - np.append(np.zeros(first), changes / multipliers)
            pull = bounds.T @ (wanted[rows:] / softness[rows:]) - dual
            found = inverse(np.append(pull, wanted[:rows]))
            x = found[:n]
            moved = np.append(found[n:], (bounds @ x - wanted[rows:]) / softness[rows:])
            return _Step(x, moved, (changes - slacks * moved[first:]) / multipliers)

        return solve

    def _inverse(self, system: Any, n: int) -> Callable[[Floats], Floats] | None:
        """Regularized, it is quasi-definite, and so one order of pivots serves every step."""
        signs = np.where(np.arange(system.shape[0]) < n, 1.0, -1.0)
        regular, order = system + sparse.diags(_REGULARIZATION * signs), self._order
        if not np.isfinite(regular.data).all():
            return None
        try:
            factors = splu(
                (regular if order is None else regular[order][:, order]).tocsc(),
                "MMD_AT_PLUS_A" if order is None else "NATURAL",
                diag_pivot_thresh=1e-6,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            return None
        self._order = factors.perm_c.argsort() if order is None else order
        order = np.arange(len(signs)) if order is None else order
        self._work = 10 * tuning.INTERIOR_CALL_COST + tuning.FACTOR_ENTRY_COST * factors.nnz

        def inverse(wanted: Floats) -> Floats:
            found = np.zeros(len(wanted))
            for _ in range(3):
                found[order] += factors.solve((wanted - system @ found)[order])
            return found

        return inverse
