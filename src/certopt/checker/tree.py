"""Walking a lemma's tree of bisections, so that every piece of its box is given a reason."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from certopt.checker import linear, lipschitz, narrowing, rules
from certopt.checker.reading import Invalid, Reader, require
from certopt.checker.subject import Box, Subject
from certopt.reference.ends import from_doubles, less

# KEPT ends a branch only in a cover; as it has no entry in RULES, a lemma cannot use it.
BISECTION, FACE, KEPT = 0, 5, 13


class Replay(NamedTuple):
    # From the subject, a box and the parameters: the part that it cannot dispose of, or None.
    rule: Callable[[Subject, Box, Sequence[float]], Box | None]
    # Whether a cover of the minimizers may use it, and the first format version that has it.
    in_covers: bool = True
    since: int = 1


RULES = {
    1: Replay(rules.natural),
    2: Replay(rules.mean_value),
    3: Replay(rules.taylor),
    4: Replay(narrowing.contraction),
    6: Replay(rules.monotonicity),
    7: Replay(rules.newton),
    8: Replay(narrowing.tails),
    9: Replay(linear.linear),
    10: Replay(linear.lagrangian),
    11: Replay(lipschitz.lipschitz, in_covers=False),
    12: Replay(lipschitz.piyavskii, in_covers=False),
}
MOST_PENDING_SIDES = 20_000_000
# Enough for nearly every step; then, for any sum of doubles to be exact.
USUAL_BITS, _LAST_RESORT_BITS = 128, 2400

Sides = list[tuple[float, float]]
# A rule, its parameters, a box, and the part of that box which the rest of the tree covers.
Obligation = tuple[int, tuple[float, ...], Sides, Sides | None]


def obligations(s: Subject, reader: Reader) -> Iterator[Obligation]:
    """If all of these hold, so does the lemma. Memory grows with the depth alone."""
    # The linear rule takes the most: two points, and for each of 2n + 1 lines a triple for each place.
    longest = 2 * s.n + 1 + 3 * (2 * s.n + 1) * 2 * len(s.roots)
    pending, most = [s.domain], min(longest, s.graph.allowance.parameters)
    last = max(*RULES, KEPT)
    while pending:
        require(len(pending) * (s.n + 10) <= MOST_PENDING_SIDES, "the tree is too deep")
        box, code = pending.pop(), reader.whole(-last, last, "a rule")
        if code == BISECTION:
            i, (point,) = reader.whole(0, s.n - 1, "a bisection's variable"), reader.words(1)
            lo, hi = box[i]
            skips = s.integer[i] and point == math.floor(point) and abs(point) < 2**53
            require(
                lo <= point < hi and point + skips <= hi and lo < point + skips,
                "a bisection misses its box",
            )
            pending += [
                [*box[:i], side, *box[i + 1 :]] for side in ((point + skips, hi), (lo, point))
            ]
            continue
        is_later = abs(code) in RULES and RULES[abs(code)].since > reader.version
        require(not is_later, f"this version has no rule {abs(code)}")
        given = reader.words(reader.whole(0, most, "a count of parameters"))
        kept = None
        if code < 0:
            kept = list(box)
            for _ in range(reader.whole(1, 2 * s.n, "a count of ends")):
                upper, i = divmod(reader.whole(0, 2 * s.n - 1, "an end"), s.n)
                (value,), (lo, hi) = reader.words(1), kept[i]
                require(lo <= value < hi if upper else lo < value <= hi, "a box does not shrink")
                kept[i] = (lo, value) if upper else (value, hi)
            pending.append(kept)
        yield abs(code), given, box, kept


def _discharge(
    s: Subject, code: int, given: tuple[float, ...], sides: Sides, kept: Sides | None
) -> None:
    box = [from_doubles(*side) for side in sides]
    cover = None if kept is None else [from_doubles(*side) for side in kept]
    if code == FACE:
        require(cover is not None, "a face closes nothing")
        return rules.check_face(s, box, cover or [])
    rule = RULES[code].rule
    rest = rule(s, box, given)
    covered = rest is None or (
        cover is not None
        and not any(less(x[0], c[0]) or less(c[1], x[1]) for x, c in zip(rest, cover, strict=True))
    )
    return require(covered, f"the rule {rule.__name__} does not prove its step")


def discharge(s: Subject, obligation: Obligation) -> None:
    stated = s.a.precision
    # A sum that is exact in doubles in one order can need all of their range in another.
    *cheaper, last = sorted({min(stated, USUAL_BITS), stated, stated + _LAST_RESORT_BITS})
    try:
        for bits in cheaper:
            s.a.precision = bits
            with suppress(Invalid):
                return _discharge(s, *obligation)
        s.a.precision = last
        return _discharge(s, *obligation)
    except Invalid as failure:
        raise Invalid(f"{failure}, on the box {str(obligation[2])[:200]}") from None
    finally:
        s.a.precision = stated
