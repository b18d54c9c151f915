"""Replaying the inferences of a script on one box: proofs/lifting.md, "Inferences"."""

import math
from collections.abc import Callable, Iterable, Iterator

from certopt.checker.lifted import products
from certopt.checker.lifted.columns import NONE
from certopt.checker.lifted.fixed import BITS, ONE, Box, Row, double, fixed
from certopt.checker.lifted.products import side_of
from certopt.checker.lifted.relations import Relation
from certopt.checker.lifted.system import System
from certopt.checker.reading import Invalid, index, require, whole

COMBINE, RELATE = 1, 2
_CODES, _FIRST_LINE = 6, 4
# Bits of each multiplier that survive the division by its row's scale.
_GUARD_BITS = 32
# Σ terms·x <= limit, with x and the limit in units.
Inequality = tuple[dict[int, int], int]
# A row, its multiplier, and the limit that this picks.
Entry = tuple[Row, int, int]


def combined(entries: list[Entry]) -> Inequality:
    """A positive multiple of the sum of the rows, each times about its multiplier."""
    if len(entries) == 1:
        ((row, weight, limit),) = entries
        return (row.terms, limit) if weight > 0 else (row.negated, -limit)
    shift = max([BITS, *[row.scale.bit_length() for row, _, _ in entries]]) + _GUARD_BITS
    total: dict[int, int] = {}
    most = 0
    for row, weight, limit in entries:
        # Rounding down keeps the sign, or gives 0.
        weight = (weight << shift) // row.scale
        most += weight * limit
        for j, c in row.terms.items():
            total[j] = total[j] + weight * c if j in total else weight * c
    return total, most


class Script:
    """Each inference narrows `box`. It returns True once no point that counts is left."""

    def __init__(self, system: System, rows: dict[int, Row], box: Box) -> None:
        self.system, self.rows, self.box, self.n = system, rows, box, system.n
        self.records: dict[float, Callable[[], bool]] = {
            COMBINE: self._combine,
            RELATE: self._relate,
        }

    def run(self, words: Iterable[float]) -> bool:
        self.words: Iterator[float] = iter(words)
        self.word = self.words.__next__
        try:
            for kind in self.words:
                if kind not in self.records:
                    raise Invalid(
                        "a script has a record that is unknown, or that only the root may have"
                    )
                if self.records[kind]():
                    return True
        except StopIteration:
            raise Invalid("a script ends inside a record") from None
        return False

    def count(self) -> int:
        return whole(self.word(), 0, 2**31, "a count")

    def narrow(self, end: int, most: int) -> bool:
        box, j = self.box, end % self.n
        most = most >> BITS << BITS if self.system.integer[j] else most
        if (old := box[end]) is None or most < old:
            box[end] = most
        other = box[end - self.n]
        return other is not None and (
            most + other < 0 or (most == other == 0 and self.system.nonzero[j])
        )

    def move(self) -> tuple[int, int]:
        """An end, and its new value as `box` holds it."""
        end, value = index(self.word(), 2 * self.n, "an end"), fixed(self.word())
        return end, value if end >= self.n else -value

    def entries(self) -> list[Entry]:
        """Those of a combination."""
        word, rows, found = self.word, self.rows, []
        for _ in range(self.count()):
            code, weight = word(), fixed(word())
            row = rows[code] if code in rows else self.local_row(code)  # type: ignore[index]
            if (limit := row.limits[weight > 0]) is None:
                raise Invalid("a multiplier has the wrong sign")
            found.append((row, weight, limit))
        return found

    def _combine(self) -> bool:
        (terms, room), box, n, unbounded = combined(self.entries()), self.box, self.n, []
        for j, c in terms.items():
            if (end := box[j if c > 0 else n + j]) is not None:
                room += abs(c) * end
            elif c:
                unbounded.append(j)
        if room < 0 and not unbounded:
            return True
        require(count := self.count(), "a sum of rows does not rule its box out")
        for end, most in [self.move() for _ in range(count)]:
            j = end % n
            c, other = terms.get(j, 0) * (1 if end >= n else -1), box[end - n]
            # Only the end that a term does not rest on can move, so `room` stays right.
            is_proved = c > 0 and unbounded in ([], [j]) and room - c * (other or 0) <= c * most
            if not (is_proved or ((old := box[end]) is not None and old <= most)):
                raise Invalid("a sum of rows does not prove a bound")
            if self.narrow(end, most):
                return True
        return False

    def relation(self, word: float) -> Relation:
        return self.system.relations[index(word, len(self.system.relations), "a relation")]

    def _span(self, column: int) -> tuple[float, float]:
        return -double(self.box[column]), double(self.box[self.n + column])

    def _relate(self) -> bool:
        relation, (end, most), box = self.relation(self.word()), self.move(), self.box
        (op, w, z, y, k, _), j, sign = relation, end % self.n, 1 if end >= self.n else -1
        if op == "mul" and j == w:
            is_proved = products.bounds_product(side_of(box, z, sign), side_of(box, y), most)
        elif op == "mul":
            other = y if j == z else z
            known = side_of(box, w, sign), side_of(box, other), self.system.nonzero[other]
            is_proved = j in (z, y) and products.bounds_factor(*known, most)
        elif relation.is_square and j == w:
            is_proved = products.bounds_square(side_of(box, z), sign, most)
        elif relation.is_square:
            is_proved = j == z and products.bounds_root(
                side_of(box, w), side_of(box, z, sign), most
            )
        else:
            is_proved = y == NONE and j in (w, z)
            kept = (-math.inf, double(most)) if sign > 0 else (-double(most), math.inf)
            if j == w:
                self.system.curves.claim_image((op, k), self._span(z), kept)
            else:
                self.system.curves.claim_preimage((op, k), self._span(z), self._span(w), kept)
        require(is_proved, "a relation does not prove a bound")
        return self.narrow(end, most)

    def local_row(self, code: float) -> Row:
        """A corner of McCormick's, or a line, on the box as it now is."""
        number, variant = divmod(whole(-1 - code, 0, 2**40, "a row"), _CODES)
        relation = self.relation(number)
        require((relation.op == "mul") == (variant < _FIRST_LINE), "a relation has no such row")
        if variant >= _FIRST_LINE:
            return self._line(relation, 1 if variant == _FIRST_LINE else -1)
        a, b = (
            side_of(self.box, relation.z)[variant >> 1],
            side_of(self.box, relation.y)[variant & 1],
        )
        if a is None or b is None:
            raise Invalid("a corner is at infinity")
        # (z - a)·(y - b) has this sign.
        sign = 1 if variant in (0, 3) else -1
        return _row(
            [(relation.w, -sign * ONE), (relation.z, sign * b), (relation.y, sign * a)],
            sign * a * b,
        )

    def _line(self, relation: Relation, sign: int) -> Row:
        (op, w, z, y, k, v), box, line = relation, self.box, (self.word(), self.word(), self.word())
        slope, intercept = fixed(line[0]), fixed(line[1])
        if relation.is_square:
            is_proved = products.is_square_line(
                side_of(box, z), self.system.integer[z], sign, slope, intercept
            )
        else:
            is_proved = y == NONE or self._span(y)[0] >= 0
            side = (-math.inf if (op, k) == ("powi", 2) else 0.0), math.inf
            side = self._span(z) if y == NONE else side if v == NONE else self._span(v)
            self.system.curves.claim_line((op, k), sign, side, *line)
        require(is_proved, "a line is not proved")
        terms = [(w, -sign * ONE), (z, slope)]
        return _row(terms, -intercept << BITS) if y == NONE else _row([*terms, (y, intercept)], 0)


def _row(terms: list[tuple[int, int]], most: int) -> Row:
    total: dict[int, int] = {}
    for j, c in terms:
        total[j] = total.get(j, 0) + c
    return Row(total, None, most, ONE)
