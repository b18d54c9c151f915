"""Each error bound that a kernel claims, beside the bound that is proved for it.

Underflow is dealt with in proofs/rounding.md, "Underflow in the cores".
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import reductions
from balls import LEAST, U, largest, pieces, require, size
from flint import arb
from polynomials import accuracy

from certopt.engines.fast import arithmetic, cores
from certopt.engines.fast import coefficients as c
from certopt.engines.fast.functions import error_function, exponential

PIECES = 128


class Claim(NamedTuple):
    name: str
    proved: arb
    claimed: float

    @property
    def holds(self) -> bool:
        return bool(self.proved <= self.claimed)


# Each yields the claims of one kernel.
PROOFS: list[Callable[[], Iterator[Claim]]] = []


def proof(claims: Callable[[], Iterator[Claim]]) -> Callable[[], Iterator[Claim]]:
    PROOFS.append(claims)
    return claims


def _transcribes(kernel: Any, digest: str) -> None:
    """The proof that follows copies this kernel's steps, so it lapses when they change."""
    text = "".join(inspect.getsource(kernel.py_func).split())
    found = hashlib.sha256(text.encode()).hexdigest()[:12]
    require(found == digest, f"{kernel.__name__} has changed: redo its proof, then note {found}")


def _roundings(count: int) -> arb:
    """The relative error after so many roundings, in numerators or denominators."""
    return count * U / (1 - count * U)


def _ratio(error: arb, least: arb) -> arb:
    require(least > 0, "a value may vanish, so it has no relative error")
    return error / least


def _after_reduction(
    core: str, function: Any, slope: Any, order: int, reduction: reductions.Reduction
) -> tuple[arb, arb]:
    """The relative and absolute error of a core. `slope` bounds |f'(t)| / |t|**(order - 1)."""
    drift = reduction.relative * reduction.reach + reduction.absolute
    relative, absolute = [], []
    for piece in pieces(-reduction.reach, reduction.reach, PIECES):
        found = accuracy(lambda names, t: names[core](t), function, order, piece)
        steepest = size(slope(piece + arb(0, size(drift))))
        # The mean value theorem, at a point of size at most |r| (1 + relative) + absolute.
        spread = (1 + reduction.relative) ** (order - 1)
        relative.append(_ratio(found.error + steepest * spread * reduction.relative, found.least))
        absolute.append(steepest * reduction.absolute * (size(piece) + 2 * drift) ** (order - 1))
    return largest(relative), largest(absolute)


@proof
def exp() -> Iterator[Claim]:
    relative, absolute = _after_reduction(
        "expm1_core", lambda t: t.exp() - 1, arb.exp, 1, reductions.exp_reduction()
    )
    yield Claim("EXP_ERROR", relative, c.EXP_ERROR)
    yield Claim("EXP_REDUCTION_ERROR", absolute, c.EXP_REDUCTION_ERROR)
    require(arb(-c.EXP_REACH).exp() < LEAST / 4, "exp has not underflowed at its reach")
    require(c.EXP_REACH * c.INVERSE_LN2 < 2000, "half of k is not an exponent")


@proof
def sin_and_cos() -> Iterator[Claim]:
    moderate, huge = reductions.moderate_angle_reduction(), reductions.huge_angle_reduction()
    yield Claim("ANGLE_ERROR, moderate angles", moderate.absolute, c.ANGLE_ERROR)
    yield Claim("ANGLE_ERROR, huge angles", huge.absolute, c.ANGLE_ERROR)
    either = reductions.worst([moderate, huge])
    # So an r beyond twice ANGLE_ERROR has the sign of the true one.
    require(either.relative < 0.5 and either.reach < 0.8, "an angle is not reduced")
    sin = _after_reduction("sin_core", lambda t: t.sin(), arb.cos, 1, either)
    cos = _after_reduction("cos_minus_one_core", lambda t: t.cos() - 1, arb.sinc, 2, either)
    yield Claim("SIN_ERROR", sin[0], c.SIN_ERROR)
    yield Claim("COS_ERROR", cos[0], c.COS_ERROR)
    yield Claim("ANGLE_ERROR, in sin and cos", largest([sin[1], cos[1] + 2.0**-590]), c.ANGLE_ERROR)


def _odd_series_error(series: tuple[float, ...], function: Any, piece: arb) -> arb:
    """Per unit of |t|, with no addend. An addend adds U times its size."""
    return accuracy(lambda names, t: names["odd_series"](series, t, 0.0), function, 1, piece).error


@proof
def log() -> Iterator[Claim]:
    _transcribes(cores.log_core, "a6663d2a59d0")
    # With m in [SQRT2/2, SQRT2], Sterbenz's lemma makes f and f - 2s exact.
    require(1.25 < c.SQRT2 < 1.5, "m is not near 1")
    ends = [(m - 1) / (m + 1) for m in (arb(c.SQRT2) / 2, arb(c.SQRT2))]
    reach = largest(ends) * (1 + _roundings(2))
    ln2, square = arb.const_log2(), reach * reach
    # From here on, sizes and errors are per unit of |s|. The true quotient is s + d.
    d = _roundings(2)
    # The addend is 2d (1 + s²) after five roundings; 2 atanh has the slope 2/(1 - s²).
    addend = 2 * d * (1 + square) * (1 + _roundings(5))
    addend_error = 2 * d * (square**2 / (1 - square) + _roundings(5) * (1 + square) + 4 * d)
    series_error = largest(
        _odd_series_error(c.LOG_SERIES, lambda s: ((1 + s) / (1 - s)).log() - 2 * s, piece)
        for piece in pieces(-reach, reach, PIECES)
    )
    rest_error = series_error + U * addend + addend_error
    rest = 2 * reach.atanh() / reach - 2 + series_error + 2 * addend
    # With k = 0, high + low is exactly 2s + rest.
    near_one = _ratio(rest_error, 2 - rest)
    # Otherwise three more sums are rounded. The error is at most a |k| + b, and the logarithm
    # at least |k| ln 2 - b', so |k| = 1 is the worst.
    constant_low = (abs(c.LN2[1]) + U * c.LN2[0]) * (1 + U)
    small = (U * (c.LN2[0] * (1 + U) + 2 * reach) + constant_low) * (1 + U)
    error = size(ln2 - c.LN2[0] - c.LN2[1]) + U * (constant_low + 2 * small)
    error += (rest_error + U * rest) * reach
    elsewhere = _ratio(error, ln2 - (2 + rest + rest_error) * reach - error)
    yield Claim("LOG_ERROR", largest([near_one, elsewhere]) * (1 + U), c.LOG_ERROR)


@proof
def real_power() -> Iterator[Claim]:
    _transcribes(exponential._corner, "1fa62f231d6b")
    # Per unit of |t|. The tail is y low plus the exact error of t, then the push to one side.
    product = 1 + U
    tail = (U * product + U) * (1 + U)
    pushed = (tail + c.POW_ERROR * (1 + U)) * (1 + U)
    underflow = 4 * LEAST / c.POW_TINY
    require(pushed + underflow <= reductions.EXP_TAIL, "the tail is too large for exp_core")
    error = c.LOG_ERROR * product + U * (tail + pushed + c.POW_ERROR) + underflow
    yield Claim("POW_ERROR", error, c.POW_ERROR)


def _atan_case(lo: arb, hi: arb, share: float, roundings: int) -> arb:
    """The relative error where t lies in [lo, hi] and took so many roundings."""
    drift, addend = _roundings(roundings), size(arb(c.HALF_PI[1]) * share)
    constant = size((arb.pi() / 2 - c.HALF_PI[0] - c.HALF_PI[1]) * share)
    errors = []
    for exact in pieces(lo, hi, PIECES):
        t = exact * (1 + arb(0, size(drift)))
        series = _odd_series_error(c.ATAN_SERIES, lambda t: t.atan() - t, t)
        if share:
            error = (series + drift * (1 + drift) / (1 + t * t)) * size(t) + U * addend + LEAST
            error += U * (size(t.atan()) + addend + error) + constant
            least = (share * arb.pi() / 2 + exact.atan()).abs_lower() - error
            errors.append(U + _ratio(error, least * (1 - U)))
        else:
            # The last sum adds 0, and atan(t)/t is at least 1 - t²/3.
            errors.append(U + _ratio(series, (1 - size(t) ** 2 / 3 - series) * (1 - U)))
    return largest(errors)


@proof
def atan() -> Iterator[Claim]:
    _transcribes(cores.atan_core, "f395bb418e60")
    first, second = arb(c.TAN_EIGHTH), arb(c.TAN_THREE_EIGHTHS)
    cases = [
        _atan_case(arb(0), first, 0.0, 0),
        _atan_case((first - 1) / (first + 1), (second - 1) / (second + 1), 0.5, 3),
        _atan_case(-1 / second, arb(0), 1.0, 1),
    ]
    yield Claim("ATAN_ERROR", largest(cases), c.ATAN_ERROR)


def _erf_row(step: int) -> arb:
    centre, half = arb(step) / error_function.ERF_STEPS, arb(0.5) / error_function.ERF_STEPS
    found = [
        accuracy(
            lambda names, t: names["erf_series"](step, t),
            lambda t: (t + centre).erf(),
            0 if step else 1,
            piece,
            error_function,
        )
        for piece in pieces(-half, half, 4)
    ]
    # The first row needs twice the room, for subnormal results.
    return largest(_ratio(one.error, one.least) for one in found) * (1 if step else 2)


@proof
def erf() -> Iterator[Claim]:
    _transcribes(error_function.erf_core, "64e9d23b487b")
    # Then the step is exact, and by Sterbenz's lemma so is the offset.
    require(error_function.ERF_STEPS.bit_count() == 1, "ERF_STEPS is not a power of two")
    steps = range(round(error_function.ERF_REACH * error_function.ERF_STEPS) + 1)
    yield Claim("ERF_ERROR", largest(_erf_row(step) for step in steps), error_function.ERF_ERROR)
    # Past the reach the value at the reach stands in, so 1 must be within the claim too.
    yield Claim(
        "ERF_ERROR, past the reach",
        _erf_row(steps[-1]) + 2 * arb(error_function.ERF_REACH).erfc(),
        error_function.ERF_ERROR,
    )


def _erfcx_row(step: int) -> arb:
    centre, half = arb(step) / error_function.ERFC_STEPS, arb(0.5) / error_function.ERFC_STEPS
    found = [
        accuracy(
            lambda names, t: names["erfcx_series"](step, t),
            lambda t: ((t + centre) * (t + centre)).exp() * (t + centre).erfc(),
            0,
            piece,
            error_function,
        )
        for piece in pieces(-half if step else arb(0), half, 4)
    ]
    return largest(_ratio(one.error, one.least) for one in found)


@proof
def erfc() -> Iterator[Claim]:
    _transcribes(error_function._erfc_bounds, "abbe6b002888")
    _transcribes(exponential.gaussian_bounds, "dc7e333885dd")
    reach, tiny = arb(error_function.ERFC_REACH), arb(error_function.ERFC_TINY)
    # Then the step is exact, and by Sterbenz's lemma so is the offset.
    require(error_function.ERFC_STEPS.bit_count() == 1, "ERFC_STEPS is not a power of two")
    # The rounding error of x² is a multiple of the square of x's last place, so it is a double.
    require((tiny * U) ** 2 >= LEAST, "the error of a square may underflow")
    require(U <= reductions.EXP_TAIL, "the tail is too large for exp_core")
    require(reach * reach * (1 + U) <= c.EXP_REACH, "a square is past the reach of exp")
    require(reach.erfc() < LEAST, "erfc has not underflowed at its reach")
    steps = range(round(error_function.ERFC_REACH * error_function.ERFC_STEPS) + 1)
    errors = [_erfcx_row(step) for step in steps]
    yield Claim("ERFCX_ERROR", largest(errors), error_function.ERFCX_ERROR)
    # Below ERFC_TINY the bounds at 0 stand in. The true value is less, by a factor of 1 - erf x.
    yield Claim(
        "ERFCX_ERROR, near 0",
        errors[0] + (1 + errors[0]) * tiny.erf(),
        error_function.ERFCX_ERROR,
    )


@proof
def integer_power() -> Iterator[Claim]:
    _transcribes(arithmetic.power_bounds, "081535431ea9")
    # Relative to high² or high x. A step starts with |low| <= U high, and ends with an exact sum.
    underflow = 4 * LEAST / c.POWER_EXACT_ABOVE
    square_low = (2 * U + U) * (1 + U) / (1 - U)
    squaring = (U * U + U * (2 * U + U) + underflow) / (1 - U) ** 2
    multiplying = (U * (square_low + U) + underflow) / (1 - square_low)
    # By induction x**k has been through at most k - 1 such factors; k is a 32-bit integer.
    step = largest([squaring, multiplying])
    per_unit = step / (1 - 2**31 * step) ** 2
    yield Claim("POWER_ERROR", per_unit * (1 + _roundings(4)), c.POWER_ERROR)
    # Four operations in each of 31 steps lose at most half of the least double each. Only a tiny
    # high loses any, so later steps shrink the loss. The slack itself may lose as much again.
    yield Claim("POWER_UNDERFLOW", 31 * 4 * LEAST, c.POWER_UNDERFLOW)
    # A product that overflows has a true value at least this far up.
    require((1 - 2**31 * per_unit) * (1 - square_low) * (1 - U) > 1 - 2.0**-50, "overflow")


@proof
def constants() -> Iterator[Claim]:
    ln2 = arb.const_log2()
    for name, value in ("INVERSE_E", arb(-1).exp()), ("LN2", ln2), ("PI", arb.pi()):
        lo, hi = getattr(c, f"{name}_BOUNDS")
        require(lo < value < hi, f"{name}_BOUNDS miss their constant")
    room = min((ln2 - c.LN2_BOUNDS[0]).lower(), (c.LN2_BOUNDS[1] - ln2).lower())
    # asinh x and acosh x are within 1/x² of log 2x, which is within 1/x of log(1 + x) + ln 2.
    yield Claim("HYPERBOLIC_FAR, error/room", 2 / arb(c.HYPERBOLIC_FAR) / room, 1.0)
