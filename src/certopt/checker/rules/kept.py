"""A box of a cover that may hold a minimizer, and so lies in a region: proofs/rules.md, "Cover"."""

import math
from collections.abc import Iterator

from certopt.checker.engines import Engine, Row, doubles
from certopt.checker.reading import index, require
from certopt.checker.rules.base import Rule, Step
from certopt.checker.subject import Box, Subject

Sides = list[tuple[float, float]]


def read_sides(s: Subject, texts: list[list[str]]) -> Sides:
    sides = [(float.fromhex(lo), float.fromhex(hi)) for lo, hi in texts]
    proper = all(lo <= hi and lo < math.inf and hi > -math.inf for lo, hi in sides)
    require(proper and len(sides) == s.n, "a region is no box")
    return sides


def holds(region: Sides, box: Box) -> bool:
    return all(a <= lo and hi <= b for (a, b), (lo, hi) in zip(region, box, strict=True))


def _replay(engine: Engine, rows: list[Row]) -> Iterator[bool]:
    s = engine.subject
    if "regions" not in s.cache:
        s.cache["regions"] = [read_sides(s, region["box"]) for region in s.lemma["regions"]]
    regions = s.cache["regions"]
    for step in (Step.of(s.n, doubles(given)) for given in rows):
        region = regions[index(step.given[0], len(regions), "a region")]
        require(holds(region, step.box), "a box that may hold a minimizer is outside the cover")
        yield True


RULE = Rule("kept", _replay, lambda n, m: [1], in_lemmas=False)
