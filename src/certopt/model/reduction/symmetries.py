"""Shifts and scalings of the variables that change nothing: proofs/reductions.md, "Symmetries".

Each node is either shifted or scaled, at a rate that is a linear form in the variables' rates.
Wherever an operation needs two rates to agree, or one to be 0, that is an equation.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial

import numpy as np

from certopt.model.graph import Graph
from certopt.model.lifting.polynomials import Form, add_to, scaled
from certopt.model.reduction.steps import Step, movable, side_of, with_sides
from certopt.model.rounded_bounds import Floats
from certopt.model.task import Task
from certopt.reference.arithmetic import Arithmetic, holds_zero, hull
from certopt.reference.ends import ZERO, Interval, from_ratio
from certopt.reference.exact import bits

# Whether the node is scaled and not shifted, and its rate.
Motion = tuple[bool, Form]
_STILL: Motion = (False, {})


class _Equations:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        # Each variable that has been solved for, as a form in the others.
        self.solved: dict[int, Form] = {}

    def reduced(self, form: Form) -> Form:
        for i in form.keys() & self.solved.keys():
            form = add_to({j: c for j, c in form.items() if j != i}, self.solved[i], form[i])
        return form

    def require_zero(self, form: Form) -> None:
        if form := self.reduced(form):
            i = max(form)
            self.solved[i] = {j: -c / form[i] for j, c in form.items() if j != i}
            self.solved = {j: self.reduced(known) for j, known in self.solved.items()}

    def rate(self, motion: Motion, is_scaled: bool) -> Form:
        """Its rate of this kind. One of the other kind must be 0."""
        if motion[0] == is_scaled:
            return motion[1]
        self.require_zero(motion[1])
        return {}

    def motion(self, number: int, given: list[Motion]) -> Motion:
        op, args, value = self._graph.nodes[number]
        known, rate = [self._graph.rationals.get(arg) for arg in args], self.rate
        given = [(is_scaled, self.reduced(form)) for is_scaled, form in given]
        kinds = {is_scaled for is_scaled, form in given if form}
        if not kinds:
            return _STILL
        x, y = given[0], given[-1]
        if op in ("add", "sub") and kinds != {True}:
            return False, add_to(dict(rate(x, False)), rate(y, False), 1 if op == "add" else -1)
        if op == "neg":
            return x if x[0] else (False, scaled(x[1], -1))
        if op == "mul" and kinds == {False} and (c := known[0] or known[1]):
            return False, scaled(x[1] or y[1], c)
        if op in ("mul", "div"):
            return True, add_to(dict(rate(x, True)), rate(y, True), 1 if op == "mul" else -1)
        if op in ("exp", "log"):
            return op == "exp", rate(x, op == "log")
        powers = {"powi": value, "sqrt": Fraction(1, 2), "abs": 1, "sign": 0, "pow": known[-1]}
        if (power := powers.get(op)) is not None:
            return True, scaled(rate(x, True), power)
        if op in ("add", "sub", "min", "max", "less_than", "equal", "atan2", "where"):
            return self._alike(op, args, given)
        for _, form in given:
            self.require_zero(form)
        return _STILL

    def _alike(self, op: str, args: tuple[int, ...], given: list[Motion]) -> Motion:
        """For an operation whose last two arguments must move together."""
        if op == "where":
            self.require_zero(given[0][1])
        is_scaled = op == "atan2" or any(kind and form for kind, form in given[-2:])
        pairs = zip(args[-2:], given[-2:], strict=True)
        # 0 is unchanged by any scaling.
        rates = [
            self.rate(x, is_scaled) for arg, x in pairs if arg != self._graph.zero or not is_scaled
        ]
        self.require_zero(add_to(dict(rates[0]), rates[-1], -1))
        return _STILL if op in ("less_than", "equal", "atan2") else (is_scaled, rates[0])


def _are_short(rates: Form, motions: Iterable[Motion]) -> bool:
    """Whether doubles hold the rates, and the nodes' rates are within the checker's 1,024 bits."""
    of_nodes = (sum(c * rates.get(i, 0) for i, c in form.items()) for _, form in motions)
    return max(map(bits, rates.values())) <= 250 and all(bits(Fraction(c)) <= 750 for c in of_nodes)


def _direction(task: Task, is_scaled: bool) -> Form | None:
    """Rates of the variables under which feasible points stay so, and the objective is unchanged.

    If the task needs only the objective's sign, the objective may be scaled.
    """
    graph, free = task.graph, movable(task)
    equations, motions = _Equations(graph), dict[int, Motion]()
    for number in graph.reachable(task.roots):
        op, args, value = graph.nodes[number]
        if op == "var":
            motions[number] = (is_scaled, {value: Fraction(1)}) if value in free else _STILL
        else:
            motions[number] = equations.motion(number, [motions[arg] for arg in args])
    if not (task.needs_sign and motions[task.objective][0]):
        equations.require_zero(motions[task.objective][1])
    for node, allowed in zip(task.constraints, task.ranges.T, strict=True):
        if not (motions[node][0] and np.isin(allowed, (-np.inf, 0)).all()):
            equations.require_zero(motions[node][1])
    for i in free:
        rates = {j: form[i] for j, form in equations.solved.items() if i in form}
        if rates and i not in equations.solved:
            rates = {i: Fraction(1), **rates}
            return rates if _are_short(rates, motions.values()) else None
    return None


def _record(kind: str, pivot: int, rates: Form) -> dict[str, object]:
    return {"kind": kind, "variable": pivot, "rates": sorted(rates.items())}


def _enclosed(c: Fraction) -> Interval:
    return from_ratio(c.numerator, c.denominator, 53)


def _slid(rates: Form, box: Floats, x: Floats) -> Floats:
    """Along the direction, into the box if the line meets it."""
    moved, speeds = list(rates), np.array([float(c) for c in rates.values()])
    with np.errstate(all="ignore"):
        times = np.sort((box[:, moved] - x[moved]) / speeds, axis=0)
    start, stop = np.nanmax(times[0], initial=-np.inf), np.nanmin(times[1], initial=np.inf)
    x = x.copy()
    x[moved] += np.nan_to_num(np.clip(0.0, start, stop)) * speeds
    return x


def _stretched(rates: Form, box: Floats, x: Floats) -> Floats:
    """The same, in the logarithms of the variables' sizes."""
    signs = np.sign(x)
    with np.errstate(all="ignore"):
        sizes = np.log(np.maximum(np.sort(np.nan_to_num(signs * box), axis=0), 0))
        slid = _slid({i: c for i, c in rates.items() if x[i]}, sizes, np.log(np.abs(x)))
    return np.where(np.isin(np.arange(len(x)), list(rates)), signs * np.exp(slid), x)


def by_shift(task: Task) -> Step | None:
    """Every point slides until one variable is 0."""
    if (direction := _direction(task, is_scaled=False)) is None:
        return None
    # The narrowest variable widens the others least.
    pivot = min(direction, key=lambda i: np.ptp(task.outer[:, i]) / abs(float(direction[i])))
    a, rates = Arithmetic(53), {i: c / direction[pivot] for i, c in direction.items()}
    sides = {
        i: a.sub(side_of(task, i), a.mul(_enclosed(c), side_of(task, pivot)))
        for i, c in rates.items()
    }
    after = with_sides(task, sides | {pivot: (ZERO, ZERO)})
    restore = partial(_slid, rates, task.inner)
    return Step(after, "a shift", _record("shift", pivot, rates), restore=restore)


def by_scaling(task: Task) -> Step | None:
    """Every point is scaled until one variable is -1, 0 or 1."""
    if (direction := _direction(task, is_scaled=True)) is None:
        return None
    a = Arithmetic(53)
    signs = {i: np.sign(task.outer[:, i]) for i in direction}
    pivot = min(direction, key=lambda i: np.ptp(signs[i]))
    rates = {i: c / direction[pivot] for i, c in direction.items()}
    side, sides = side_of(task, pivot), {}
    for i, c in rates.items():
        moved = a.mul(side_of(task, i), a.pow(a.abs(side), _enclosed(-c)))
        sides[i] = hull(moved, side_of(task, i)) if holds_zero(side) else moved
    after = with_sides(task, sides | {pivot: a.sign(side)}, (pivot,))
    restore = partial(_stretched, rates, task.inner)
    return Step(after, "a scaling", _record("scaling", pivot, rates), restore=restore)
