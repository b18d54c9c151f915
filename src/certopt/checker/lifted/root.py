"""The records that only the root's script may have: cuts, and bounds on unbounded columns."""

from collections import Counter
from fractions import Fraction
from itertools import islice
from typing import Any

from certopt.checker.lifted.columns import CONSTANT, Form
from certopt.checker.lifted.fixed import BITS, ONE, Row, fixed
from certopt.checker.lifted.products import side_of
from certopt.checker.lifted.scripts import Script, combined
from certopt.checker.lifted.system import System
from certopt.checker.reading import Invalid, index, require, whole

KEEP, MULTIPLY, CYCLE, SPLIT, BOUND_ALL = range(3, 8)


class RootScript(Script):
    def __init__(self, system: System) -> None:
        super().__init__(system, dict(system.rows), list(system.box))
        self.records |= {KEEP: self._keep, MULTIPLY: self._multiply, CYCLE: self._cycle}
        self.records |= {SPLIT: self._split, BOUND_ALL: self._bound_all}

    def _new_code(self) -> int:
        code = whole(self.word(), 0, 2**40, "a row")
        require(code not in self.rows and code + 1 not in self.rows, "a row's number is taken")
        return code

    def _side(self, column: int) -> list[Fraction | None]:
        return [None if end is None else Fraction(end, ONE) for end in side_of(self.box, column)]

    def _keep(self) -> bool:
        code = self._new_code()
        self.rows[code] = self.local_row(self.word())
        return False

    def _multiply(self) -> bool:
        """proofs/lifting.md, "Multiples"."""
        system, code, a = self.system, self._new_code(), self.system.columns.algebra
        columns, number = system.columns, index(self.word(), len(system.stated), "a row")
        (form, lo, hi), factor = system.stated[number], columns.place(self.word())
        way, side, product = whole(self.word(), -1, 1, "a side"), self._side(factor), Form()
        for j, c in form.items():
            term = a.monomial(columns.monomial(j) + columns.monomial(factor))
            require(not term or term in columns.by_monomial, "a product has no column")
            a.add(product, {columns.by_monomial[term] if term else CONSTANT: c})
        if way:
            if (end := side[way > 0]) is None:
                raise Invalid("a factor is unbounded")
            product = a.add(product, system.stated.at_most_zero(number), -end)
            self.rows[code] = Row.exact(a, a.add({}, product, -way), None, Fraction(0))
            return False
        if lo is None or hi is None or ((lo or hi) and None in side):
            raise Invalid("a factor is unbounded")
        most = max(abs(lo), abs(hi)) * max(abs(end or Fraction(0)) for end in side)
        self.rows[code] = Row.exact(a, product, -most, most)
        return False

    def _cycle(self) -> bool:
        """proofs/lifting.md, "Cycles"."""
        code, total, degrees, odd = self._new_code(), dict[int, Any](), Counter[int](), 0
        for _ in range(self.count()):
            (op, w, a, b, _, _), is_odd = (
                self.relation(self.word()),
                index(self.word(), 2, "a parity"),
            )
            require(op == "mul" and a != b, "an edge is no product of two columns")
            degrees.update((a, b))
            odd += is_odd
            for j, c in self._cut(w, a, b):
                total[j] = total.get(j, 0) + (c if is_odd else -c)
        require(odd % 2 and not any(k % 2 for k in degrees.values()), "the edges make no odd cycle")
        form = {j: c for j, c in total.items() if c}
        self.rows[code] = Row.exact(self.system.columns.algebra, form, None, Fraction(odd - 1))
        return False

    def _cut(self, w: int, a: int, b: int) -> list[tuple[int, Fraction | int]]:
        """s + t - 2st, where s and t are the two factors scaled to [0, 1]."""
        if side_of(self.box, a) == side_of(self.box, b) == (0, ONE):
            return [(a, 1), (b, 1), (w, -2)]
        (la, ua), (lb, ub) = self._side(a), self._side(b)
        if la is None or ua is None or lb is None or ub is None or la >= ua or lb >= ub:
            raise Invalid("a factor is unbounded or fixed")
        self.system.columns.algebra.spend(64)
        s, t = 1 / (ua - la), 1 / (ub - lb)
        both = 2 * s * t
        return [
            (a, s + both * lb),
            (b, t + both * la),
            (w, -both),
            (CONSTANT, -s * la - t * lb - both * la * lb),
        ]

    def _terms(self) -> dict[int, int]:
        pairs = [
            (index(self.word(), self.n, "a column"), fixed(self.word()))
            for _ in range(self.count())
        ]
        return dict(pairs)

    def _split(self) -> bool:
        """proofs/lifting.md, "Splits". On each side, no point is at or beyond the cut's limit."""
        code, cut, most = self._new_code(), self._terms(), fixed(self.word()) << BITS
        split, level = self._terms(), fixed(self.word())
        is_whole = all(self.system.integer[j] and not c % ONE for j, c in split.items())
        require(is_whole and not level % ONE, "a split may have points between its sides")
        self.rows[code] = Row(cut, most, None, ONE)
        for lo, hi in ((None, level << BITS), (level + ONE << BITS, None)):
            self.rows[code + 1] = Row(split, lo, hi, ONE)
            words = list(islice(self.words, self.count()))
            require(
                Script(self.system, self.rows, list(self.box)).run(words), "a cut is not proved"
            )
        del self.rows[code + 1]
        self.rows[code] = Row(cut, None, most, ONE)
        return False

    def _bound_all(self) -> bool:
        """proofs/lifting.md, "Unbounded columns"."""
        n, pushes, claimed = self.n, [], dict[int, int]()
        for _ in range(self.count()):
            pushes.append((self.entries(), ends := list[int]()))
            for _ in range(self.count()):
                ends.append(end := index(self.word(), 2 * n, "an end"))
                require(end not in claimed, "an end is bounded twice")
                claimed[end] = fixed(self.word())
        require(min(claimed.values(), default=1) > 0, "a column's reach is not positive")
        for entries, ends in pushes:
            # One at a time, because a few words can stand for a long sum.
            terms, limit = combined(entries)
            # What each term can take from the sum: a part that is fixed, and one that grows with the reach.
            takes = {
                j: self._takes(j if c > 0 else n + j, abs(c), claimed)
                for j, c in terms.items()
                if c
            }
            known = [own for own in takes.values() if own is not None]
            room, leak = limit + sum(own[0] for own in known), sum(own[1] for own in known)
            for end in ends:
                own, c = takes.get(end % n), terms.get(end % n, 0) * (1 if end >= n else -1)
                require(
                    len(takes) - len(known) <= (own is None), "an unbounded column spoils a bound"
                )
                slope = c * claimed[end] - leak + (own or (0, 0))[1]
                spare = room - (own or (0, 0))[0]
                require(c > 0 and slope > 0 and spare <= slope, "a column is not proved bounded")
        return any([self.narrow(end, most) for end, most in claimed.items()])  # noqa: C419

    def _takes(self, end: int, size: int, claimed: dict[int, int]) -> tuple[int, int] | None:
        if end in claimed:
            return 0, size * claimed[end]
        return None if (most := self.box[end]) is None else (size * most, 0)
