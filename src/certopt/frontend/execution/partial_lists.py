"""A list with items that only some paths have appended, as a comprehension with an `if` makes."""

from collections.abc import Iterator
from typing import Any

from certopt.frontend.execution.choices import ABSENT, Choice, Sites, fold, may_be_absent
from certopt.frontend.expressions.conditions import decide
from certopt.frontend.expressions.expression import TRUE, Truth, negation


def guarded(item: Any) -> tuple[Truth, Any]:
    """Where an item is present, and what it is there."""
    if not may_be_absent(item):
        return TRUE, item
    present = [(guard, value) for guard, value in item.alternatives if value is not ABSENT]
    (absent,) = (guard for guard, value in item.alternatives if value is ABSENT)
    value = fold(Choice(present, item.sites), [value for _, value in present])
    return present[0][0] if len(present) == 1 else negation(absent), value


class PartialList:
    """The interpreter sums, counts and loops over it symbolically. Any other use enumerates paths."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items

    @property
    def sites(self) -> Sites:
        return frozenset().union(*(item.sites for item in self.items if may_be_absent(item)))

    def __iter__(self) -> Iterator[Any]:
        return (value for guard, value in map(guarded, self.items) if decide(guard))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index]
