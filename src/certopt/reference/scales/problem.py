"""A problem's expressions, and what holds of them on every chart."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from certopt.reference.arithmetic import Arithmetic, intersection
from certopt.reference.conditionals import Nodes
from certopt.reference.ends import Interval, finite
from certopt.reference.scales.coefficients import PRECISION, interval, is_short

# Weights by node. The constant term has the key _CONSTANT.
_Sum = dict[int, Fraction]
_Shape = frozenset[tuple[int, Fraction]]
_CONSTANT, _LONGEST_SUM = -1, 16


class Expressions:
    """The first root is the objective. Each other one has a range, and each variable a position."""

    def __init__(
        self,
        nodes: Nodes,
        roots: Sequence[int],
        ranges: Sequence[Interval],
        positions: dict[int, int],
    ) -> None:
        self.nodes, self.roots, self.ranges, self.positions = nodes, roots, ranges, positions
        # Depth first, so that it does not depend on how the nodes happen to be numbered.
        self.order = self._walk(enters_branches=True)

    @cached_property
    def needed(self) -> set[int]:
        """The nodes that are defined wherever the roots are."""
        return set(self._walk(enters_branches=False))

    def _walk(self, enters_branches: bool) -> list[int]:
        order: dict[int, None] = {}
        pending = [(root, False) for root in reversed(self.roots)]
        while pending:
            number, is_ready = pending.pop()
            if is_ready:
                order[number] = None
            elif number not in order:
                op, args, _ = self.nodes[number]
                args = args if enters_branches or op != "where" else args[:1]
                pending += [(number, True), *((arg, False) for arg in reversed(args))]
        return list(order)

    def _weights(self, number: int) -> list[tuple[int, Fraction]]:
        """Of its arguments, if the node is a weighted sum of them."""
        op, args, _ = self.nodes[number]
        if op in ("add", "sub", "neg"):
            signs = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}[op]
            return [(arg, Fraction(sign)) for arg, sign in zip(args, signs, strict=True)]
        for factor, other in (args, args[::-1]) if op == "mul" else ():
            if self.nodes[factor][0] == "const":
                return [(other, Fraction(*self.nodes[factor][2]))]
        return []

    @cached_property
    def directions(self) -> dict[int, int]:
        """1 for a summand of the roots whose lower end alone matters, and -1 for its upper end.

        This only chooses between two enclosures, both of which hold.
        """
        wanted: dict[int, set[int]] = {number: set() for number in self.order}
        wanted[self.roots[0]].add(1)
        for root, (lo, hi) in zip(self.roots[1:], self.ranges, strict=True):
            wanted[root].update([1] * finite(hi) + [-1] * finite(lo))
        for number in reversed(self.order):
            for arg, weight in self._weights(number):
                wanted[arg].update(sign if weight > 0 else -sign for sign in wanted[number])
        return {number: sum(signs) for number, signs in wanted.items() if len(signs) == 1}

    @cached_property
    def implied(self) -> dict[int, Interval]:
        """Ranges at feasible points, for the nodes that are a multiple of a constraint plus a number.

        proofs/scales.md, "Evaluating a chart".
        """
        sums = self._sums() if self.ranges else {}
        alike: dict[_Shape, list[tuple[Fraction, Fraction, Interval]]] = {}
        for root, allowed in zip(self.roots[1:], self.ranges, strict=True):
            shape, scale, offset = _normalised(sums[root])
            alike.setdefault(shape, []).append((scale, offset, allowed))
        implied: dict[int, Interval] = {}
        for number, terms in sums.items():
            shape, own_scale, own_offset = _normalised(terms)
            for scale, offset, allowed in alike.get(shape, ()):
                values = _image(allowed, own_scale / scale, own_offset - own_scale / scale * offset)
                implied[number] = intersection(implied.get(number, values), values) or values
        return implied

    def _sums(self) -> dict[int, _Sum]:
        sums: dict[int, _Sum] = {}
        for number in self.order:
            op, _, value = self.nodes[number]
            total: _Sum = {_CONSTANT: Fraction(*value)} if op == "const" else {}
            for arg, weight in self._weights(number):
                for term, c in sums[arg].items():
                    total[term] = total.get(term, 0) + weight * c
            is_kept = 0 < len(total) <= _LONGEST_SUM and all(map(is_short, total.values()))
            sums[number] = total if is_kept else {number: Fraction(1)}
        return sums


def _image(x: Interval, scale: Fraction, offset: Fraction) -> Interval:
    a = Arithmetic(PRECISION)
    return a.add(a.mul(x, interval(scale)), interval(offset))


def _normalised(terms: _Sum) -> tuple[_Shape, Fraction, Fraction]:
    """A shape, a scale and an offset, such that the sum is the shape times the scale plus the offset."""
    varying = {term: c for term, c in terms.items() if c and term != _CONSTANT}
    scale = varying[min(varying)] if varying else Fraction(1)
    shape = frozenset((term, c / scale) for term, c in varying.items())
    return shape, scale, terms.get(_CONSTANT, Fraction(0))
