"""Making sure that a checkpoint's records are ones that a solver can work on.

Whether their bounds are true is not checked: a checkpoint is trusted, and its digest reveals damage.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from certopt.boxes.boxes import Boxes, row_count
from certopt.branching.points import divisible
from certopt.certificate.log import decode
from certopt.certificate.steps import Bisection, Narrowing, Step
from certopt.engines.base import Floats
from certopt.tree.open_boxes import Record


class Inconsistent(Exception):
    """No run of the solver can have saved these records."""


def require_consistent(condition: object, name: str) -> None:
    if not condition:
        raise Inconsistent(f"its record {name[:20]!r} does not fit the problem")


def _are_counts(values: np.ndarray, limit: float) -> bool:
    return bool(((values >= 0) & (values < limit) & (values == np.floor(values))).all())


def tree_records(records: Iterable[Record], domain: Floats, rules: set[int]) -> Iterator[Record]:
    box_count, n = 0.0, domain.shape[1]
    for name, array in records:
        require_consistent(array.dtype.str == "<f8", name)
        if name == "points":
            require_consistent(array.ndim == 2 and len(array) == n and array.shape[1] <= 2, name)
            require_consistent(not np.isnan(array).any(), name)
        elif name == "counts":
            require_consistent(
                array.shape == (2,) and not box_count and not np.isnan(array[0]), name
            )
            require_consistent(_are_counts(array[1:] - 1, 2**53), name)
            box_count = array[1]
        elif name == "steps":
            require_consistent(array.ndim == 1 and _are_steps(array, box_count, rules), name)
        else:
            require_consistent(name in ("boxes", "stuck") and array.ndim == 2, name)
            require_consistent(
                len(array) == row_count(n) and _are_boxes(Boxes(array, n), domain, box_count),
                name,
            )
        yield name, array
    require_consistent(box_count, "counts")


def _are_boxes(boxes: Boxes, domain: Floats, box_count: float) -> bool:
    (lo, hi), (least, most), scores = boxes.sides, domain[:, :, None], boxes.scores
    inside = (least <= lo) & (lo <= hi) & (hi <= most) & (lo < np.inf) & (hi > -np.inf)
    return (
        bool(inside.all() and not np.isnan(boxes.bound).any())
        and bool(((scores == 0) | ((scores > 0) & divisible(boxes.sides))).all())
        and _are_counts(boxes.depth, 2**53)
        and _are_counts(boxes.ids, box_count)
        and bool(np.diff(np.sort(boxes.ids)).all())
    )


def _are_steps(block: np.ndarray, box_count: float, rules: set[int]) -> bool:
    try:
        return all(_is_step(step, box_count, rules) for step in decode(block))
    except (ValueError, OverflowError):
        return False


def _is_step(step: Step, box_count: float, rules: set[int]) -> bool:
    if isinstance(step, Narrowing):
        moved = len(step.ends)
        if not (_are_counts(step.counts, moved + 1) and step.counts.sum() == moved):
            return False
    if isinstance(step, Bisection) and not 0 <= step.first_id <= box_count:
        return False
    if not isinstance(step, Bisection) and step.rule not in rules:
        return False
    return _are_counts(step.ids, box_count) and bool(np.diff(np.sort(step.ids)).all())
