"""Projecting a point on the constraints of a tiny problem, in dense steps. Nothing is verified."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from certopt.engines.base import Floats
from certopt.runtime import tuning


def project_densely(
    at: Callable[[Floats], tuple[Floats, Floats]], ranges: Floats, x: Floats, box: Floats
) -> Floats | None:
    """A point of the box near x that seems to be just inside every range.

    Newton's method, with least-norm steps on the constraints that have been violated.
    Variables stay on their bounds for as long as the others can do the work.
    """
    least, most = ranges
    lo, hi = box
    active, released = np.zeros(len(least), dtype=bool), False
    for _ in range(tuning.PROJECTION_STEPS):
        values, jacobian = at(x)
        if not np.isfinite(values).all():
            return None
        values, jacobian = values[1:], jacobian[1:]
        size = np.abs(jacobian) @ np.abs(x) + np.abs(values)
        inset = np.minimum(tuning.DENSE_MARGIN * size, (most - least) / 2)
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
            if (shortest := _shortest(matrix, wanted)) is None:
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


def _shortest(matrix: Floats, wanted: Floats) -> Floats | None:
    """The shortest step that comes as near to `matrix @ step == wanted` as any."""
    with suppress(np.linalg.LinAlgError):
        return np.asarray(np.linalg.lstsq(matrix, wanted, 1e-11)[0], float)
    return None
