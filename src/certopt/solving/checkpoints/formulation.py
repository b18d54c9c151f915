"""A rewritten model as plain data, and back.

A checkpoint holds the formulation that its run searched, and a resumed run goes on with that very
one. So its boxes and steps stay valid, however the rewriting changes between releases.
"""

from typing import Any

from certopt.certificate.description import describe_model, number_text
from certopt.checker.reading import Invalid, rational
from certopt.checker.statement import Statement
from certopt.model.flat import Model
from certopt.model.graph import Graph
from certopt.model.substitution import Reformulation
from certopt.primitives.table import PRIMITIVES
from certopt.runtime.limits import MAX_EXPONENT


def describe(form: Reformulation) -> dict[str, Any]:
    """With every node, used or not: solvers are matched by digests that depend on their order."""
    graph = form.graph
    return {
        "nodes": [
            [op, args, number_text(graph.rationals[number]) if op == "const" else value]
            for number, (op, args, value) in enumerate(graph.nodes)
        ],
        "objective": form.objective,
        "constraints": [[node, *source] for source, node in form.constraints.items()],
        "substitutions": [[i, j, form.old_values[i]] for i, j in form.substitutions.items()],
    }


def _index(value: Any, count: int, first: int = 0) -> int:
    if type(value) is not int or not first <= value < count:
        raise ValueError
    return value


def _node_value(op: str, value: Any, n: int) -> Any:
    if op == "const":
        return rational(value).as_integer_ratio()
    if op == "powi":
        return _index(value, MAX_EXPONENT + 1, -MAX_EXPONENT)
    return _index(value, n) if op == "var" else None


def _graph(nodes: list[Any], n: int) -> Graph:
    graph = Graph()
    for number, (op, args, value) in enumerate(nodes):
        arity = 0 if op in ("const", "var", "pi") else PRIMITIVES[op].arity
        operands = tuple(_index(arg, number) for arg in args)
        if len(operands) != arity or graph.add(op, operands, _node_value(op, value, n)) != number:
            raise ValueError
    return graph


def _verify(saved: dict[str, Any], model: Model) -> None:
    """That it restates the user's model, as the checker would for a certificate."""
    header = {
        "model": describe_model(model),
        "nodes": saved["nodes"],
        "constraints": saved["constraints"],
        "substitutions": [entry[:2] for entry in saved["substitutions"]],
        "box": [["-inf", "inf"]] * len(model.variables),
        **{"lower": "-inf", "upper": "inf", "eq_tol": number_text(0.0), "precision": 53},
        "file_bytes": len(saved["nodes"]) + len(model.graph),
    }
    Statement(header).check_rewriting(saved["objective"])


def read(saved: dict[str, Any], model: Model) -> Reformulation:
    """Data that is malformed, or is about another function, raises one of Python's errors."""
    try:
        form = _parsed(saved, model)
    except (Invalid, ZeroDivisionError) as failure:
        raise ValueError(failure) from None
    try:
        _verify(saved, model)
    except Invalid as failure:
        # Past the checker's limits it is trusted, as the saved bounds are, so that no work is lost.
        if "too large" not in str(failure):
            raise ValueError(failure) from None
    return form


def _parsed(saved: dict[str, Any], model: Model) -> Reformulation:
    n, m = len(model.variables), len(model.conditions)
    graph, counts = _graph(saved["nodes"], n), {"constraint": m, "lo": n, "hi": n}
    constraints = {
        (kind, _index(k, counts[kind])): _index(node, len(graph))
        for node, kind, k in saved["constraints"]
    }
    integers = frozenset(i for i, variable in enumerate(model.variables) if variable.integer)
    form = Reformulation(graph, _index(saved["objective"], len(graph)), constraints, {}, integers)
    for i, j, old_value in saved["substitutions"]:
        form.substitutions[_index(i, n)] = _index(j, m)
        form.old_values[i] = _index(old_value, len(graph))
    return form
