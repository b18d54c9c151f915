"""Bounds and lines that follow from w = a·b and from w = z², in integers."""

from certopt.checker.lifted.fixed import BITS, ONE, Box

# An interval whose ends may be None, in units.
Side = tuple[int | None, int | None]


def side_of(box: Box, column: int, sign: int = 1) -> Side:
    """Of sign times the column."""
    below, above = box[column], box[len(box) // 2 + column]
    below, above = (below, above) if sign > 0 else (above, below)
    return None if below is None else -below, above


def _is_below(x: Side, y: Side, most: int) -> bool:
    """Whether x·y <= most, which is in units squared. It is greatest at a corner."""
    for a, a_far in zip(x, (-1, 1), strict=True):
        for b, b_far in zip(y, (-1, 1), strict=True):
            if a is not None and b is not None:
                if a * b > most:
                    return False
            elif (rise := (a_far if a is None else a) * (b_far if b is None else b)) > 0 or (
                not rise and most < 0
            ):
                return False
    return True


def bounds_product(a: Side, b: Side, most: int) -> bool:
    return _is_below(a, b, most << BITS)


def bounds_factor(w: Side, b: Side, is_nonzero: bool, most: int) -> bool:
    """Whether w/b <= most, and w = a·b leaves a no other value."""
    (least, greatest), (lo, hi) = w, b
    holds_zero = all((x is None or x <= 0) and (y is None or y >= 0) for x, y in (w, b))
    if holds_zero and not is_nonzero:
        return False
    parts = ((greatest, lo, hi), tuple(None if x is None else -x for x in (least, hi, lo)))
    # For b > 0, w <= most·b must hold, and so -most·b <= -w.
    return all(
        (far is not None and far <= 0)
        or (top is not None and _is_below((-most, -most), (max(near or 0, 0), far), -top << BITS))
        for top, near, far in parts
    )


def bounds_square(z: Side, sign: int, most: int) -> bool:
    """Whether sign·z² <= most."""
    if sign > 0:
        return _is_below(z, z, most << BITS)
    nearest = max(z[0] or 0, -(z[1] or 0), 0)
    return -nearest * nearest <= most << BITS


def bounds_root(w: Side, z: Side, most: int) -> bool:
    """Whether z <= most, because all that is above that has a square outside w."""
    least, greatest = w
    if most >= 0 and greatest is not None and greatest << BITS <= most * most:
        return True
    return not (least is None or z[1] is None) and most * most <= least << BITS > z[1] * z[1]


def is_square_line(z: Side, is_whole: bool, sign: int, slope: int, intercept: int) -> bool:
    """Whether slope·z + intercept <= sign·z² on the side, or at its whole numbers."""
    lo, hi = z
    if sign < 0:
        places = [lo, hi]
    elif is_whole:
        places = [slope // (2 * ONE) * ONE + step for step in (0, ONE)]
    else:
        return 4 * (intercept << BITS) <= -slope * slope
    return all(x is not None and (sign * x - slope) * x >= intercept << BITS for x in places)
