"""The kernels of erf and erfc. proofs/kernels/claims.py proves their error bounds."""

import numpy as np
from mpmath import libmp

from certopt.engines.fast.arithmetic import Interval, Result, odd, smooth
from certopt.engines.fast.coefficients import UNIT
from certopt.engines.fast.dispatch import kernel_of
from certopt.engines.fast.functions.exponential import gaussian_bounds
from certopt.engines.fast.lanes import (
    Lanes,
    fma,
    gather,
    kernel,
    large_kernel,
    lesser,
    nearest_integer,
    spread,
    where,
)
from certopt.engines.fast.rounding import add_down, add_up, mul_down, mul_up, widen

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


# For x >= 0, erfc x = exp(-x²) erfcx x. The second factor varies slowly, and is expanded about
# each multiple of 1/ERFC_STEPS up to ERFC_REACH, where erfc is below the least positive double.
ERFC_STEPS = 4
ERFC_REACH = 27.25
ERFC_TERMS = 15
# A smaller argument counts as 0, so that its square cannot underflow.
ERFC_TINY = 2.0**-100


def _erfcx_table() -> np.ndarray:
    """Row j: Taylor's coefficients about j/ERFC_STEPS, by the recurrence of y' = 2x y - 2/√π."""
    # The recurrence cancels heavily, so it runs on integers scaled by 2**bits.
    bits = 128
    root_pi = libmp.mpf_sqrt(libmp.mpf_pi(bits), bits)
    constant = libmp.to_fixed(libmp.mpf_rdiv_int(2, root_pi, bits), bits)
    rows = []
    for step in range(int(ERFC_REACH * ERFC_STEPS) + 1):
        at = libmp.from_float(step / ERFC_STEPS)
        scaled = libmp.mpf_mul(libmp.mpf_erfc(at, bits), libmp.mpf_exp(libmp.mpf_mul(at, at), bits))
        value = libmp.to_fixed(scaled, bits)
        row = [value, 2 * step * value // ERFC_STEPS - constant]
        for n in range(2, ERFC_TERMS):
            row.append(2 * (step * row[-1] // ERFC_STEPS + row[-2]) // n)
        rows.append([int(term) / 2**bits for term in reversed(row)])
    return np.ravel(rows)


ERFCX_SERIES = _erfcx_table()
# Relative to the computed value.
ERFCX_ERROR = 3 * UNIT


@kernel
def erfcx_series(step: Lanes, offset: Lanes) -> Lanes:
    """erfcx(step/ERFC_STEPS + offset)."""
    start = step * ERFC_TERMS
    total = gather(ERFCX_SERIES, start)
    for index in range(1, ERFC_TERMS):
        total = fma(total, offset, gather(ERFCX_SERIES, start + index))
    return total


@large_kernel
def _erfc_bounds(x: Lanes) -> Interval:
    """Bounds on erfc |x|. The lower one is 0 at ERFC_REACH, so both hold past it."""
    size = where(abs(x) < ERFC_TINY, 0.0, lesser(abs(x), ERFC_REACH))
    step = nearest_integer(size * ERFC_STEPS)
    lo, hi = widen(erfcx_series(step, size - step / ERFC_STEPS), ERFCX_ERROR)
    least, most = gaussian_bounds(size)
    return mul_down(lo, least), lesser(mul_up(hi, most), 1.0)


@kernel_of("erfc")
def erfc(x: Interval) -> Result:
    """It decreases, and erfc(-x) = 2 - erfc x. At 0 both ends use the upper bound, which is 1."""
    left, right = _erfc_bounds(x[0]), _erfc_bounds(x[1])
    two = spread(2.0)
    lo = where(x[1] > 0.0, right[0], add_down(two, -right[1]))
    hi = where(x[0] < 0.0, add_up(two, -left[0]), left[1])
    return smooth(lo, hi)
