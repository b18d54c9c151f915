"""Removing infinite tails on which the objective grows like a polynomial.

Far out, the natural extension of x⁴ - 3x² is ∞ - ∞. Put xᵢ = uᵢ / s^wᵢ with |uᵢ| <= 1 and s small:
each node becomes v(u, s) / s^degree, and v has no such trouble. proofs/rules.md, "Tails".
"""

import math
from collections.abc import Iterator

import numpy as np

from certopt.boxes.batch import Batch
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor
from certopt.engines.base import Floats, Intervals
from certopt.engines.formula import Formula
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.graph import Term
from certopt.reference.decorations import EMPTY

TAILS = Rule("tails", 8)
# The checker allows no more.
_MOST_PIECES = 4096
_MOST_WEIGHT = 60
_ALIKE = ("add", "sub", "neg", "abs", "min", "max", "where")


def _degree(op: str, degrees: list[int], value: int) -> int | None:
    """The degree of a node from those of its arguments; None if it is not homogeneous."""
    if op in _ALIKE:
        return max(degrees[op == "where" :])
    if op in ("mul", "div"):
        return degrees[0] + (degrees[1] if op == "mul" else -degrees[1])
    if op == "sqrt" and degrees[0] % 2 == 0:
        return degrees[0] // 2
    return degrees[0] * value if op == "powi" else None


def _scaled(function: Function, weights: list[int]) -> tuple[Formula, Term, int]:
    """The function in terms of u and s, which are the formula's inputs, and its degree."""
    formula = Formula()
    *u, s = formula.inputs(function.n + 1)
    scaled: dict[int, tuple[Term, int]] = {}
    for number in function.graph.reachable([function.root]):
        op, args, value = function.graph.nodes[number]
        if op == "var":
            scaled[number] = u[value], weights[value]
            continue
        parts = [scaled[arg] for arg in args]
        degree = _degree(op, [d for _, d in parts], value)
        if op in ("floor", "ceil") and parts[0][1] > 0:
            # It lies within 1 of its argument, on one side; and the interval of s starts at 0.
            op, degree = "sub" if op == "floor" else "add", parts[0][1]
            parts.append((s**degree, degree))
        elif degree is None or op in _ALIKE:
            degree = degree or 0
            # A conditional's test is taken at its true size.
            wanted = [0, degree, degree] if op == "where" else [degree] * len(parts)
            parts = [(v * s ** (to - d), to) for (v, d), to in zip(parts, wanted, strict=True)]
        if abs(degree) > 100 * _MOST_WEIGHT:
            raise OverflowError
        node = formula.graph.add(op, tuple(v.number for v, _ in parts), value)
        scaled[number] = Term(formula.graph, node), degree
    v, degree = scaled[function.root]
    return formula, v * s**-degree, degree


def _weightings(function: Function, unbounded: list[bool]) -> Iterator[list[int]]:
    """Equal weights, then weights that give every variable's highest power the same degree."""
    yield [int(flag) for flag in unbounded]
    if function.n * len(function.value_tape) < 10**5:
        alone = np.eye(function.n, dtype=int).tolist()
        degrees = [max(1, _scaled(function, weights)[2]) for weights in alone]
        common = math.lcm(*(d for d, flag in zip(degrees, unbounded, strict=True) if flag))
        if 1 < common <= _MOST_WEIGHT:
            yield [common // d * flag for d, flag in zip(degrees, unbounded, strict=True)]


def _faces(box: Floats, weights: Floats, reach: float) -> Intervals:
    """Boxes of (u, s) that cover the points with some |xᵢ| > reach^wᵢ."""
    scaled = np.where(weights > 0, [np.where(box[0] < 0, -1, 0), box[1] > 0], box)
    whole = np.concatenate((scaled, [[0.0], [1 / reach]]), axis=1)
    faces = []
    for end, sign in enumerate((-1, 1)):
        for i in np.flatnonzero((weights > 0) & (sign * box[end] > reach**weights)):
            faces.append(whole.copy())
            faces[-1][:, i] = sign
    return np.stack(faces, axis=2)


def _exceeds(
    function: Function, tape: Tape, pieces: Intervals, weights: Floats, cutoff: float
) -> bool:
    """Halve the widest uᵢ, as the checker will, until every piece is above the cutoff."""
    budget = _MOST_PIECES + pieces.shape[2]
    while (budget := budget - pieces.shape[2]) >= 0:
        value, decoration = function.engine.run(tape, pieces)
        pieces = pieces[:, :, (value[0, 0] < cutoff) & (decoration != EMPTY)]
        if not pieces.size:
            return True
        widths = np.where(weights[:, None] > 0, pieces[1, :-1] - pieces[0, :-1], 0)
        if not widths.any(axis=0).all():
            break
        widest = widths.argmax(axis=0), np.arange(pieces.shape[2])
        left, right = pieces.copy(), pieces.copy()
        left[1][widest] = right[0][widest] = (pieces[0][widest] + pieces[1][widest]) / 2
        pieces = np.concatenate((left, right), axis=2)
    return False


def bounded_part(function: Function, box: Floats, cutoff: float) -> tuple[Floats, Floats] | None:
    """A bounded part of the box (2×n) outside which f >= cutoff, and the proof's parameters.

    The parameters are log2 of the reach, then the weights.
    """
    try:
        for weighting in _weightings(function, (np.abs(box).max(axis=0) == np.inf).tolist()):
            formula, value, _ = _scaled(function, weighting)
            tape, weights = formula.tape([value]), np.array(weighting, dtype=float)
            for bits in (3, 6, 12, 24, 48, 96):
                if bits * weights.max() > 1000:
                    break
                limit = np.where(weights > 0, 2.0 ** (bits * weights), np.inf)
                inside = np.stack((np.maximum(box[0], -limit), np.minimum(box[1], limit)))
                faces = _faces(box, weights, 2.0**bits)
                if (inside[0] <= inside[1]).all() and _exceeds(
                    function, tape, faces, weights, cutoff
                ):
                    return inside, np.array([bits, *weights])
    except OverflowError:
        pass
    return None


class Tails(Contractor):
    """It builds tapes for each box, so it is for the root alone."""

    name, proof, rules = "tails", "Tails", (TAILS,)

    def __call__(self, batch: Batch) -> None:
        sides = batch.sides.copy()
        parameters = np.zeros((sides.shape[1] + 1, len(batch)))
        for k in np.flatnonzero(np.isinf(sides).any(axis=(0, 1)) & (batch.cutoff < np.inf)):
            if found := bounded_part(self.evaluator.function, sides[:, :, k], batch.cutoff):
                sides[:, :, k], parameters[:, k] = found
        batch.narrow(TAILS, sides, batch.cutoff, parameters)
