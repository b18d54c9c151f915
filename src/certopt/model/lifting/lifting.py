"""From a task to its lifting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certopt.model.lifting.columns import Lifted, whole_scale
from certopt.model.lifting.cones import add_log_sums, add_norms
from certopt.model.lifting.expansion import Expansion
from certopt.model.lifting.monomials import Monomials
from certopt.model.lifting.polynomials import CONSTANT, ONE, Form, Polynomial, atoms_of, scaled
from certopt.model.lifting.quadratics import BOTH_SIDES, LOWER_SIDE, Quadratics
from certopt.model.rounded_bounds import Floats
from certopt.model.task import Task

_POLYNOMIAL = {"var", "const", "add", "sub", "neg", "mul", "powi"}
# A variable with less room is the slack of a relaxed equality.
_NEARLY_FIXED = 1e-5


@dataclass(frozen=True)
class Lifting:
    lifted: Lifted
    # The objective's row.
    objective: int
    # The choices that were made at nodes of the task's graph.
    folds: dict[int, list[int]]
    # Columns that are whole once some variables are held to their bounds.
    ends: list[int]
    # Equations and columns whose products the relaxation needs.
    multiples: list[tuple[int, int]]


def lift(
    task: Task, constraints: Sequence[int], variables: list[int], likely: Callable[[], Floats]
) -> Lifting:
    """Of the objective and the listed constraints. It raises `Unliftable` if there is none."""
    lifted = Lifted(task.outer[:, variables], task.integer[variables].tolist(), likely)
    quadratics, monomials = Quadratics(lifted), Monomials(lifted)
    expansion = Expansion(lifted, quadratics, task.graph, variables)
    roots = [task.objective, *(task.constraints[j] for j in constraints)]
    objective, *others = expansion.of(roots)
    goal = quadratics.form(objective, LOWER_SIDE)
    for place, (terms, j) in enumerate(zip(others, constraints, strict=True), 1):
        lo, hi = task.ranges[:, j].tolist()
        form = quadratics.form(terms, LOWER_SIDE if lo == -math.inf else BOTH_SIDES)
        lifted.add_row(form, lo, hi, "root", place, [])
    inside = _hidden_variables(task, roots, expansion.folds)
    free = [k for k, i in enumerate(variables) if i not in inside and k not in lifted.integer]
    ends = _hold_to_ends(lifted, objective, free)
    goal, unfolded = _with_whole_part(lifted, goal)
    row = lifted.add_row(goal, -math.inf, math.inf, "root", 0, unfolded)
    add_norms(lifted, quadratics)
    add_log_sums(lifted, monomials)
    monomials.relate()
    return Lifting(lifted, row, expansion.folds, ends, monomials.multiples)


def _hidden_variables(task: Task, roots: list[int], folds: dict[int, list[int]]) -> set[int]:
    """Those in a constraint, or below an operation of the objective that was not multiplied out."""
    graph, hiding = task.graph, roots[1:]
    for number in graph.reachable(roots[:1]):
        op, _, value = graph.nodes[number]
        if op not in _POLYNOMIAL or number in folds or (op == "powi" and value < 0):
            hiding.append(number)
    return set(graph.variables(hiding))


def _hold_to_ends(lifted: Lifted, objective: Polynomial, free: list[int]) -> list[int]:
    """The objective is least at a bound of a variable in which it is concave.

    proofs/lifting.md, "Ends".
    """
    curved = {
        atom
        for term, c in objective.items()
        for atom, k in term
        if k != 1 and not (term == ((atom, 2),) and c < 0)
    }
    coupled, ends = atoms_of(term for term in objective if len(term) > 1), []
    for i in sorted(coupled.intersection(free) - curved):
        lo, hi = lifted.box[:, i].tolist()
        if _NEARLY_FIXED < hi - lo < math.inf:
            width = Fraction(hi) - Fraction(lo)
            form = scaled({i: ONE, CONSTANT: -Fraction(lo)}, 1 / width)
            ends.append(i if (lo, hi) == (0, 1) else lifted.sum(form))
    lifted.integer.update(ends)
    return ends


def _with_whole_part(lifted: Lifted, goal: Form) -> tuple[Form, list[int]]:
    """If the objective moves in steps, a column counts them, so that bounds on it can be rounded."""
    integral, (lo, hi) = lifted.integral(), lifted.box
    whole = {j: c for j, c in goal.items() if j != CONSTANT and integral[j]}
    rest = {j: c for j, c in goal.items() if j not in whole}
    moves = (
        j for j in rest if j != CONSTANT and not (j < lifted.n and hi[j] - lo[j] < _NEARLY_FIXED)
    )
    if len(whole) < 2 or next(moves, None) is not None:
        return goal, []
    step = whole_scale(list(whole.values()))
    if max(map(abs, whole.values())) > 10**5 * step:
        return goal, []
    count = lifted.add_sum(scaled(whole, 1 / step))
    return rest | {count: step}, [count]
