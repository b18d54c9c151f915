"""The messages of the method `cells`, and their comparison with ceilings: proofs/rules.md, "Cells".

Halving a variable's range gives sides with the numbers 1; 2, 3; 4, 5, 6, 7; and so on. A box or
a cell is one integer, which holds the number of each of its sides in a field of FIELD bits.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from operator import le

from certopt.checker.reading import Invalid, Reader, require

MOST_CELLS = 20_000_000
FIELD = 64
SIDE = 2**FIELD - 1
# Values at the corners. Bit k of a corner's number is set at the upper end of side k.
Corners = Sequence[float]


def whole_cell(size: int) -> int:
    return sum(1 << FIELD * axis for axis in range(size))


def halves(cell: int, axis: int) -> tuple[int, int]:
    """The upper half, then the lower."""
    shift = FIELD * axis
    side = cell >> shift & SIDE
    if side >> 52:
        raise Invalid("a cell is too small to halve")
    return cell + (side + 1 << shift), cell + (side << shift)


def _mean_down(a: float, b: float) -> float:
    """The greatest double that is at most the mean, short of overflow and underflow."""
    if a == b or -math.inf in (a, b):
        return min(a, b)
    total = a + b
    # Subtracting the larger of the two is exact, so one test fires if the sum was rounded up.
    if total - a > b or total - b > a:
        total = math.nextafter(total, -math.inf)
    half = total / 2
    return half if half + half <= total else math.nextafter(half, -math.inf)


def _on_halves(values: Corners, axis: int, sign: float) -> tuple[Corners, Corners]:
    """Values on the upper half and on the lower: rounded down, or up if the sign is -1."""
    upper, lower, bit = list(values), list(values), 1 << axis
    for v, x in enumerate(values):
        if not v & bit:
            upper[v] = lower[v | bit] = sign * _mean_down(sign * x, sign * values[v | bit])
    return upper, lower


class Message:
    """A tree of cells. Reading it verifies that no cell claims more than its halves do."""

    def __init__(self, reader: Reader, size: int) -> None:
        self.size = size
        # Parents come before their halves.
        self.claims: dict[int, Corners] = {}
        self._axes: dict[int, int] = {}
        pending: list[tuple[int, Corners]] = [(whole_cell(size), [])]
        while pending:
            cell, floor = pending.pop()
            self.claims[cell] = claim = tuple(islice(reader.stream, 2**size))
            require(len(self.claims) <= MOST_CELLS, "a message is too large")
            require(all(map(le, floor, claim)), "a message is higher on a cell than on its half")
            if (axis := reader.whole(-1, size - 1, "an axis")) >= 0:
                self._axes[cell] = axis
                pending += zip(halves(cell, axis), _on_halves(claim, axis, -1.0), strict=True)

    def too_high(self, ceilings: dict[int, Corners]) -> list[int]:
        """The leaves that claim more than a ceiling on them, or on a cell that contains them."""
        require(ceilings.keys() <= self.claims.keys(), "a box has no cell in its bag's message")
        leaves: list[int] = []
        pending: list[tuple[int, Corners]] = [(whole_cell(self.size), [math.inf] * 2**self.size)]
        while pending:
            cell, ceiling = pending.pop()
            if cell in ceilings:
                ceiling = list(map(min, ceiling, ceilings[cell]))
            if (axis := self._axes.get(cell)) is not None:
                pending += zip(halves(cell, axis), _on_halves(ceiling, axis, 1.0), strict=True)
            elif not all(map(le, self.claims[cell], ceiling)):
                leaves.append(cell)
        return leaves

    def containing(self, leaves: Iterable[int]) -> set[int]:
        """These leaves, and every cell that contains one of them."""
        cells = set(leaves)
        for cell, axis in reversed(self._axes.items()):
            if not cells.isdisjoint(halves(cell, axis)):
                cells.add(cell)
        return cells
