"""A model as the plain data of a certificate's header, and back."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certopt.model.flat import Condition, Model, Variable, bound_nodes
from certopt.model.graph import Graph


def number_text(value: float | Fraction) -> str:
    """Exact, and in hexadecimal because Python limits the length of decimal integers."""
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return "{:x}/{:x}".format(*value.as_integer_ratio())


def describe_nodes(graph: Graph, roots: Iterable[int]) -> tuple[list[list[Any]], dict[int, int]]:
    """The nodes that the roots need, and the place of each in that list."""
    places: dict[int, int] = {}
    nodes: list[list[Any]] = []
    for number in graph.reachable(roots):
        op, args, value = graph.nodes[number]
        places[number] = len(nodes)
        text = number_text(graph.rationals[number]) if op == "const" else value
        nodes.append([op, [places[arg] for arg in args], text])
    return nodes, places


def describe_model(model: Model) -> dict[str, Any]:
    nodes, places = describe_nodes(model.graph, model.roots + bound_nodes(model.variables))
    return {
        "sense": model.sense,
        "nodes": nodes,
        "variables": [
            [v.name, *(None if end is None else places[end] for end in (v.lo, v.hi)), v.integer]
            for v in model.variables
        ],
        "objective": places[model.objective],
        "constraints": [[places[c.node], "==" if c.equality else "<="] for c in model.conditions],
    }


def read_model(description: dict[str, Any]) -> Model:
    """For a description that the checker has accepted."""
    graph = Graph()
    numbers: list[int] = []
    for op, args, value in description["nodes"]:
        if op == "const":
            numbers.append(graph.constant(Fraction(*(int(part, 16) for part in value.split("/")))))
            continue
        operands = tuple(numbers[arg] for arg in args)
        if op == "xlogx":
            op, operands = "mul", (*operands, graph.add("log", operands))
        # As in the checker, any other operation's value means nothing.
        numbers.append(graph.add(op, operands, value if op in ("var", "powi") else None))
    variables = tuple(
        Variable(
            name, None if lo is None else numbers[lo], None if hi is None else numbers[hi], whole
        )
        for name, lo, hi, whole in description["variables"]
    )
    conditions = tuple(
        Condition(numbers[node], kind == "==") for node, kind in description["constraints"]
    )
    return Model(
        graph, variables, numbers[description["objective"]], conditions, description["sense"]
    )
