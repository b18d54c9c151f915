"""The nodes of a graph on a witness's box: in fractions as far as they reach, then on mpmath."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import has_conditional
from certopt.reference.ends import Interval, finite, from_ratio, to_fraction
from certopt.reference.exact import Nodes, enclose_exactly, rational_values

# An enclosure that is one number counts as a constant up to this exponent, as the format says.
_LARGEST_EXPONENT = 2000


def enclose(x: Fraction | Interval, precision: int) -> Interval:
    return from_ratio(x.numerator, x.denominator, precision) if isinstance(x, Fraction) else x


class Enclosures(dict[int, Interval]):
    """What `enclose_exactly` gives, but a fraction is rounded only when it is asked for."""

    def __init__(
        self, nodes: Nodes, order: Sequence[int], box: Any, precision: int, roots: list[int] | None
    ) -> None:
        self._precision = precision
        self.exact = rational_values(nodes, order, box)
        if has_conditional(nodes, order):
            values, self.decoration = enclose_exactly(nodes, order, box, precision, roots)
            self.update(values)
        else:
            a = Arithmetic(precision)
            a.evaluate_strictly(nodes, [k for k in order if k not in self.exact], box, self)
            self.decoration = a.decoration

    def __missing__(self, node: int) -> Interval:
        self[node] = enclose(self.exact[node], self._precision)
        return self[node]

    def constant(self, node: int) -> Fraction | None:
        """The node's value wherever it is defined on the box, if that is one known fraction."""
        if node in self.exact:
            return self.exact[node]
        lo, hi = self[node]
        if lo == hi and finite(lo) and abs(lo[2]) <= _LARGEST_EXPONENT:
            return to_fraction(lo)
        return None
