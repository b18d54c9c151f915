"""Walking a lemma's tree of bisections, so that every piece of its box is given a reason."""

import math
from array import array
from collections.abc import Callable, Container, Iterator
from itertools import chain, islice
from typing import NamedTuple

from certopt.checker.engines import EXACT_SUM_BITS, USUAL_BITS, Precise, Quick, Row, doubles
from certopt.checker.methods.base import BATCH_BYTES, Replay, batch_rows
from certopt.checker.reading import LATER, Invalid, Reader, require
from certopt.checker.rules.base import Step
from certopt.checker.rules.table import RULES
from certopt.checker.subject import Subject

BISECTION = 0
MOST_PENDING_SIDES = 20_000_000


class Batch(NamedTuple):
    """Steps of one rule, each a row that `Step.of` reads."""

    code: int
    rows: list[Row]
    is_quick: bool


def _counts(s: Subject, word: float, version: int) -> Container[int]:
    """How many parameters a record that starts with this word may have."""
    require(abs(word) == int(abs(word)) < 2**31, "a rule is out of range")
    code = int(abs(word))
    require(code in RULES or version == 1, f"this checker has no rule {code}{LATER}")
    require(code in RULES and RULES[code].since <= version, f"this version has no rule {code}")
    if s.in_cover:
        require(RULES[code].in_covers, "a rule may lose a minimizer")
    else:
        require(RULES[code].in_lemmas, f"rule {code} is only for a cover")
    return RULES[code].counts(s.n, s.m)


def steps(
    s: Subject, reader: Reader, counts: Callable[[Subject, float, int], Container[int]] = _counts
) -> Iterator[tuple[int, Row]]:
    """Each step's rule and row. If all hold, so does the lemma. Memory grows with the depth alone."""
    # This loop runs for every record, so it looks words up in tables and avoids calls.
    n, words, word = s.n, reader.stream, reader.stream.__next__
    variables = {float(i): 2 * i for i in range(n)}
    ends = variables | {float(n + i): 2 * i + 1 for i in range(n)}
    counts_of_ends = set(range(1, 2 * n + 1))
    allowed: dict[float, Container[int]] = {}
    closing, narrowing = array("d", [0.0] * (1 + 2 * n)), array("d", [1.0])
    deepest, longest = MOST_PENDING_SIDES // (n + 10), s.graph.allowance.parameters
    # A box has each side's lower and upper end in turn.
    pending = [array("d", chain.from_iterable(s.domain))]
    while pending:
        box, code = pending.pop(), word()
        if code == BISECTION:
            if (place := variables.get(word())) is None:
                raise Invalid("a bisection's variable is out of range")
            start = point = word()
            if s.integer[place // 2] and point.is_integer() and abs(point) < 2**53:
                start += 1
            if not (box[place] <= point < box[place + 1] and box[place] < start <= box[place + 1]):
                raise Invalid("a bisection misses its box")
            if len(pending) >= deepest:
                raise Invalid("the tree is too deep")
            upper = box[:]
            box[place + 1], upper[place] = point, start
            pending += upper, box
            continue
        if code not in allowed:
            allowed[code] = counts(s, code, reader.version)
        count = int(stated := word())
        if count != stated or count > longest or count not in allowed[code]:
            raise Invalid("a count of parameters is out of range")
        if count:
            box.extend(islice(words, count))
        if code > 0:
            yield int(code), (closing + box).tobytes()
            continue
        kept = box[: 2 * n]
        if (moved := word()) not in counts_of_ends:
            raise Invalid("a count of ends is out of range")
        for _ in range(int(moved)):
            if (place := ends.get(word())) is None:
                raise Invalid("an end is out of range")
            value, lo, hi = word(), kept[place & ~1], kept[place | 1]
            if not (lo <= value < hi if place & 1 else lo < value <= hi):
                raise Invalid("a box does not shrink")
            kept[place] = value
        pending.append(kept)
        yield int(-code), (narrowing + kept + box).tobytes()


def _batches(s: Subject, replay: Replay) -> Iterator[Batch]:
    waiting: dict[int, list[Row]] = {code: [] for code in RULES}
    sizes, most = dict.fromkeys(RULES, 0), batch_rows(replay.is_quick)
    for code, given in steps(s, replay.reader):
        (rows := waiting[code]).append(given)
        sizes[code] += len(given)
        if len(rows) == most or sizes[code] > BATCH_BYTES:
            yield Batch(code, rows, replay.is_quick)
            waiting[code], sizes[code] = [], 0
    yield from (Batch(code, rows, replay.is_quick) for code, rows in waiting.items() if rows)


def _discharge_precisely(s: Subject, code: int, given: Row) -> None:
    rule, stated = RULES[code], s.a.precision
    # A sum that is exact in doubles in one order can need all of their range in another.
    for bits in sorted({min(stated, USUAL_BITS), stated, stated + EXACT_SUM_BITS}):
        try:
            if list(rule.replay(Precise(s, bits), [given])) == [True]:
                return
            cause = ""
        except Invalid as failure:
            cause = f": {failure}"
    box = str(Step.of(s.n, doubles(given)).box)[:200]
    raise Invalid(f"the rule {rule.name} does not prove its step, on the box {box}{cause}")


def discharge(s: Subject, batch: Batch) -> tuple[str, int]:
    """Prove each step, or raise `Invalid`. Returns the rule's name and the number of steps."""
    rule, rows = RULES[batch.code], batch.rows
    proved = rule.replay(Quick(s), rows) if batch.is_quick else [False] * len(rows)
    for given, done in zip(rows, proved, strict=True):
        if not done:
            _discharge_precisely(s, batch.code, given)
    return rule.name, len(rows)


def prove(s: Subject, replay: Replay) -> None:
    if s.bound != -math.inf:
        for name, count in replay.spread(s, discharge, _batches(s, replay)):
            replay.used[name] += count
