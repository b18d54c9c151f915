"""A lemma's lifting, verified: its first box, its rows and its relations."""

import math

from certopt.checker.lifted.columns import Columns
from certopt.checker.lifted.curves import Curves
from certopt.checker.lifted.expansion import Expansion
from certopt.checker.lifted.fixed import BITS, LARGEST, SMALLEST, Box, Row, fixed_end
from certopt.checker.lifted.relations import read_relation
from certopt.checker.lifted.stated_rows import StatedRows
from certopt.checker.subject import Subject

# The doubles on either side of π.
_PI = float.fromhex("0x1.921fb54442d18p+1"), float.fromhex("0x1.921fb54442d19p+1")


def _widened(most: float) -> float:
    if abs(most) < SMALLEST:
        return SMALLEST if most > 0 else 0.0
    return max(most, -LARGEST) if most <= LARGEST else math.inf


class System:
    """At each point that counts, the columns lie in `box` and meet every row and relation."""

    def __init__(self, s: Subject) -> None:
        self.columns = columns = Columns(s)
        expansion, self.n = Expansion(s, columns), len(columns)
        for column in range(self.n):
            columns.require_defined(column)
        expansion.hold_to_ends()
        self.stated = StatedRows(s, columns, expansion)
        closed = self.stated.closed_shares
        self.relations = [read_relation(columns, closed, given) for given in s.lemma["relations"]]
        self.rows = {code: Row.exact(columns.algebra, *row) for code, row in enumerate(self.stated)}
        self.integer = columns.integral()
        self.nonzero = list(map(columns.is_nonzero, range(self.n)))
        self.curves = Curves(s)
        self.box: Box = [None] * (2 * self.n)
        for j in range(self.n):
            lo, hi = (
                s.domain[j]
                if j < s.n
                else _PI
                if columns.function(j)[0] == "pi"
                else (-math.inf, math.inf)
            )
            for end, most in (
                (j, min(-lo, 0.0) if columns.is_nonnegative(j) else -lo),
                (self.n + j, hi),
            ):
                self.box[end] = own = fixed_end(_widened(most))
                if own is not None and self.integer[j]:
                    self.box[end] = own >> BITS << BITS

    @staticmethod
    def of(s: Subject) -> "System":
        if "lifted" not in s.cache:
            s.cache["lifted"] = System(s)
        return s.cache["lifted"]
