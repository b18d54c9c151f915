"""Saying why a box has no good bound, and what would help."""

import math
from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Engine, middle
from certopt.engines.tape import Tape
from certopt.frontend.expressions.printing import part_text
from certopt.model.task import Task
from certopt.primal.incumbent import Witness
from certopt.report.plain_text import printable
from certopt.solving.descents import FAR, find_descent
from certopt.solving.messages import place_text
from certopt.tree.solver import Obstacle

Side = Sequence[float]
# A feasible point with a value below this has run away, if it also lies far out.
_RUNAWAY = 1e30
_LONGEST_PART, _MOST_NAMES = 80, 3


def _is_unbounded(x: Side) -> bool:
    return math.isinf(x[0]) or math.isinf(x[1])


def _holds_zero(x: Side) -> bool:
    return x[0] <= 0 <= x[1]


def _indeterminacy(op: str, x: Side, y: Side) -> str | None:
    if op in ("add", "sub"):
        lo, hi = (-y[1], -y[0]) if op == "sub" else y
        return (
            "inf - inf"
            if (x[0], hi) == (-math.inf, math.inf) or (lo, x[1]) == (-math.inf, math.inf)
            else None
        )
    if op == "mul" and any(_holds_zero(u) and _is_unbounded(v) for u, v in ((x, y), (y, x))):
        return "0*inf"
    if op == "div" and _holds_zero(x) and _holds_zero(y):
        return "0/0"
    return "inf/inf" if op == "div" and _is_unbounded(x) and _is_unbounded(y) else None


class Diagnosis:
    def __init__(self, engine: Engine, task: Task, names: list[str], obstacle: Obstacle) -> None:
        self._engine, self._task, self._names, self._obstacle = engine, task, names, obstacle
        self._box = task.outer.copy()
        self._box[:, obstacle.variables] = obstacle.box

    def unboundedness(self, witness: Witness | None, variables: list[int], sign: int) -> str | None:
        """Only with evidence. The sign is -1 for a maximum."""
        starts, verb = [middle(self._box)], "fall" if sign > 0 else "rise"
        if witness is not None:
            starts.append(starts[0].copy())
            starts[1][variables] = witness.point
        if descent := find_descent(self._task, [np.clip(x, *self._task.inner) for x in starts]):
            limits = np.array([list(descent.values())] * 2)
            place = place_text(self._names, list(descent), limits)
            seems = "be unbounded" if np.isinf(limits).any() else "have a pole"
            return f"the objective seems to {seems}: its values {verb} without limit toward {place}"
        if witness is None or witness.upper > -_RUNAWAY:
            return None
        place, sizes = place_text(self._names, variables, witness.box), np.abs(witness.point)
        reached = f"feasible values {verb} to {sign * witness.upper:.3g} at {place}"
        # Constraints may leave no straight path, but the search itself has followed a curved one.
        if ((sizes > FAR) | ((sizes > 0) & (sizes < 1 / FAR))).any() and self._task.constraints:
            return f"the objective seems to be unbounded: {reached}"
        return (
            f"{reached}, which is the end of the doubles; rescale the objective, or take its logarithm"
            if witness.upper < -1e300
            else None
        )

    def _taken(self, values: dict[int, Side]) -> set[int]:
        """The nodes, other than those in branches that the box rules out."""
        nodes, taken = self._task.graph.nodes, set(self._task.roots)
        for number in (k for k in reversed(values) if k in taken):
            op, args, _ = nodes[number]
            if op == "where":
                lo, hi = values[args[0]]
                args = (args[0], *args[1:2] * (hi > 0), *args[2:] * (lo < 1))
            taken.update(args)
        return taken

    def _culprit(self) -> tuple[int, str] | None:
        """The first node that is indeterminate on the box, or else the first that is unbounded."""
        graph = self._task.graph
        order = graph.reachable(self._task.roots)
        rows = self._engine.run(Tape(graph, order), self._box[:, :, None])[0][:, :, 0]
        values, fallback = dict(zip(order, rows.T.tolist(), strict=True)), None
        for number in (
            k for k in sorted(self._taken(values)) if _is_unbounded(values[k]) and graph.nodes[k][1]
        ):
            op, args, _ = graph.nodes[number]
            x, y = values[args[0]], values[args[-1]]
            if form := _indeterminacy(op, x, y):
                return number, f"is {form}"
            if fallback is None and max(map(abs, (*x, *y))) < FAR:
                is_divided = op in ("div", "powi", "pow", "log") and _holds_zero(
                    y if op == "div" else x
                )
                is_singular = is_divided or op in ("tan", "atanh") or ("gamma" in op and x[0] <= 0)
                fallback = number, "has no finite enclosure" if is_singular else "overflows"
        return fallback

    def _listed(self, variables: list[int]) -> str:
        names = [printable(self._names[i]) for i in variables]
        return ", ".join(names[:_MOST_NAMES] + ["…"] * (len(names) > _MOST_NAMES))

    def cause_and_remedy(self, has_bound: bool) -> str:
        variables, box = self._obstacle.variables, self._obstacle.box
        is_open = np.isinf(self._task.outer[:, variables]) & (np.abs(box) > FAR)
        far = [i for i, flags in zip(variables, is_open.T, strict=True) if flags.any()]
        place = place_text(self._names, variables, box)
        what = (
            "the bound could not be raised" if has_bound else "the objective could not be bounded"
        )
        text = (
            f"{self._listed(far)} could not be bounded, toward {place}"
            if far
            else f"{what} near {place}"
        )
        remedy = (
            f"give {self._listed(far)} finite bounds"
            if far
            else "keep away from there with a bound"
        )
        if (culprit := self._culprit()) is None:
            return f"{text}; {remedy}"
        part = printable(part_text(self._task.graph, self._names, culprit[0], _LONGEST_PART))
        return f"{text}, where {part} {culprit[1]}; {remedy}, or rewrite that part"
