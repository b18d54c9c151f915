"""Tests that this thread's floating-point unit does what the error bounds assume."""

import math

from certopt.runtime.errors import CertoptError


def require_ieee_defaults() -> None:
    """Refuse unless rounding is to nearest and subnormals are kept.

    Another library can change either. The operands come from calls, so that Python cannot fold
    the sums when it compiles this file.
    """
    one, nudge, least = math.fabs(1.0), math.ldexp(3.0, -54), math.ulp(0.0)
    if not (one + nudge > one and -one - nudge < -one and one + nudge / 4 == one):
        raise CertoptError(
            "this thread's floating-point rounding mode is not round-to-nearest, so no bound "
            "could be trusted; restore it with fesetround(FE_TONEAREST)"
        )
    if not (least + least > 0 and math.ldexp(1.0, -1022) * (one / 2) > 0):
        raise CertoptError(
            "this thread flushes subnormal numbers to zero, so no bound could be trusted; "
            "a library built with -ffast-math usually switches that on"
        )
