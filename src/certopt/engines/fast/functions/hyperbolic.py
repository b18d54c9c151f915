"""Interval kernels for the hyperbolic functions and their inverses."""

from math import inf

from certopt.engines.fast import coefficients as c
from certopt.engines.fast.arithmetic import (
    Interval,
    Result,
    closed_domain,
    magnitude,
    odd,
    open_domain,
    smooth,
)
from certopt.engines.fast.cores import two_sum
from certopt.engines.fast.dispatch import kernel_of
from certopt.engines.fast.functions.exponential import expm1_bounds, log_bounds
from certopt.engines.fast.lanes import Lanes, greater, kernel, large_kernel, lesser, spread, where
from certopt.engines.fast.rounding import (
    add_down,
    add_up,
    div_down,
    div_up,
    mul_down,
    mul_up,
    sqrt_down,
    sqrt_up,
)


@large_kernel
def _growth(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Bounds on g = expm1 |x|, then on g/(g + 1), which increases with g."""
    lo, hi = expm1_bounds(abs(x))
    lo, one = greater(lo, 0.0), spread(1.0)
    share_hi = where(hi < inf, div_up(hi, add_down(hi, one)), 1.0)
    return lo, hi, div_down(lo, add_up(lo, one)), share_hi


@kernel
def _sinh_bounds(x: Lanes) -> Interval:
    """sinh |x| = (g + g/(g + 1))/2."""
    lo, hi, share_lo, share_hi = _growth(x)
    return mul_down(add_down(lo, share_lo), spread(0.5)), mul_up(add_up(hi, share_hi), spread(0.5))


@kernel_of("sinh")
def sinh(x: Interval) -> Result:
    lo, hi = odd(x, _sinh_bounds(x[0]), _sinh_bounds(x[1]))
    return smooth(lo, hi)


@kernel_of("cosh")
def cosh(x: Interval) -> Result:
    """cosh x = 1 + g (g/(g + 1))/2."""
    near, far = magnitude(x)
    (lo, _, share_lo, _), (_, hi, _, share_hi) = _growth(near), _growth(far)
    one, half = spread(1.0), spread(0.5)
    return smooth(
        add_down(one, mul_down(mul_down(lo, share_lo), half)),
        add_up(one, mul_up(mul_up(hi, share_hi), half)),
    )


@large_kernel
def _tanh_bounds(x: Lanes) -> Interval:
    """tanh |x| = g/(g + 2) with g = expm1 2|x|. At 40 it is within the last place of 1."""
    lo, hi = expm1_bounds(2.0 * lesser(abs(x), 40.0))
    lo, two = greater(lo, 0.0), spread(2.0)
    return div_down(lo, add_up(lo, two)), lesser(div_up(hi, add_down(hi, two)), 1.0)


@kernel_of("tanh")
def tanh(x: Interval) -> Result:
    lo, hi = odd(x, _tanh_bounds(x[0]), _tanh_bounds(x[1]))
    return smooth(lo, hi)


@large_kernel
def _log1p_bounds(x: Lanes) -> Interval:
    """For x >= 0. With 1 + x = w (1 + d), d is tiny, and d - d² <= log(1 + d) <= d."""
    w, error = two_sum(spread(1.0), x)
    error = where(x < inf, error, 0.0)
    lo, hi = log_bounds(w)
    d = div_down(error, w)
    return add_down(lo, add_down(d, mul_down(-d, d))), add_up(hi, div_up(error, w))


@large_kernel
def _area_bounds(x: Lanes, excess: Interval) -> Interval:
    """Bounds on log(1 + excess), or for a far x, whose excess may have overflowed, on log 2x."""
    far = x >= c.HYPERBOLIC_FAR
    lo, hi = _log1p_bounds(where(far, x, excess[0]))[0], _log1p_bounds(where(far, x, excess[1]))[1]
    return add_down(lo, where(far, c.LN2_BOUNDS[0], 0.0)), add_up(
        hi, where(far, c.LN2_BOUNDS[1], 0.0)
    )


@large_kernel
def _asinh_bounds(x: Lanes) -> Interval:
    """asinh x = log(1 + x + x²/(1 + sqrt(1 + x²))), for x >= 0."""
    one, least, most = spread(1.0), mul_down(x, x), mul_up(x, x)
    lo = add_down(x, div_down(least, add_up(one, sqrt_up(add_up(one, most)))))
    hi = add_up(x, div_up(most, add_down(one, sqrt_down(add_down(one, least)))))
    return _area_bounds(x, (lo, hi))


@kernel_of("asinh")
def asinh(x: Interval) -> Result:
    lo, hi = odd(x, _asinh_bounds(abs(x[0])), _asinh_bounds(abs(x[1])))
    return smooth(lo, hi)


@large_kernel
def _acosh_bounds(x: Lanes) -> Interval:
    """acosh x = log(1 + (x - 1) + sqrt((x - 1)(x + 1))), for x >= 1."""
    one = spread(1.0)
    least, most = add_down(x, -one), add_up(x, -one)
    lo = add_down(least, sqrt_down(mul_down(least, add_down(x, one))))
    hi = add_up(most, sqrt_up(mul_up(most, add_up(x, one))))
    return _area_bounds(x, (lo, hi))


@kernel_of("acosh")
def acosh(x: Interval) -> Result:
    decoration = closed_domain(x[0] == 1.0, x[0] < 1.0, x[1] < 1.0)
    return _acosh_bounds(greater(x[0], 1.0))[0], _acosh_bounds(greater(x[1], 1.0))[1], decoration


@large_kernel
def _atanh_bounds(x: Lanes) -> Interval:
    """atanh |x| = log(1 + 2|x|/(1 - |x|))/2; from 1 on, the upper bound is inf."""
    one, half, size = spread(1.0), spread(0.5), lesser(abs(x), 1.0)
    lo = _log1p_bounds(div_down(2.0 * size, add_up(one, -size)))[0]
    hi = _log1p_bounds(div_up(2.0 * size, add_down(one, -size)))[1]
    return mul_down(lo, half), mul_up(hi, half)


@kernel_of("atanh")
def atanh(x: Interval) -> Result:
    lo, hi = odd(x, _atanh_bounds(x[0]), _atanh_bounds(x[1]))
    return lo, hi, open_domain((x[0] <= -1.0) | (x[1] >= 1.0), (x[0] >= 1.0) | (x[1] <= -1.0))
