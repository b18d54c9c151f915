"""The loop's contractors and brancher, for boxes of columns. Each box is a linear program."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.branching.bisection import bisect
from certopt.certificate.steps import SCRIPT, Bisection, Bound, Narrowing, Step
from certopt.engines.base import Engine, Floats
from certopt.lifted import start as state
from certopt.lifted.reliability import Choice, Chooser, no_pseudocosts, observe
from certopt.lifted.start import Start
from certopt.primal.schedule import Effort
from certopt.relaxations.lifted import obbt
from certopt.relaxations.lifted.kernels.common import EMPTY, MOVED
from certopt.relaxations.lifted.layout import INTEGER
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning


def least_gain(value: float, cutoff: float) -> float:
    """What a round of tangents must gain, for another to follow."""
    gap = cutoff - value if math.isfinite(value) else math.inf
    return tuning.LEAST_ROUND_GAIN * min(
        gap, 0.1 * abs(value) + 1e-6 if math.isfinite(value) else 0.0
    )


def _padded(scripts: Sequence[Floats]) -> Floats:
    parameters = np.full((max(map(len, scripts)), len(scripts)), np.nan)
    for k, script in enumerate(scripts):
        parameters[: len(script), k] = script
    return parameters


class Nodes:
    """A batch of boxes, and what became of them."""

    def __init__(self, boxes: Boxes, cutoff: float, recording: bool) -> None:
        self.boxes, self.cutoff, self.floor = boxes, cutoff, math.inf
        self.steps: list[Step] | None = [] if recording else None
        self.counts: Counter[str] = Counter()
        # Each a point of the LP, then its value, then by how much it violates the relations.
        self.candidates: list[Floats] = []
        self.extra_work = 0.0
        # In a box's life: narrowed by propagation, bounded, narrowed by reduced costs, closed.
        self._stages: list[list[tuple]] = [[], [], [], []]

    def __len__(self) -> int:
        return len(self.boxes)

    def narrow(self, k: int, is_late: bool, box: Floats, script: Floats) -> None:
        sides = self.boxes.sides[:, :, k]
        if self.steps is not None and len(ends := np.flatnonzero(box != sides)):
            self._stages[2 * is_late].append((self.boxes.ids[k], script, ends, box.ravel()[ends]))
        sides[:], self.floor = box, min(self.floor, self.cutoff)

    def raise_bound(self, k: int, is_late: bool, bound: float, script: Floats) -> None:
        if bound > self.boxes.bound[k]:
            self.boxes.bound[k] = bound
            if self.steps is not None:
                self._stages[1 + 2 * is_late].append((self.boxes.ids[k], script, bound))

    def finish(self) -> None:
        boxes = self.boxes
        is_closed = boxes.bound >= self.cutoff
        self.floor = min(self.floor, float(boxes.bound[is_closed].min(initial=math.inf)))
        self.counts[SCRIPT.name] += int(is_closed.sum())
        self.boxes = boxes.take(np.flatnonzero(~is_closed))
        for stage in filter(None, self._stages):
            assert self.steps is not None
            ids, scripts, *rest = zip(*stage, strict=True)
            if len(rest) == 1:
                self.steps.append(
                    Bound(SCRIPT.code, np.array(ids), np.array(rest[0]), _padded(scripts))
                )
            else:
                moves = np.array(list(map(len, rest[0]))), *map(np.concatenate, rest)
                self.steps.append(Narrowing(SCRIPT.code, np.array(ids), _padded(scripts), *moves))


class Lesson(NamedTuple):
    """What one thread's boxes cost, and what they added to the pseudocosts."""

    boxes: int
    work: float
    trial_work: float
    gains: Floats


class Explorer:
    """Threads call `run` at once, each on a workspace of its own."""

    children = 2

    def __init__(
        self, start: Start, effort: Effort, engine: Engine, halted: Callable[[], bool]
    ) -> None:
        self.start, self._effort, self._engine, self._halted = start, effort, engine, halted
        self._idle: list[tuple[Relaxation, Chooser]] = []
        self._is_integer = (start.program.flags & INTEGER) > 0
        self.pseudocosts = no_pseudocosts(start.program.width)
        self.boxes, self.work, self._trial_work = 0, 0.0, 0.0

    def workspace(self) -> Relaxation:
        return Relaxation(self.start.program, self._engine, self._halted)

    def branch(self, boxes: Boxes, first_id: int, fewest: float) -> tuple[Boxes, list[Bisection]]:
        if not boxes.scores.any():
            return boxes.copy(), []
        children, step = bisect(boxes, self._is_integer, first_id, breakpoint_rows=state.BREAKPOINT)
        return children, [step]

    def score(self, batch: Nodes, tolerance: float) -> Boxes:
        """Takes out and returns the boxes for which `run` found nothing to bisect."""
        boxes, is_open = batch.boxes, batch.boxes.scores.any(axis=0)
        batch.boxes = boxes.take(np.flatnonzero(is_open))
        return boxes.take(np.flatnonzero(~is_open))

    def batch(self, boxes: Boxes, cutoff: float, recording: bool) -> Nodes:
        boxes = boxes.inheriting(state.inherited_rows(self.start))
        return Nodes(boxes, min(cutoff, self.start.cutoff), recording)

    def run_at_root(self, batch: Nodes) -> None:
        self.learn(None, [self.run(None, batch)])

    def run(self, schedule: None, batch: Nodes) -> Lesson:
        try:
            relaxation, chooser = self._idle.pop()
        except IndexError:
            chooser = Chooser(relaxation := self.workspace())
        costs, count = self.pseudocosts.copy(), len(batch)
        started, chooser.trial_work = relaxation.work, 0.0
        allowed = (
            tuning.FREE_TRIALS
            + tuning.TRIALS_SHARE * (self.work - self._trial_work)
            - self._trial_work
        )
        relaxation.set_cutoff(batch.cutoff)
        batch.boxes.scores[:] = 0.0
        for k in range(count):
            self._explore(relaxation, chooser, costs, batch, k, allowed - chooser.trial_work)
        batch.finish()
        work = relaxation.work - started + count * tuning.LIFTED_BOX_COST
        self._idle.append((relaxation, chooser))
        return Lesson(count, work, chooser.trial_work, costs - self.pseudocosts)

    def learn(self, schedule: None, shares: Sequence[Lesson]) -> None:
        for lesson in shares:
            self.boxes, self.work = self.boxes + lesson.boxes, self.work + lesson.work
            self._trial_work += lesson.trial_work
            self.pseudocosts += lesson.gains
            self._effort.bounding += lesson.work

    def _explore(
        self,
        r: Relaxation,
        chooser: Chooser,
        costs: Floats,
        batch: Nodes,
        k: int,
        budget: float,
    ) -> None:
        """Bound the box, narrow it, and choose where to bisect it, unless nothing would help."""
        boxes, cutoff = batch.boxes, batch.cutoff
        state.restore(r, boxes.sides[:, :, k], state.state_of(boxes, k, self.start))
        before = boxes.inherited[: state.IS_FRACTIONAL + 1, k].tolist()
        is_upper = int(r.box[0, int(before[state.COLUMN]) - 1] >= before[state.POINT])
        value = self._bound(r, chooser, batch, k)
        if before[state.DOWN] and math.isfinite(gain := min(value, cutoff) - before[state.VALUE]):
            unit = max(gain, 0.0) / before[state.DOWN + is_upper]
            observe(
                costs,
                int(before[state.IS_FRACTIONAL]),
                is_upper,
                int(before[state.COLUMN]) - 1,
                unit,
            )
        if boxes.bound[k] >= cutoff:
            return
        warm, x = state.warm_state(r), r.lp.x.copy()
        choice: Choice | None = None
        if r.is_optimal:
            choice = chooser.choose(value, warm, costs, budget)
            boxes.guess[k] = value
            batch.candidates.append(np.append(x, (value, chooser.violation))[:, None])
        # Where the bound is as good as the LP, and nothing is violated, its point is the answer.
        if choice is None and not (
            r.is_optimal and value - boxes.bound[k] <= 1e-9 * (1 + abs(value))
        ):
            choice = chooser.widest(value)
        if choice is not None:
            boxes.scores[choice.column, k] = 1.0
            state.hand_down(boxes, k, (choice.column + 1, *choice[1:]), warm)

    def _bound(self, r: Relaxation, chooser: Chooser, batch: Nodes, k: int) -> float:
        """Returns the LP's value. A box that closes gets one script, and no narrowing."""
        gain, value = least_gain(batch.boxes.bound[k], batch.cutoff), math.inf
        if is_open := r.propagate(tuning.NODE_GAIN):
            value = r.solve(tuning.TANGENT_ROUNDS, gain)
        is_due = not batch.boxes.depth[k] % tuning.OBBT_SPACING
        if (
            is_due
            and value < batch.cutoff
            and r.is_optimal
            and len(columns := chooser.most_blamed())
        ):
            is_open = all(
                [
                    *obbt.tighten_all(
                        r, columns, tuning.NODE_OBBT_WORK, tuning.NODE_GAIN, is_solved=True
                    )
                ]
            )
            is_open = is_open and r.propagate(tuning.NODE_GAIN)
            value = r.solve(tuning.TANGENT_ROUNDS, gain) if is_open else math.inf
        narrowing = r.take_script()
        if not is_open:
            batch.raise_bound(k, False, batch.cutoff, narrowing)
            return value
        value, bound = r.bound(value)
        if bound >= batch.cutoff:
            # What propagation removed is only known to reach the cutoff.
            bound = batch.cutoff if len(narrowing) else bound
            batch.raise_bound(k, False, bound, np.concatenate((narrowing, r.take_script())))
            return value
        if len(narrowing):
            batch.narrow(k, False, r.box, narrowing)
        batch.raise_bound(k, False, bound, r.peek_script())
        outcome = r.fix_by_costs(tuning.FIXING_GAIN) if bound > -math.inf else None
        script = r.take_script()
        if outcome == EMPTY:
            batch.raise_bound(k, True, batch.cutoff, script)
        elif outcome == MOVED:
            batch.narrow(k, True, r.box, script)
        return value
