"""From each part's regions to the list of boxes that the user sees."""

import math
from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Floats
from certopt.postsolve.minimizer_boxes import Listing, Minimizer, combine
from certopt.postsolve.minimizers.cover import Cover
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import INF, least, less, to_doubles
from certopt.runtime.limits import MAX_MINIMIZERS


def reported_boxes(cover: Cover) -> list[Floats | None]:
    """A basin shrinks to its minimizer, and is dropped (None) if another's value is lower."""
    best = INF
    for region in cover.regions:
        best = least(best, region.basin.value[1]) if region.basin else best
    boxes: list[Floats | None] = []
    for region in cover.regions:
        if (basin := region.basin) is None:
            boxes.append(region.box)
            continue
        # By more than its own width, so that the checker's enclosures agree.
        a = Arithmetic(basin.bits)
        beaten = less(best, a.add(basin.value, a.sub(basin.value, basin.value))[0])
        boxes.append(None if beaten else np.reshape(list(map(to_doubles, basin.sides)), (-1, 2)).T)
    return boxes


def _listing(cover: Cover) -> Listing:
    pairs = zip(reported_boxes(cover), cover.regions, strict=True)
    boxes = [(box.T.tolist(), bool(region.basin)) for box, region in pairs if box is not None]
    return cover.part.variables, boxes


def list_minimizers(covers: Sequence[Cover], finished: bool) -> tuple[list[Minimizer], str]:
    """The boxes, and what the result's message says of them."""
    minimizers, count = combine(list(map(_listing, covers)))
    listed = len(minimizers)
    note = f"; every global optimizer lies in {listed:,} box{'es' * (listed != 1)}"
    wide = [cover for cover in covers if any(region.wide for region in cover.regions)]
    if not finished:
        note += ", which the run was stopped before narrowing"
    elif any(cover.shortfall == "work" for cover in covers):
        note += ", which could not be narrowed within the limit on work"
    elif any(c.cutoff == -np.inf and c.part.task.objective != c.part.task.graph.zero for c in wide):
        note += ", which cannot be narrowed without finite bounds on the optimum"
    elif wide:
        note += "; they seem to form a continuum, so the boxes only cover it"
    if count > listed:
        many = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
        note += (
            f"; independent parts give {many} combinations, past the limit of "
            f"{MAX_MINIMIZERS:,}, so some boxes are merged"
        )
    return minimizers, note
