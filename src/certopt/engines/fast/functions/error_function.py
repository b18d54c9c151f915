"""The kernel of the error function. proofs/kernels/claims.py proves its error bound."""

import numpy as np
from mpmath import libmp

from certopt.engines.fast.arithmetic import Interval, Result, odd, smooth
from certopt.engines.fast.coefficients import UNIT
from certopt.engines.fast.dispatch import kernel_of
from certopt.engines.fast.lanes import (
    Lanes,
    fma,
    gather,
    kernel,
    large_kernel,
    lesser,
    nearest_integer,
)
from certopt.engines.fast.rounding import widen

# erf is expanded about each multiple of 1/ERF_STEPS up to ERF_REACH, where it rounds to 1.
ERF_STEPS = 8
ERF_REACH = 6.0
ERF_TERMS = 13


def _erf_table() -> np.ndarray:
    """Row j: Taylor's coefficients about j/ERF_STEPS, by the recurrence of y'' = -2x y'."""
    rows = []
    for step in range(int(ERF_REACH * ERF_STEPS) + 1):
        centre, at = step / ERF_STEPS, libmp.from_float(step / ERF_STEPS)
        bell = libmp.mpf_exp(libmp.from_float(-centre * centre), 80)
        half_slope = libmp.mpf_div(bell, libmp.mpf_sqrt(libmp.mpf_pi(80), 80), 53, "n")
        row = [libmp.to_float(libmp.mpf_erf(at, 53, "n")), 2 * libmp.to_float(half_slope)]
        for n in range(2, ERF_TERMS):
            row.append(-2 * (centre * (n - 1) * row[-1] + (n - 2) * row[-2]) / (n * (n - 1)))
        rows.append(row[::-1])
    return np.ravel(rows)


ERF_SERIES = _erf_table()
# Relative to the computed value.
ERF_ERROR = 8 * UNIT


@kernel
def erf_series(step: Lanes, offset: Lanes) -> Lanes:
    """erf(step/ERF_STEPS + offset)."""
    start = step * ERF_TERMS
    total = gather(ERF_SERIES, start)
    for index in range(1, ERF_TERMS):
        total = fma(total, offset, gather(ERF_SERIES, start + index))
    return total


@kernel
def erf_core(x: Lanes) -> Lanes:
    """erf min(|x|, ERF_REACH)."""
    size = lesser(abs(x), ERF_REACH)
    step = nearest_integer(size * ERF_STEPS)
    return erf_series(step, size - step / ERF_STEPS)


@large_kernel
def _erf_bounds(x: Lanes) -> Interval:
    """Bounds on erf |x|. The upper one is 1 at ERF_REACH, so both hold past it."""
    lo, hi = widen(erf_core(x), ERF_ERROR)
    return lo, lesser(hi, 1.0)


@kernel_of("erf")
def erf(x: Interval) -> Result:
    lo, hi = odd(x, _erf_bounds(x[0]), _erf_bounds(x[1]))
    return smooth(lo, hi)
