"""The constants that the elementary kernels share, and the error bound that each kernel claims.

proofs/kernels derives the bounds from these very values. The polynomials are Taylor's, highest
power first: a term or two longer than minimax ones, and with remainders anyone can check.
"""

from fractions import Fraction
from math import factorial

import numpy as np
from mpmath import libmp

from certopt.reference.ends import to_fraction

UNIT = 2.0**-53


def _split(value: Fraction, parts: int) -> tuple[float, ...]:
    """Doubles that sum to the value, each the nearest to what the others leave."""
    doubles = []
    for _ in range(parts):
        doubles.append(float(value))
        value -= Fraction(doubles[-1])
    return tuple(doubles)


_PI = to_fraction(libmp.mpf_pi(1300))
LN2 = _split(to_fraction(libmp.mpf_ln2(200)), 2)
HALF_PI = _split(_PI / 2, 3)
INVERSE_LN2 = 1 / LN2[0]
INVERSE_HALF_PI = 1 / HALF_PI[0]

# expm1 r = r + r² P(r) for |r| <= ln(2)/2.
EXP_SERIES = tuple(1 / factorial(k) for k in range(14, 1, -1))
# Past ±EXP_REACH every result has overflowed or underflowed.
EXP_REACH = 1000.0
# |expm1(r) - p| <= EXP_ERROR |p| + EXP_REDUCTION_ERROR |k|, where x = k ln 2 + r.
EXP_ERROR = 4 * UNIT
EXP_REDUCTION_ERROR = 2.0**-90

# log m = 2s + s³ P(s²), where s = (m - 1)/(m + 1) and 1/√2 <= m <= √2.
LOG_SERIES = tuple(2 / k for k in range(25, 1, -2))
SQRT2 = 2**0.5
# |log x - (high + low)| <= LOG_ERROR |high|.
LOG_ERROR = UNIT / 8
# Of y log x as t + tail, relative to t. Below POW_TINY, t may have underflowed.
POW_ERROR = 1.125 * LOG_ERROR
POW_TINY = 2.0**-900

# Doubles on either side of 1/e, where x log x is least, of ln 2, and of π.
INVERSE_E_BOUNDS = (0.3678794411714423, 0.36787944117144233)
LN2_BOUNDS = (0.6931471805599453, 0.6931471805599454)
PI_BOUNDS = (3.141592653589793, 3.1415926535897936)
# From here on, asinh x and acosh x are log(1 + x) + ln 2 to within the room in LN2_BOUNDS.
HYPERBOLIC_FAR = 2.0**60

# sin r = r + r³ P(r²) and cos r = 1 + r² Q(r²), for |r| <= π/4.
SIN_SERIES = tuple((-1) ** (k // 2) / factorial(k) for k in range(17, 1, -2))
COS_SERIES = tuple((-1) ** (k // 2) / factorial(k) for k in range(18, 0, -2))
# Of sin r, and of cos r - 1, relative to the computed value.
SIN_ERROR = 4 * UNIT
COS_ERROR = 8 * UNIT
# What reducing an angle by a multiple of π/2 adds to each, and to r beyond 2 UNIT |r|.
ANGLE_ERROR = 2.0**-98
# Larger angles are reduced with TURNS.
MODERATE_ANGLE_BITS = 30


def _turn_table() -> np.ndarray:
    """Row e - MODERATE_ANGLE_BITS: 2**(e - 52) * 2/π modulo 4, in [-2, 2], as three doubles."""
    bits = 1250
    scaled = int(2 / _PI * 2**bits)
    table = np.empty((1024 - MODERATE_ANGLE_BITS, 3))
    for row in range(len(table)):
        window = scaled >> (bits - 200 - (row + MODERATE_ANGLE_BITS - 52))
        rest = (window + 2**201) % 2**202 - 2**201
        for part in range(3):
            table[row, part] = float(rest) * 2.0**-200
            rest -= int(float(rest))
    return table.ravel()


TURNS = _turn_table()

# atan t = t + t³ P(t²) for |t| <= tan(π/8).
ATAN_SERIES = tuple((-1) ** (k // 2) / k for k in range(43, 1, -2))
TAN_EIGHTH = SQRT2 - 1
TAN_THREE_EIGHTHS = SQRT2 + 1
# Relative to the computed value, on the whole line.
ATAN_ERROR = 6 * UNIT

# Integer powers are computed as high + low. Per unit of the exponent, the error relative to
# high is at most POWER_ERROR; underflow adds at most POWER_UNDERFLOW.
POWER_ERROR = 2.0**-98
POWER_UNDERFLOW = 2.0**-1060
# Above this, no partial product lost a bit to underflow.
POWER_EXACT_ABOVE = 2.0**-900
