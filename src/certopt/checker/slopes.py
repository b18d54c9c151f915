"""Slopes from a point, as nodes: proofs/rules.md, "Slopes from a point"."""

from fractions import Fraction
from typing import Any

from certopt.checker.operations import HALF, OPERATIONS
from certopt.checker.subject import Subject


def slope_nodes(s: Subject, root: int) -> tuple[int, dict[int, int]]:
    """The root at a point v, whose coordinates are the extra inputs, and its slopes from v."""
    if (key := ("slopes", root)) not in s.cache:
        s.cache[key] = _build(s, root)
    return s.cache[key]


def _build(s: Subject, root: int) -> tuple[int, dict[int, int]]:
    g, at = s.graph, dict[int, int]()
    for number in s.order([root]):
        op, args, value = g.nodes[number]
        at[number] = (
            s.extra(s.position[value])
            if op == "var"
            else g(op, *(at[a] for a in args), value=value)
        )

    def partials(r: int) -> tuple[Any, ...]:
        op, (x, *rest), k = g.nodes[r]
        if op in ("mul", "div"):
            y = at[rest[0]]
            return (y, x) if op == "mul" else (g("div", 1, y), g.negated(g("div", r, y)))
        if op == "sqrt":
            return (g("div", 1, g.plus(r, at[r])),)
        slope, *others = g.partials(r)
        if op == "powi" and 2 <= k <= 6:
            expanded = g.plus(x, at[x])
            for power in range(2, k):
                expanded = g.plus(g.times(expanded, x), g.power(at[x], power))
            slope = g("meet", expanded, slope) if k > 2 else expanded
        elif op in ("sin", "cos"):
            middle = g.times(g.plus(x, at[x]), HALF)
            sinc = g("sub", 1, g.times(g.power(g("sub", x, at[x]), 2), Fraction(1, 24)))
            slope = g("meet", g("mul", OPERATIONS[op].partials(g, r, middle)[0], sinc), slope)
        elif (
            op in ("exp", "log", "xlogx")
            or (op == "powi" and k < 0)
            or (op == "pow" and not g.varies[rest[0]])
        ):
            inner, start = (
                g.node(OPERATIONS[op].partials(g, g(op, u, *rest, value=k), u, *rest)[0])
                for u in (g.times(g.plus(x, at[x]), HALF), at[x])
            )
            outer = g.times(g.plus(slope, start), HALF)
            slope = g(
                "at_most", g("at_least", slope, g("min", inner, outer)), g("max", inner, outer)
            )
        return slope, *others

    return at[root], {s.position[i]: node for i, node in g.gradient(root, partials).items()}
