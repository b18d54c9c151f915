"""Strategies that favour the inputs on which interval code goes wrong."""

import math
import sys
from collections.abc import Sequence

from hypothesis import strategies as st

from certopt.primitives.table import PRIMITIVES
from certopt.runtime.errors import CertoptError

Side = tuple[float, float]
Box = list[Side]

_LARGEST = sys.float_info.max
# Kinks, poles, edges of domains, overflow of exp, the end of the integers, and of the doubles.
_SIZES = (1.0, 0.5, 2.0, math.pi / 2, math.pi, 1 / math.e, 710.0, 2.0**53, 1e-300, 5e-324, _LARGEST)
_LANDMARKS = (0.0, *(sign * size for size in _SIZES for sign in (1, -1)))

_CONSTANTS = ("1", "2", "0", "(-1)", "0.5", "0.1", "3", "pi")
_EXTREME_CONSTANTS = ("1e20", "1e-20", "1e300", "1e-300", "1e400")
_UNARY = (
    "(-{0})",
    *(f"{op}({{0}})" for op, row in PRIMITIVES.items() if row.public and row.arity == 1),
    *(f"({{0}})^{k}" for k in ("2", "3", "4", "7", "0", "(-1)", "(-2)", "0.5", "1.5", "(-0.5)")),
    # An operand that occurs twice is one node of the graph, which rules must not mistake for two.
    "({0}*{0})",
    "({0} - {0})",
    "({0}*log({0}))",
    "(cos({0})*sin({0}))",
)
_BINARY = (
    *(f"({{0}} {symbol} {{1}})" for symbol in "+-*/+*"),
    "min({0}, {1})",
    "max({0}, {1})",
    "atan2({0}, {1})",
    # A node of the test is also a branch, and the other branch may be undefined where it is not taken.
    "where({0} < 1, {0}, {1})",
    "where({0} >= 0, sqrt({0}), {1})",
)


def numbers(lo: float = -math.inf, hi: float = math.inf) -> st.SearchStrategy[float]:
    """Finite doubles: ordinary ones, the ends, landmarks such as 0 and π/2, and their neighbours.

    Parameters
    ----------
    lo, hi : float, optional
        The range.

    Returns
    -------
    SearchStrategy of float

    Examples
    --------
    >>> from certopt.testing import numbers
    >>> from hypothesis import find
    >>> 1 <= find(numbers(1, 2), lambda x: True) <= 2
    True
    """
    least, most = max(float(lo), -_LARGEST), min(float(hi), _LARGEST)
    if not least <= most:
        raise CertoptError(f"no finite number lies between {lo} and {hi}")

    def clipped(x: float) -> float:
        return min(max(x, least), most) + 0.0

    special = st.sampled_from([*(x for x in _LANDMARKS if least < x < most), least, most])
    near = st.builds(math.nextafter, special, st.sampled_from([math.inf, -math.inf]))
    # Hypothesis's own floats crowd at the extremes, so an even spread is drawn as well.
    start, stop = (least, most) if most - least < 1e9 else (clipped(-10.0), clipped(10.0))
    even = st.integers(0, 1000).map(lambda k: start + (stop - start) * k / 1000)
    return st.one_of(st.floats(least + 0.0, most + 0.0), even, special, near).map(clipped)


@st.composite
def intervals(draw: st.DrawFn, lo: float = -math.inf, hi: float = math.inf) -> Side:
    """Intervals: points, narrow ones, wide ones, and unbounded ones where the range allows.

    Parameters
    ----------
    lo, hi : float, optional
        The range that they lie within.

    Returns
    -------
    SearchStrategy of (lo, hi)

    Examples
    --------
    >>> from certopt.testing import intervals
    >>> from hypothesis import find
    >>> find(intervals(0), lambda side: side[1] == float("inf"))[1]
    inf
    """
    a = draw(numbers(lo, hi))
    kind = draw(st.sampled_from(["narrow", "wide", "wide", "to an end"]))
    if kind == "narrow":
        width = draw(st.sampled_from([0.0, 2.0**-52, 2.0**-20, 2.0**-7, 0.25]))
        return a, float(min(a + width * max(abs(a), 1.0), hi, _LARGEST))
    if kind == "to an end":
        return draw(st.sampled_from([(a, float(hi)), (float(lo), a), (float(lo), float(hi))]))
    b = draw(numbers(lo, hi))
    return min(a, b), max(a, b)


def boxes(within: int | Sequence[Sequence[float]]) -> st.SearchStrategy[Box]:
    """Boxes, as lists of intervals.

    Parameters
    ----------
    within : int or sequence of (lo, hi)
        A number of variables, or a box that holds them all.

    Returns
    -------
    SearchStrategy of list of (lo, hi)

    Examples
    --------
    >>> from certopt.testing import boxes
    >>> from hypothesis import find
    >>> len(find(boxes(3), lambda box: True))
    3
    """
    sides = [(-math.inf, math.inf)] * within if isinstance(within, int) else within
    return st.tuples(*(intervals(lo, hi) for lo, hi in sides)).map(list)


def points(box: Sequence[Sequence[float]]) -> st.SearchStrategy[list[float]]:
    """Finite points of a box, often on its faces and corners.

    Parameters
    ----------
    box : sequence of (lo, hi)

    Returns
    -------
    SearchStrategy of list of float

    Examples
    --------
    >>> from certopt.testing import points
    >>> from hypothesis import find
    >>> find(points([(1, 1), (2, 2)]), lambda point: True)
    [1.0, 2.0]
    """
    return st.tuples(*(numbers(lo, hi) for lo, hi in box)).map(list)


def expressions(
    names: Sequence[str] = ("x",), *, depth: int = 3, extreme: bool = True
) -> st.SearchStrategy[str]:
    """Formula text with kinks, jumps, poles and edges of domains.

    Parameters
    ----------
    names : sequence of str, default ("x",)
        The variables.
    depth : int, default 3
        How deeply operations nest.
    extreme : bool, default True
        Whether some constants are near or past the range of doubles.

    Returns
    -------
    SearchStrategy of str

    Examples
    --------
    >>> from certopt.testing import expressions
    >>> from hypothesis import find
    >>> "t" in find(expressions(["t"]), lambda formula: "t" in formula)
    True
    """
    if not names:
        raise CertoptError("expressions need the name of at least one variable")
    constants = _CONSTANTS * 2 + (_EXTREME_CONSTANTS if extreme else ())

    @st.composite
    def formulas(draw: st.DrawFn, levels: int) -> str:
        kind = draw(st.integers(0, 9)) if levels else 0
        if kind == 0:
            return draw(st.sampled_from(names if draw(st.integers(0, 3)) < 3 else constants))
        first = draw(formulas(levels - 1))
        if kind < 5:
            return draw(st.sampled_from(_UNARY)).format(first)
        if kind < 9:
            return draw(st.sampled_from(_BINARY)).format(first, draw(formulas(levels - 1)))
        return f"(({first})^{draw(st.sampled_from(names))})"

    return formulas(depth)
