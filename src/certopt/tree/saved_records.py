"""Making sure that a checkpoint's records are ones that a solver can work on.

Whether their bounds are true is not checked: a checkpoint is trusted, and its digest reveals damage.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from certopt.boxes.boxes import Batch
from certopt.branching.smear import divisible
from certopt.certificate.log import decode
from certopt.certificate.steps import Cut, Narrowing, Step
from certopt.model.task import Task
from certopt.tree.open_boxes import Record


class Inconsistent(Exception):
    """No run of the solver can have saved these records."""


def _require(condition: object, name: str) -> None:
    if not condition:
        raise Inconsistent(f"its record {name[:20]!r} does not fit the problem")


def _are_counts(values: np.ndarray, limit: float) -> bool:
    return bool(((values >= 0) & (values < limit) & (values == np.floor(values))).all())


def tree_records(records: Iterable[Record], task: Task) -> Iterator[Record]:
    box_count = 0.0
    for name, array in records:
        _require(array.dtype.str == "<f8", name)
        if name == "points":
            _require(array.ndim == 2 and len(array) == task.n and array.shape[1] <= 2, name)
            _require(not np.isnan(array).any(), name)
        elif name == "counts":
            _require(array.shape == (2,) and not box_count and not np.isnan(array[0]), name)
            _require(_are_counts(array[1:] - 1, 2**53), name)
            box_count = array[1]
        elif name == "steps":
            _require(array.ndim == 1 and _are_steps(array, box_count), name)
        else:
            _require(name in ("boxes", "stuck") and array.ndim == 2, name)
            _require(
                len(array) == 3 * task.n + 4 and _are_boxes(Batch(array), task, box_count), name
            )
        yield name, array
    _require(box_count, "counts")


def _are_boxes(batch: Batch, task: Task, box_count: float) -> bool:
    (lo, hi), (least, most), smear = batch.boxes, task.outer[:, :, None], batch.smear
    inside = (least <= lo) & (lo <= hi) & (hi <= most) & (lo < np.inf) & (hi > -np.inf)
    return (
        bool(inside.all() and not np.isnan(batch.bound).any())
        and bool(((smear == 0) | ((smear > 0) & divisible(batch.boxes))).all())
        and _are_counts(batch.depth, 2**53)
        and _are_counts(batch.ids, box_count)
        and bool(np.diff(np.sort(batch.ids)).all())
    )


def _are_steps(block: np.ndarray, box_count: float) -> bool:
    try:
        return all(_is_step(step, box_count) for step in decode(block))
    except (ValueError, OverflowError):
        return False


def _is_step(step: Step, box_count: float) -> bool:
    if isinstance(step, Narrowing):
        moved = len(step.ends)
        if not (_are_counts(step.counts, moved + 1) and step.counts.sum() == moved):
            return False
    if isinstance(step, Cut) and not 0 <= step.first_id <= box_count:
        return False
    return _are_counts(step.ids, box_count) and bool(np.diff(np.sort(step.ids)).all())


def check_cell_records(saved: dict[str, np.ndarray], n: int) -> None:
    for name, kind, shape in (("scale", "f", (n,)), ("point", "f", (n, 1)), ("cuts", "i", None)):
        _require(name in saved and saved[name].dtype.kind == kind, name)
        _require(shape in (None, saved[name].shape) and np.isfinite(saved[name]).all(), name)
    scale, cuts = saved["scale"], saved["cuts"]
    _require(((scale == 0) | (np.frexp(scale)[0] == 0.5)).all(), "scale")
    _require(cuts.ndim == 2 and len(cuts) == 2 and cuts.shape[1] >= n, "cuts")
    # Each box but the n roots is a half of exactly one earlier box.
    (parents,) = cuts[0].nonzero()
    halves = np.sort(cuts[0, parents])
    is_forest = np.array_equal(halves, np.arange(n, cuts.shape[1] - 1, 2))
    _require(is_forest and (cuts[0, parents] > parents).all(), "cuts")
