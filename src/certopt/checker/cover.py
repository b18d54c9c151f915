"""The `cover` section: where every minimizer lies, and bounds beyond doubles (proofs/rules.md, "Cover")."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import partial, reduce
from operator import itemgetter
from typing import Any

from certopt.checker.basins import Bounds, check_basin, inside
from certopt.checker.digits import point_bound, tree_bound
from certopt.checker.equivalence import Forms
from certopt.checker.methods import tree
from certopt.checker.methods.base import Replay
from certopt.checker.reading import number, require, whole
from certopt.checker.rules.kept import Sides, holds, read_sides
from certopt.checker.statement import MOST_PRECISION, Statement, enclose
from certopt.checker.subject import Box, Subject
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    End,
    finite,
    from_doubles,
    least,
    less,
    to_doubles,
)

# What refinement may add for cancellation and for the size of a double; the most that it ever uses.
_SPARE_BITS, _MOST_BITS = 5500, 40_000
_MOST_REGIONS = 20_000
# A part's variables, and its boxes, each with whether it holds exactly one local minimizer.
Listing = tuple[list[int], list[tuple[Sides, bool]]]


def _require_same_problem(statement: Statement, parts: list[Subject]) -> None:
    """A relaxation would do for a bound, but it has other minimizers."""
    graph, model = statement.graph, statement.model
    variables = sorted(i for s in parts for i in s.variables)
    constraints = sorted(j for s in parts for j in s.constraints)
    require(variables == list(range(statement.n)), "the parts do not share out the variables")
    require(constraints == list(range(len(model.constraints))), "the parts miss a constraint")
    forms, total = Forms(graph), reduce(partial(graph, "add"), (s.roots[0] for s in parts))
    new, needed = forms.of([total, *statement.searched.constraints])
    old, given = forms.of([model.objective, *model.constraints])
    same = new == old and forms.binding(needed) == forms.binding(given)
    require(same, "the parts do not make up the stated problem")


def _require_apart(boxes: list[Sides]) -> None:
    """Gaps along the axes part each box from all the others, so no minimizer is counted twice."""
    pending = [boxes]
    while pending:
        if len(group := pending.pop()) < 2:
            continue
        runs: list[list[Sides]] = []
        for i in range(len(group[0])):
            runs, reach = [], -math.inf
            for box in sorted(group, key=itemgetter(i)):
                if not runs or box[i][0] > reach:
                    runs.append([])
                runs[-1].append(box)
                reach = max(reach, box[i][1])
            if len(runs) > 1:
                break
        require(len(runs) > 1, "two basins are not proved to hold different minimizers")
        pending += runs


def _check_regions(
    s: Subject, part: dict[str, Any], bounds: Bounds, ends: list[Any], is_bounding: bool
) -> tuple[End, End, Listing]:
    """Bounds on the part's minimum, the lower only if it `is_bounding`, and its minimizers' boxes."""
    lower = INF if s.bound == -math.inf else enclose(s.bound, s.a.precision)[0]
    upper = INF if part["point"] is None else point_bound(s, part["point"], bounds, ends)
    boxes, minimizers, dropped = [], [], INF
    for region in part["regions"]:
        sides = read_sides(s, region["box"])
        box = [from_doubles(*side) for side in sides]
        if region["basin"] is None:
            records = region["tree"]
            is_needed = records and is_bounding and lower != MINUS_INF
            lower = least(lower, tree_bound(s, box, records, bounds) if is_needed else MINUS_INF)
            boxes.append((sides, False))
            continue
        tight, value = check_basin(s, box, region["basin"], bounds, ends)
        lower, upper = least(lower, value[0]), least(upper, value[1])
        if region["minimizer"] is None:
            dropped = least(dropped, value[0])
            continue
        stated = read_sides(s, region["minimizer"])
        is_held = all(inside(x, from_doubles(*side)) for x, side in zip(tight, stated, strict=True))
        require(is_held and holds(sides, stated), "a box is not proved to hold just one minimizer")
        boxes.append((stated, True))
        minimizers.append(list(map(to_doubles, tight)))
    _require_apart(minimizers)
    require(dropped == INF or less(upper, dropped), "a minimizer is dropped that may be global")
    return lower, upper, (s.variables, boxes)


def _useful_bits(section: dict[str, Any]) -> int:
    """No more than the digits that are claimed can need. Fewer bits are always sound."""
    ends = [x for x in map(number, (section["least"], section["most"])) if isinstance(x, Fraction)]
    claimed = max((k.bit_length() for x in ends for k in x.as_integer_ratio()), default=0)
    stated = whole(section["bits"], 53, MOST_PRECISION, "the precision")
    return min(stated, claimed + _SPARE_BITS, _MOST_BITS)


def check_cover(
    claim: Statement,
    header: dict[str, Any],
    witness: Box | None,
    replaying: Callable[[dict[str, Any]], AbstractContextManager[Replay]],
) -> list[Listing]:
    """Tightens the claim's bounds, and returns each part's boxes. `witness` is proved feasible."""
    section = header["cover"]
    header = header | {
        "reduction": None,
        "nodes": section["nodes"],
        "constraints": [[place, "constraint", j] for j, place in enumerate(section["constraints"])],
        "substitutions": [],
        "box": section["box"],
        "lemmas": section["parts"],
        "true_bounds": True,
    }
    statement = Statement(header)
    statement.check_box()
    require(len(section["parts"]) <= statement.n + 1, "the cover has too many parts")
    parts = [Subject(statement, part) for part in section["parts"]]
    _require_same_problem(statement, parts)
    a = Arithmetic(_useful_bits(section) + 32)
    bounds, found = statement.bounds(a.precision), []
    with replaying(header) as replay:
        for replay.lemma, (s, part) in enumerate(zip(parts, section["parts"], strict=True)):
            require(len(part["regions"]) <= _MOST_REGIONS, "the cover has too many regions")
            regions = [read_sides(s, region["box"]) for region in part["regions"]]
            if s.bound == -math.inf:
                require(holds(regions[0], s.domain), "a cover without a tree is not the whole box")
            else:
                require(witness is not None, "a cutoff needs a witness")
                s.a.precision += claim.bits(header["witness"]["precision"], 53, "the precision")
                values, _ = s.evaluate(s.roots[:1], [(witness or [])[i] for i in s.variables])
                below = less(values[s.roots[0]][1], enclose(s.bound, s.a.precision)[0])
                require(below, "a cutoff is not proved to exceed the minimum")
                s.a.precision = statement.precision
                tree.prove(s, replay)
            s.a.precision = a.precision
            replay.used.update("basins" if x["basin"] else "digits" for x in part["regions"])
            own = [bounds[i] for i in s.variables]
            found.append(
                _check_regions(s, part, own, statement.model.ends, section["least"] != "-inf")
            )
    lowers, uppers, listings = zip(*found, strict=True)
    lower, upper = (
        reduce(a.add, zip(ends, ends, strict=True))[side] if all(map(finite, ends)) else unknown
        for side, (ends, unknown) in enumerate(((lowers, MINUS_INF), (uppers, INF)))
    )
    at_least, at_most = number(section["least"]), number(section["most"])
    proved = enclose(at_least, a.precision)[1], enclose(at_most, a.precision)[0]
    require(inside((lower, upper), proved), "the digits are not proved")
    claim.tighten(at_least, at_most)
    return list(listings)
