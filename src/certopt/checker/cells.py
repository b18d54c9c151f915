"""Replaying the cell method: proofs/rules.md, "Cells". Memory grows with the surviving tuples."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from certopt.checker.reading import Reader, require, whole
from certopt.checker.subject import NOUGHT, Subject, thin
from certopt.reference.ends import (
    DOWN,
    INF,
    MINUS_INF,
    ZERO,
    End,
    from_doubles,
    greatest,
    least,
    less,
    minus,
    plus,
)
from certopt.states import CONTINUOUS, EMPTY

MOST_TUPLES = 20_000_000
Cells = tuple[int, ...]
# For a tuple: the natural bound, the bound at the centre, and the slope and step in each slot.
Facts = tuple[End, End, list[Any], list[Any]]


def _centre(lo: float, hi: float) -> float:
    return min(max(0.5 * lo + 0.5 * hi, lo), hi)


def tuple_facts(s: Subject, item: tuple[int, list[int], list[tuple[float, float]]]) -> Facts | None:
    """None where the bag's term is defined nowhere on the cells."""
    bag, scope, sides = item
    term, box = s.terms[bag], [from_doubles(*side) for side in sides]
    centre, variables = thin(_centre(*side) for side in sides), [s.variables[i] for i in scope]
    values, state = s.evaluate([term], dict(zip(variables, box, strict=True)))
    if state == EMPTY:
        return None
    gradient = s.gradient(term)
    s.evaluate(gradient.values(), {}, values)
    at_centre = s.evaluate([term], dict(zip(variables, centre, strict=True)))[0][term][0]
    slopes = [values[gradient[i]] if i in gradient else NOUGHT for i in scope]
    return (
        values[term][0],
        at_centre if state <= CONTINUOUS else MINUS_INF,
        slopes,
        list(map(s.a.sub, box, centre)),
    )


def _scopes(s: Subject, order: list[int]) -> list[list[int]]:
    """Each bag's variables, as bag numbers. All but a bag's own pass on to its parent."""
    require(
        sorted(order) == list(range(s.n)) and len(s.terms) == s.n,
        "the bags do not match the variables",
    )
    turn = {s.variables[i]: b for b, i in enumerate(order)}
    found = [{b, *(turn[v] for v in s.graph.variables([term]))} for b, term in enumerate(s.terms)]
    scopes = []
    for b, members in enumerate(found):
        scopes.append(scope := sorted(members))
        require(scope[0] == b and len(scope) <= 8, "a term is in the wrong bag")
        if len(scope) > 1:
            found[scope[1]].update(scope[1:])
    return scopes


def check_cells(
    s: Subject, reader: Reader, spread: Callable[[Any, Iterable[Any]], Iterator[Any]]
) -> None:
    order = [reader.whole(0, s.n - 1, "a variable") for _ in range(s.n)]
    scopes = _scopes(s, order)
    width = max(map(len, scopes)) - 1
    sides = [s.domain[i] for i in order]
    require(all(abs(end) < 1e300 for side in sides for end in side), "cells need a bounded box")
    tables: list[dict[Cells, Any]] = [{tuple(scope): None} for scope in scopes]
    while True:
        fresh = [
            (b, cells)
            for b, table in enumerate(tables)
            for cells, known in table.items()
            if not known
        ]
        items = (
            (b, [order[v] for v in scopes[b]], [sides[c] for c in cells]) for b, cells in fresh
        )
        for (b, cells), facts in zip(fresh, spread(tuple_facts, items), strict=True):
            tables[b][cells] = facts
        tilts: list[dict[Cells, Any]] = [{} for _ in scopes]
        for _ in range(reader.whole(0, MOST_TUPLES, "a count of tilts")):
            b, words = reader.whole(0, s.n - 1, "a bag"), reader.words(2 * width)
            shared = len(scopes[b]) - 1
            key = tuple(whole(name, 0, len(sides), "a cell") for name in words[:shared])
            tilts[b][key] = thin(words[width : width + shared])
        tables = _survivors(s, scopes, tables, tilts)
        halves: dict[int, Cells] = {}
        for _ in range(reader.whole(0, MOST_TUPLES, "a count of cuts")):
            name = reader.whole(0, len(sides) - 1, "a cell")
            (lo, hi), halves[name] = sides[name], (len(sides), len(sides) + 1)
            sides += [(lo, _centre(lo, hi)), (_centre(lo, hi), hi)]
        if not halves:
            return require(not all(tables), "the cells do not prove the bound")
        count = sum(2 ** sum(c in halves for c in cells) for table in tables for cells in table)
        require(count + len(sides) <= MOST_TUPLES, "there are too many cells")
        tables = [
            {
                new: facts if new == cells else None
                for cells, facts in table.items()
                for new in itertools.product(*(halves.get(c, (c,)) for c in cells))
            }
            for table in tables
        ]


def _survivors(
    s: Subject,
    scopes: list[list[int]],
    tables: list[dict[Cells, Any]],
    tilts: list[dict[Cells, Any]],
) -> list[dict[Cells, Any]]:
    """The tuples through which some point might still be below the claim."""
    a, bits = s.a, s.a.precision
    children: list[list[tuple[int, list[int]]]] = [[] for _ in scopes]
    for c, (_, *shared) in enumerate(scopes):
        if shared:
            children[shared[0]].append((c, [scopes[shared[0]].index(v) for v in shared]))
    costs: list[dict[Cells, End]] = [{} for _ in scopes]
    levels: list[dict[Cells, End]] = [{} for _ in scopes]
    for b, table in enumerate(tables):
        for cells, facts in table.items():
            keys = [tuple(cells[slot] for slot in slots) for _, slots in children[b]]
            if facts is None or any(
                key not in levels[c] for (c, _), key in zip(children[b], keys, strict=True)
            ):
                continue
            flat, sloped, slopes, steps = facts
            inflow, net = ZERO, [NOUGHT] * len(cells)
            for slot, tilt in enumerate(tilts[b].get(cells[1:], ()), 1):
                net[slot] = a.neg(tilt)
            for (c, slots), key in zip(children[b], keys, strict=True):
                inflow = plus(inflow, levels[c][key], bits, DOWN)
                for slot, tilt in zip(slots, tilts[c].get(key, ()), strict=False):
                    net[slot] = a.add(net[slot], tilt)
            for tilt, slope, step in zip(net, slopes, steps, strict=True):
                flat = plus(flat, a.mul(tilt, step)[0], bits, DOWN)
                sloped = plus(sloped, a.mul(a.add(slope, tilt), step)[0], bits, DOWN)
            costs[b][cells] = cost = plus(inflow, greatest(flat, sloped), bits, DOWN)
            levels[b][cells[1:]] = least(cost, levels[b].get(cells[1:], INF))
    if not all(costs):
        return [{} for _ in scopes]
    total = s.total((levels[b][()],) * 2 for b, scope in enumerate(scopes) if len(scope) == 1)[0]
    if total == MINUS_INF:
        return [
            {cells: table[cells] for cells in live}
            for table, live in zip(tables, costs, strict=True)
        ]
    # Going down: the least total of any point through each key, and through each tuple.
    through: list[dict[Cells, End]] = [{(): total} for _ in scopes]
    kept: list[dict[Cells, Any]] = [{} for _ in scopes]
    for b in reversed(range(len(scopes))):
        for cells, cost in costs[b].items():
            if cells[1:] in through[b]:
                best = plus(
                    through[b][cells[1:]], minus(cost, levels[b][cells[1:]], bits, DOWN), bits, DOWN
                )
                if less(best, s.claim):
                    kept[b][cells] = tables[b][cells]
                    for c, slots in children[b]:
                        key = tuple(cells[slot] for slot in slots)
                        through[c][key] = least(best, through[c].get(key, INF))
    return kept
