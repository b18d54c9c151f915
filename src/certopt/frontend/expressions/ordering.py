"""Sorting and its kin, on lists of items. Each result is undefined where any item is."""

import math
from collections.abc import Iterator
from typing import Any

from certopt.frontend.expressions.conditions import as_number, both, either, is_condition, where
from certopt.frontend.expressions.expression import Expression, const, refuse
from certopt.frontend.expressions.items import as_real
from certopt.frontend.expressions.ufuncs import greatest, least
from certopt.model.numbers import exact, is_number


def _exchanges(n: int) -> Iterator[tuple[int, int]]:
    """Batcher's odd-even merge sort, with about n log²n / 4 comparisons."""
    run = 1
    while run < n:
        gap = run
        while gap:
            for start in range(gap % run, n - gap, 2 * gap):
                for i in range(start, min(start + gap, n - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        yield i, i + gap
            gap //= 2
        run *= 2


def in_order(items: list[Any]) -> list[Any]:
    """Made of `min` and `max` alone, so the result is continuous."""
    is_mask = all(map(is_condition, items))
    low, high = (both, either) if is_mask else (least, greatest)
    items = list(items) if is_mask else [const(as_real(item)) for item in items]
    for i, j in _exchanges(len(items)):
        items[i], items[j] = low(items[i], items[j]), high(items[i], items[j])
    return items


def quantile(ordered: list[Any], share: Any) -> Expression:
    """By linear interpolation, which is NumPy's default."""
    if not is_number(share):
        refuse("the level of a quantile must be a number, and cannot depend on variables")
    if not (ordered and 0 <= share <= 1):
        raise ValueError("a quantile needs one item or more, and a level from 0 to 1")
    place = exact(share) * (len(ordered) - 1)
    below, part = math.floor(place), place % 1
    value = as_number(ordered[below])
    return (1 - part) * value + part * as_number(ordered[below + 1]) if part else value


def place_of_extreme(items: list[Any], is_least: bool) -> Expression:
    """The first such place, as in np.argmin."""
    if not items:
        raise ValueError("an empty array has no least or greatest item")
    best, *others = (const(as_real(item)) for item in items)
    place = const(0)
    for k, item in enumerate(others, 1):
        place = where(item < best if is_least else item > best, k, place)
        best = (least if is_least else greatest)(best, item)
    return place
