"""Telling conditions by their form, where the class `Truth` is gone: in a graph, text or a pickle."""

import copyreg
from collections.abc import Iterable, Sequence
from typing import Any

from certopt.frontend.expressions.expression import FALSE, TRUE, Expression, Truth, negation
from certopt.model.graph import Graph

COMPARISONS = ("less_than", "equal")


def is_indicator(op: str, operands: Sequence[bool], constant: object) -> bool:
    """Whether an operation gives only 0 or 1, from whether its operands do.

    `constant` is the value of a constant, or of the first operand if that is one.
    """
    if op == "const":
        return constant in (0, 1)
    if op == "sub":
        return operands[1] and constant == 1
    if op in ("mul", "where"):
        return operands[-2] and operands[-1]
    return op in COMPARISONS


def classify(graph: Graph, order: Iterable[int]) -> tuple[set[int], set[int]]:
    """The nodes that are 0 or 1 by their form, and those of them that logic alone can spell."""
    nodes, rationals = graph.nodes, graph.rationals
    indicators, conditions = set[int](), set[int]()
    if not any(op in COMPARISONS or op == "where" for op, _, _ in nodes):
        return indicators, conditions
    for number in order:
        op, args, _ = nodes[number]
        constant = rationals.get(args[0] if args else number)
        if not is_indicator(op, [arg in indicators for arg in args], constant):
            continue
        indicators.add(number)
        found = [arg in conditions for arg in args]
        if (
            op in COMPARISONS
            # Logic cancels a double negation.
            or (op == "sub" and found[1] and nodes[args[1]][0] != "sub")
            or (op == "mul" and all(found))
            or (op == "where" and any(found[1:]))
        ):
            conditions.add(number)
    return indicators, conditions


def _as_truth(plain: Expression) -> Truth:
    if plain._op == "const":
        return TRUE if plain._value else FALSE
    if plain._op == "sub":
        return negation(_as_truth(plain._args[1]))
    return Truth(plain._op, plain._args)


def _reduced(truth: Truth) -> tuple[Any, ...]:
    return _as_truth, (Expression(truth._op, truth._args, truth._value),)


copyreg.pickle(Truth, _reduced)
