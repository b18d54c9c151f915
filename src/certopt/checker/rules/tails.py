"""Removing the far parts of an unbounded box: proofs/rules.md, "Tails"."""

import math
from collections.abc import Iterator
from itertools import chain, islice, tee
from typing import Any

from certopt.checker.engines import Engine, Row, doubles, row
from certopt.checker.operations import NOUGHT
from certopt.checker.reading import whole
from certopt.checker.rules.base import Rule, Step, keeps_doubles
from certopt.checker.subject import Subject, paired
from certopt.reference.conditionals import decorate
from certopt.reference.decorations import EMPTY, SMOOTH
from certopt.reference.ends import ONE, End, Interval, from_doubles

Piece = list[tuple[float, float]]
_MOST_PIECES = 4096
_ALIKE = ("add", "sub", "neg", "abs", "min", "max")


def _fails(s: Subject, numbers: list[End], bits: int, weights: tuple[int, ...]) -> list[Interval]:
    """0 if the objective reaches the claim where xᵢ = uᵢ / s^wᵢ. Each node is a value / s^degree."""
    a, u, small = s.a, paired(numbers), from_doubles(0.0, 2.0**-bits)
    values: dict[int, Interval] = {}
    decorations: dict[int, Any] = {}
    degrees: dict[int, int] = {}
    for number in s.order(s.roots[:1]):
        op, args, k = s.graph.nodes[number]
        d, operands = [degrees[arg] for arg in args], [values[arg] for arg in args]
        if op == "var":
            values[number], degrees[number] = u[s.position[k]], weights[s.position[k]]
            continue
        if op in ("mul", "div", "powi"):
            degree = d[0] * k if op == "powi" else d[0] + d[1] if op == "mul" else d[0] - d[1]
        elif op == "sqrt" and d[0] % 2 == 0:
            degree = d[0] // 2
        elif op in ("floor", "ceil") and d[0] > 0:
            # It lies within 1 of its argument, on one side.
            degree, op = d[0], "sub" if op == "floor" else "add"
            operands.append(a.powi(small, degree))
        else:
            degree = max(d[1:]) if op == "where" else max(d) if op in _ALIKE else 0
            wanted = [0, degree, degree] if op == "where" else [degree] * len(d)
            operands = [
                a.mul(x, a.powi(small, to - own))
                for x, own, to in zip(operands, d, wanted, strict=True)
            ]
        degrees[number] = whole(degree, -(10**6), 10**6, "a degree")
        # By place, because one node may be both a conditional's test and a branch.
        scaled = dict(enumerate(operands, 1))
        own = {place: decorations.get(arg, SMOOTH) for place, arg in enumerate(args, 1)}
        decorate(a, [(op, tuple(scaled), k)], [0], [], scaled, own)
        values[number], decorations[number] = scaled[0], own[0]
    value = a.mul(values[s.roots[0]], a.powi(small, -degrees[s.roots[0]]))
    is_empty = decorations.get(s.roots[0], SMOOTH) >= EMPTY
    return [a.choose(is_empty | s.reaches(value), NOUGHT, (ONE, ONE))]


def _halves(piece: Piece, weights: tuple[int, ...]) -> list[Piece]:
    i = max(range(len(piece)), key=lambda i: piece[i][1] - piece[i][0] if weights[i] else -1)
    lo, hi = piece[i]
    middle = (lo + hi) / 2
    return [[*piece[:i], half, *piece[i + 1 :]] for half in ((lo, middle), (middle, hi))]


def _failures(
    engine: Engine, pieces: Iterator[Piece], bits: int, weights: tuple[int, ...]
) -> Iterator[Piece]:
    ahead, behind = tee(pieces)
    found = engine.run(_fails, (row(chain(*piece)) for piece in ahead), bits, weights)
    return (u for u, flag in zip(behind, found, strict=True) if not flag or any(doubles(flag)))


def _proves(engine: Engine, step: Step) -> bool:
    bits = whole(step.given[0], 1, 1000, "the reach")
    weights = tuple(whole(w, 0, 1000 // bits, "a weight") for w in step.given[1:])
    reaches = [2.0 ** (bits * w) if w else math.inf for w in weights]
    cube = [
        (-float(lo < 0), float(hi > 0)) if w else (lo, hi)
        for (lo, hi), w in zip(step.box, weights, strict=True)
    ]
    # They are made on demand, because 2n pieces of n sides may not fit in memory.
    pieces = (
        [*cube[:i], (sign, sign), *cube[i + 1 :]]
        for i, reach in enumerate(reaches)
        for end, sign in zip(step.box[i], (-1.0, 1.0), strict=True)
        if sign * end > reach
    )
    budget = _MOST_PIECES
    while failed := list(islice(_failures(engine, pieces, bits, weights), budget // 2 + 1)):
        if (budget := budget - 2 * len(failed)) < 0:
            return engine.fail("the tails are not proved to be above the bound")
        pieces = (half for piece in failed for half in _halves(piece, weights))
    left = [(max(lo, -r), min(hi, r)) for (lo, hi), r in zip(step.box, reaches, strict=True)]
    return keeps_doubles(step, left)


def _replay(engine: Engine, rows: list[Row]) -> Iterator[bool]:
    return (_proves(engine, Step.of(engine.subject.n, doubles(given))) for given in rows)


RULE = Rule("tails", _replay, lambda n, m: [1 + n])
