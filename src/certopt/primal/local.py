"""Unverified local methods for constrained problems."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from certopt.engines.base import Floats
from certopt.engines.system import System
from certopt.primal.descent import ScaledProblem, descend
from certopt.runtime import tuning

# Keeps the sparse system regular where the rows, which have length about 1, are dependent.
_DAMPING = 1e-14


class _Halt(Exception):
    pass


class LocalSolver:
    def __init__(self, system: System, ranges: Floats, halted: Callable[[], bool]) -> None:
        self._system = system
        self._ranges = ranges
        self._halted = halted
        self.work = 0.0

    def _at(self, x: Floats) -> tuple[Floats, Floats]:
        system = self._system
        self.work += (
            tuning.JACOBIAN_CALL_COST
            + 8 * len(system.jacobian_tape)
            + system.n**2 * len(system.roots)
        )
        values, jacobian = system.at(x)
        return values, np.nan_to_num(jacobian, nan=0.0, posinf=1e15, neginf=-1e15)

    def project(self, x: Floats, box: Floats, margin: float) -> Floats | None:
        """A point of the box near x that seems to be inside every range by a relative margin.

        Newton's method, with least-norm steps on the constraints that have been violated.
        Variables stay on their bounds for as long as the others can do the work.
        """
        least, most = self._ranges
        lo, hi = box
        active, released = np.zeros(len(least), dtype=bool), False
        for _ in range(tuning.PROJECTION_STEPS):
            values, jacobian = self._at(x)
            if not np.isfinite(values).all() or self._halted():
                return None
            values, jacobian = values[1:], jacobian[1:]
            size = np.abs(jacobian) @ np.abs(x) + np.abs(values)
            inset = np.minimum(margin * size, (most - least) / 2)
            miss = np.clip(values, least + inset, most - inset) - values
            if (np.abs(miss) <= np.where(least == most, 8e-16 * size, inset / 2)).all():
                return x
            active |= (miss != 0) | (least == most)
            scale = (np.abs(x) + 1e-3) * ((lo < hi) if released else (lo < x) & (x < hi))
            for _ in range(4):
                matrix = jacobian[active] * scale
                largest = np.abs(matrix).max(axis=1, initial=0)
                norms = np.maximum(largest, 1e-6 * size[active] + 1e-300)
                matrix, wanted = matrix / norms[:, None], miss[active] / norms
                # LAPACK complains of such input on standard output.
                if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
                    return None
                if self._halted() or (shortest := _least_norm(matrix, wanted)) is None:
                    return None
                step = scale * shortest
                blocked = ((x <= lo) & (step < 0)) | ((x >= hi) & (step > 0))
                if not blocked.any():
                    break
                scale = scale * ~blocked
            left = np.abs(jacobian[active] @ step - miss[active]) / norms
            released |= bool(left.max() > 0.5 * np.abs(miss[active] / norms).max())
            x = np.clip(x + step, lo, hi)
            if not np.isfinite(x).all():
                return None
        return x if (np.abs(miss) <= 1e-11 * size + 1e-14).all() else None

    def minimise(self, x: Floats, box: Floats, negligible: float) -> Floats:
        """Descend from x, on the variables that the box leaves free."""
        free = box[0] < box[1]
        values, jacobian = self._at(x)
        if not free.any() or not np.isfinite(values).all():
            return x
        scale = np.clip(np.abs(x), np.minimum(box[1] - box[0], 1.0), None)[free]
        norms = np.abs(jacobian[:, free] * scale).max(axis=1)
        norms = np.where(norms > 0, np.clip(norms, 1e-3, None), 1.0)
        matters = np.isin(np.arange(len(values)), self._system.rows[free[self._system.columns]])[1:]
        cache: dict[bytes, tuple[Floats, Floats]] = {}
        point = x.copy()

        def at(y: Floats) -> tuple[Floats, Floats]:
            if (key := y.tobytes()) not in cache:
                if self._halted() or not np.isfinite(y).all():
                    raise _Halt
                point[free] = np.clip(y * scale, *box[:, free])
                values, jacobian = self._at(point)
                cache.clear()
                cache[key] = (
                    np.nan_to_num(values / norms, nan=1e20),
                    jacobian[:, free] * scale / norms[:, None],
                )
            return cache[key]

        rows, bounds = np.arange(1, len(values))[matters], (box[:, free] / scale).T
        equal = (self._ranges[0] > -np.inf)[matters]
        problem = ScaledProblem(at, bounds, rows[~equal], rows[equal])
        precision = min(1e-9, max(negligible / norms[0], 1e-15))
        with warnings.catch_warnings(), suppress(_Halt):
            # Only these, because with several threads the filter can outlive the block.
            warnings.filterwarnings("ignore", module=r"scipy\.optimize|certopt\.primal")
            at(descend(problem, x[free] / scale, precision))
        self.work += 8 * tuning.JACOBIAN_CALL_COST
        return point


def _least_norm(matrix: Floats, wanted: Floats) -> Floats | None:
    """The shortest step that comes as near to `matrix @ step == wanted` as any."""
    rows, columns = matrix.shape
    with suppress(np.linalg.LinAlgError, RuntimeError):
        if rows * columns * min(rows, columns) <= tuning.LARGEST_DENSE_STEP:
            return np.asarray(np.linalg.lstsq(matrix, wanted, 1e-11)[0], float)
        from scipy import sparse
        from scipy.sparse.linalg import splu

        a = sparse.csr_array(matrix)
        blocks = [[sparse.eye_array(columns), a.T], [a, -_DAMPING * sparse.eye_array(rows)]]
        factors = splu(sparse.block_array(blocks, format="csc"))
        return factors.solve(np.concatenate((np.zeros(columns), wanted)))[:columns]
    return None
