"""Interval kernels for conditions, conditionals and staircases: proofs/jumps.md."""

from certopt.engines.fast.arithmetic import Interval, Result, holds_zero
from certopt.engines.fast.lanes import Lanes, Mask, floor, greater, kernel, lesser, where
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY, PARTIAL, SMOOTH


@kernel
def _stepped(lo: Lanes, hi: Lanes, touches: Mask) -> Result:
    return lo, hi, where(lo < hi, DEFINED, where(touches, CONTINUOUS, SMOOTH))


@kernel
def round_down(x: Interval) -> Result:
    return _stepped(floor(x[0]), floor(x[1]), floor(x[0]) == x[0])


@kernel
def round_up(x: Interval) -> Result:
    return _stepped(-floor(-x[0]), -floor(-x[1]), floor(x[1]) == x[1])


@kernel
def _sign(x: Lanes) -> Lanes:
    return where(x < 0.0, -1.0, where(x > 0.0, 1.0, 0.0))


@kernel
def sign(x: Interval) -> Result:
    return _stepped(_sign(x[0]), _sign(x[1]), holds_zero(x))


@kernel
def _truth(surely: Mask, perhaps: Mask, touches: Mask) -> Result:
    return _stepped(where(surely, 1.0, 0.0), where(perhaps, 1.0, 0.0), touches)


@kernel
def less_than(x: Interval, y: Interval) -> Result:
    return _truth(x[1] < y[0], x[0] < y[1], x[0] == y[1])


@kernel
def equal(x: Interval, y: Interval) -> Result:
    meets = (x[0] <= y[1]) & (y[0] <= x[1])
    return _truth((x[0] == y[1]) & (x[1] == y[0]), meets, meets)


@kernel
def conditional(
    c: Interval, x: Interval, y: Interval, test: Lanes, first: Lanes, second: Lanes
) -> Result:
    """x where c >= ½, and otherwise y. The last three arguments are their decorations."""
    holds, fails = c[0] >= 0.5, c[1] < 0.5
    only_x = holds | (~fails & (second == EMPTY))
    only_y = fails | (~holds & (first == EMPTY))
    lo = where(only_x, x[0], where(only_y, y[0], lesser(x[0], y[0])))
    hi = where(only_x, x[1], where(only_y, y[1], greater(x[1], y[1])))
    own = greater(where(test == DEFINED, CONTINUOUS, test), where(c[0] == 0.5, CONTINUOUS, SMOOTH))
    decided = greater(own, where(holds, first, second))
    either = greater(lesser(first, second), lesser(greater(first, second), PARTIAL))
    return lo, hi, where(holds | fails, decided, greater(greater(test, DEFINED), either))
