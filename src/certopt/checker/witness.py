"""The upper bound: a feasible point, or a tiny box proved to hold one (proofs/rules.md, "Existence")."""

import math
from fractions import Fraction
from functools import reduce
from typing import Any

from certopt.checker.elimination import solve
from certopt.checker.implied import check_implied
from certopt.checker.reading import index, rational, require
from certopt.checker.statement import Statement, enclose
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import CONTINUOUS, DEFINED
from certopt.reference.ends import Interval, less
from certopt.reference.exact import enclose_exactly


def check_witness(
    statement: Statement, witness: dict[str, Any] | None, version: int
) -> list[Interval] | None:
    """Returns a box that holds the feasible point."""
    if witness is None:
        require(statement.most == math.inf, "a bound that needs a witness has none")
        return None
    graph, model = statement.graph, statement.model
    precision = statement.bits(witness["precision"], 53, "the witness's precision")
    bounds = statement.bounds(precision)
    require(len(witness["point"]) == statement.n, "the witness has the wrong length")
    # A coordinate is a rational, or the name of the variable's own bound.
    centre: list[Fraction | Interval] = []
    pinned = [{"lo": 0, "hi": 1}.get(text) for text in witness["point"]]
    for text, end, ends, enclosures in zip(
        witness["point"], pinned, model.ends, bounds, strict=True
    ):
        node = 0 if end is None else ends[end]
        require(node is not None, "the witness is at infinity")
        exact = rational(text) if end is None else graph.rational(node or 0)
        centre.append(enclosures[end or 0] if exact is None else exact)

    unknowns = [index(i, statement.n, "an unknown") for i in witness["unknowns"]]
    equations = [index(j, len(model.constraints), "an equation") for j in witness["equations"]]
    box, a = list(centre), Arithmetic(precision)
    for i, text in zip(unknowns, witness["radii"], strict=True):
        x, radius = centre[i], rational(text)
        require(isinstance(x, Fraction) and radius > 0 and pinned[i] is None, "a bad unknown")
        assert isinstance(x, Fraction)
        box[i] = enclose(x - radius, precision)[0], enclose(x + radius, precision)[1]
    inverse = witness["inverse"]
    require(inverse is not None or version > 1, "this version has no witness without an inverse")
    if unknowns or equations:
        _check_existence(statement, a, inverse, unknowns, equations, centre, box)

    for i, x in enumerate(box):
        (lo, hi), side = bounds[i], enclose(x, precision) if isinstance(x, Fraction) else x
        for end, ordered in enumerate((not less(side[0], lo[1]), not less(hi[0], side[1]))):
            node = model.ends[i][end]
            if node is not None:
                on_it = pinned[i] is not None and model.ends[i][pinned[i] or 0] == node
                require(
                    ordered or on_it or x == graph.rational(node), "the witness is out of bounds"
                )
        is_integer = isinstance(x, Fraction) and x.denominator == 1
        require(is_integer or not model.integer[i], "the witness is not integral")
    roots = [model.objective, *model.constraints]
    values, decoration = enclose_exactly(graph.nodes, graph.order(roots), box, precision, roots)
    require(decoration <= DEFINED, "the model is not defined at the witness")
    implied = set()
    if inverse is None:
        implied = check_implied(statement, witness["implied"], equations, box, values)
    solved = {model.constraints[j] for j in equations}
    for j, (node, (lo, hi)) in enumerate(
        zip(model.constraints, model.ranges(statement.eq_tol), strict=True)
    ):
        holds = not less(values[node][0], lo) and not less(hi, values[node][1])
        require(holds or node in solved or j in implied, f"the witness violates constraint {j + 1}")
    most = enclose(statement.most, precision)[0]
    require(not less(most, values[model.objective][1]), "the witness does not attain the bound")
    return [enclose(x, precision) if isinstance(x, Fraction) else x for x in box]


def _check_existence(
    statement: Statement,
    a: Arithmetic,
    inverse: list[list[str]] | None,
    unknowns: list[int],
    equations: list[int],
    centre: list[Any],
    box: list[Any],
) -> None:
    """The image of the box, under Krawczyk's operator or Newton's, is in the box's interior."""
    graph, place = statement.graph, {i: k for k, i in enumerate(unknowns)}
    sizes = {len(unknowns), len(place), len(equations)}
    sizes |= set() if inverse is None else {len(inverse), *map(len, inverse)}
    require(len(sizes) == 1, "the system is not square")
    roots = [statement.model.constraints[j] for j in equations]
    jacobian = [
        {place[i]: node for i, node in gradient.items() if node and i in place}
        for gradient in map(graph.gradient, roots)
    ]
    order = graph.order(roots)
    require(
        enclose_exactly(graph.nodes, order, box, a.precision, roots)[1] <= CONTINUOUS,
        "an equation may be undefined",
    )
    values = enclose_exactly(graph.nodes, order, centre, a.precision)[0]
    residuals = [values[root] for root in roots]
    order = graph.order(node for row in jacobian for node in row.values())
    values = enclose_exactly(graph.nodes, order, box, a.precision)[0]
    slopes = [{k: values[node] for k, node in row.items()} for row in jacobian]
    middles, sides = [enclose(centre[i], a.precision) for i in unknowns], [box[i] for i in unknowns]
    if inverse is None:
        most = graph.allowance.nodes // (1 + (a.precision // 1000) ** 2)
        steps = solve(a, slopes, residuals, most)
    else:
        offsets = list(map(a.sub, sides, middles))
        steps = [_krawczyk(a, k, row, slopes, residuals, offsets) for k, row in enumerate(inverse)]
    for (lo, hi), image in zip(sides, map(a.sub, middles, steps), strict=True):
        require(
            less(lo, image[0]) and less(image[1], hi), "no solution is proved in the witness's box"
        )


def _krawczyk(
    a: Arithmetic,
    k: int,
    texts: list[str],
    slopes: list[dict[int, Interval]],
    residuals: list[Interval],
    offsets: list[Interval],
) -> Interval:
    """Row k of Y·h(c) − (I − Y·J)(B − c)."""
    row = [enclose(rational(text), a.precision) for text in texts]
    step = reduce(a.add, map(a.mul, row, residuals))
    for i, offset in enumerate(offsets):
        products = (
            a.mul(y, entries[i]) for y, entries in zip(row, slopes, strict=True) if i in entries
        )
        step = a.sub(
            step, a.mul(reduce(a.sub, products, enclose(float(i == k), a.precision)), offset)
        )
    return step
