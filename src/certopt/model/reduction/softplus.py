"""A logistic loss as a sum of positive terms: proofs/reductions.md, "Softplus".

Far out, the two parts of Σ log(1 + eᵘ) − Σ y·u overflow and cancel. Writing a share of each
logarithm as u + log(1 + e⁻ᵘ) takes up the linear part.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from certopt.model.graph import Graph
from certopt.model.lifting.polynomials import ONE, Form, add_to
from certopt.model.reduction.steps import Step
from certopt.model.rewriting import weighted_sum
from certopt.model.rounded_bounds import Floats
from certopt.model.structure import summands
from certopt.model.task import Task

_NEWTON_STEPS = 50
# Shares are first rounded to multiples of this, so that those of separated classes are 0 and 1.
_GRID = 2**16


def _argument(graph: Graph, node: int) -> int | None:
    """u, if the node is log(1 + eᵘ)."""
    op, args, _ = graph.nodes[node]
    if op != "log" or graph.nodes[args[0]][0] != "add":
        return None
    one, other = sorted(graph.nodes[args[0]][1])
    return graph.nodes[other][1][0] if one == graph.one and graph.nodes[other][0] == "exp" else None


def _form(graph: Graph, node: int) -> Form:
    """Its coefficients by summand. The constant term belongs to the node `one`."""
    form: Form = {}
    for c, term in summands(graph, node):
        add_to(
            form,
            {graph.one if term in graph.rationals else term: graph.rationals.get(term, ONE)},
            c,
        )
    return form


def _fitted(slopes: Floats, weights: Floats, linear: Floats) -> Floats:
    """The probabilities at the best fit, by Newton's method. They meet weights·p·slopes = −linear."""
    x = np.zeros(len(linear))
    for _ in range(_NEWTON_STEPS):
        p = (1 + np.tanh(slopes @ x / 2)) / 2
        curvature = slopes.T * (weights * p * (1 - p)) @ slopes
        step = np.linalg.lstsq(curvature, (weights * p) @ slopes + linear, rcond=None)[0]
        x -= step / max(1.0, np.abs(slopes @ step).max() / (1 + np.abs(slopes @ x).max()))
    return p


def _corrected(
    rows: list[list[Fraction]], linear: list[Fraction], shares: list[Fraction]
) -> list[Fraction] | None:
    """Shares from 0 to 1 with which the rows cancel the linear part exactly. The middle ones move."""
    order = sorted(range(len(rows)), key=lambda i: abs(2 * shares[i] - 1))
    pairs = list(zip(shares, rows, strict=True))
    equations = [
        [*(row[j] for row in rows), -c - sum(share * row[j] for share, row in pairs)]
        for j, c in enumerate(linear)
    ]
    solved = {}
    for own in equations:
        if (i := next((i for i in order if own[i]), None)) is not None:
            solved[i] = own
            for other in (other for other in equations if other is not own and other[i]):
                factor = other[i] / own[i]
                other[:] = (a - factor * b for a, b in zip(other, own, strict=True))
        elif own[-1]:
            return None
    moved = [c + solved[i][-1] / solved[i][i] if i in solved else c for i, c in enumerate(shares)]
    return moved if all(0 <= share <= 1 for share in moved) else None


def _shares(graph: Graph, terms: list[tuple[Fraction, Form]], rest: Form) -> list[Fraction] | None:
    unknowns = sorted({k for _, form in terms for k in form} - {graph.one})
    linear = [rest.get(k, Fraction(0)) for k in unknowns]
    if not any(linear) or any(graph.nodes[k][0] != "var" for k in unknowns):
        return None
    rows = [[c * form.get(k, 0) for k in unknowns] for c, form in terms]
    try:
        weights = np.array([c for c, _ in terms], dtype=float)
        slopes = np.array(rows, dtype=float) / weights[:, None]
        sizes = np.abs(slopes).max(axis=0)
        fitted = _fitted(slopes / sizes, weights, np.array(linear, dtype=float) / sizes)
        shares = [Fraction(round(_GRID * p), _GRID) for p in fitted.tolist()]
    except (OverflowError, ValueError):
        return None
    return _corrected(rows, linear, shares)


def by_softplus(task: Task) -> Step | None:
    graph, rest = task.graph, _form(task.graph, task.objective)
    arguments = {k: u for k, c in rest.items() if c > 0 and (u := _argument(graph, k)) is not None}
    if not arguments or len(set(arguments.values())) < len(arguments):
        return None
    # The checker replaces each logarithm wherever it occurs.
    if not arguments.keys().isdisjoint(graph.reachable(rest.keys() - arguments)):
        return None
    terms = [(rest[k], _form(graph, u)) for k, u in arguments.items()]
    if (shares := _shares(graph, terms, rest)) is None:
        return None
    for (node, u), (weight, form), share in zip(arguments.items(), terms, shares, strict=True):
        mirrored = graph.add("exp", (graph.add("neg", (u,)),))
        falling = graph.add("log", (graph.add("add", (mirrored, graph.one)),))
        add_to(rest, form | {node: Fraction(-1), falling: Fraction(1)}, weight * share)
    objective = weighted_sum(graph, [(c, k) for k, c in rest.items()])
    record = {"kind": "softplus", "shares": shares}
    cited: dict[str, int | list[int]] = {"nodes": list(arguments.values()), "objective": objective}
    return Step(replace(task, objective=objective), "positive logistic terms", record, cited)
