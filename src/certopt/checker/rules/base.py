"""What a rule is, and what it is given."""

from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple

from certopt.checker.engines import Engine, Row
from certopt.checker.scalar import Condition
from certopt.checker.subject import Box, Subject, paired, points
from certopt.reference.ends import End, Interval


class Step(NamedTuple):
    """A record of a tree, with its box. As a row it is the same numbers, in this order."""

    # 1 if the tree goes on with the box `kept`. If it is 0, the rule must leave nothing.
    narrows: End
    kept: Box
    box: Box
    # The parameters, which a rule must not trust.
    given: Sequence[End]

    @classmethod
    def of(cls, n: int, numbers: Sequence[End]) -> "Step":
        kept, box = paired(numbers[1 : 1 + 2 * n]), paired(numbers[1 + 2 * n : 1 + 4 * n])
        return cls(numbers[0], kept, box, numbers[1 + 4 * n :])


class Rule(NamedTuple):
    # That of its file, and the one that a verdict shows.
    name: str
    # Whether each step is proved. An engine's None must never count as a proof. The answers come
    # one by one, so that a false step is refused before much work is spent on those after it.
    replay: Callable[[Engine, list[Row]], Iterator[bool]]
    # How many parameters it may have, for n variables and m constraints.
    counts: Callable[[int, int], Container[int]] = lambda n, m: [0]
    # Where it may be used, and the first format version that has it.
    in_lemmas: bool = True
    in_covers: bool = True
    since: int = 1


def stepwise(
    proves: Callable[[Subject, Step], Condition],
) -> Callable[[Engine, list[Row]], Iterator[bool]]:
    """The replay of a rule that is one formula. Its steps must all have one count of parameters."""

    def formula(s: Subject, numbers: list[End]) -> list[Interval]:
        s.a.require(proves(s, Step.of(s.n, numbers)), "what it leaves is not covered")
        return []

    return lambda engine, rows: (result is not None for result in engine.run(formula, rows))


def keeps(s: Subject, step: Step, left: Box) -> Condition:
    """Whether the tree goes on with all that the rule leaves."""
    return s.is_positive(step.narrows) & s.a.all(map(s.is_inside, left, step.kept))


def keeps_doubles(step: Step, left: Sequence[tuple[float, float]]) -> bool:
    """The same, for a step of doubles. Reversed ends mean that the rule leaves nothing."""
    inside = (a <= lo and hi <= b for (lo, hi), (a, b) in zip(left, step.kept, strict=True))
    return any(lo > hi for lo, hi in left) or (step.narrows > 0 and all(inside))


def centre_in(s: Subject, box: Box, given: Sequence[End]) -> list[Interval]:
    centre = points(given)
    inside = (s.is_inside(x, side) for x, side in zip(centre, box, strict=True))
    s.a.require(s.a.all(inside), "a centre lies outside its box")
    return centre
