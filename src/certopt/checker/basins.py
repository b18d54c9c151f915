"""A box that holds exactly one local minimizer (proofs/rules.md, "Basins")."""

from fractions import Fraction
from functools import reduce
from typing import Any

from certopt.checker.operations import NOUGHT
from certopt.checker.reading import index, rational, require
from certopt.checker.statement import enclose
from certopt.checker.subject import Box, Subject, thin
from certopt.reference.arithmetic import intersection
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import (
    MINUS_INF,
    ONE,
    Interval,
    finite,
    less,
    negative,
    positive,
    to_fraction,
)
from certopt.reference.exact import enclose_with_fixed

Matrix = list[list[Interval]]
Bounds = list[tuple[Interval, Interval]]
_UNIT, _EITHER_WAY = (ONE, ONE), (thin([-1.0])[0][0], ONE)
_MULTIPLIER_ROOM, _PENALTY = thin([2.0**-64, 2.0**50])
_MOST_UNKNOWNS = 200


def inside(x: Interval, y: Interval, strictly: bool = False) -> bool:
    if strictly:
        # No number reaches -inf, even where its enclosure does.
        return (less(y[0], x[0]) or y[0] == MINUS_INF) and less(x[1], y[1])
    return not less(x[0], y[0]) and not less(y[1], x[1])


def _errors(s: Subject, inverse: list[list[str]], matrix: Matrix, residual: Box) -> list[Interval]:
    """Holds each d with residual + matrix·d = 0, and proves that the columns are independent."""
    a, firsts, spreads = s.a, [], []
    require(all(len(row) == len(inverse) for row in matrix), "an inverse has the wrong shape")
    for k, texts in enumerate(inverse):
        row = [enclose(Fraction(float.fromhex(text)), a.precision) for text in texts]
        require(len(row) == len(matrix) > 0, "an inverse has the wrong shape")
        products = [s.total(map(a.mul, row, column)) for column in zip(*matrix, strict=True)]
        products[k] = a.sub(products[k], _UNIT)
        firsts.append(a.abs(s.total(map(a.mul, row, residual))))
        spreads.append(s.total(map(a.abs, products)))
    spread = reduce(a.max, spreads, NOUGHT)
    require(less(spread[1], ONE), "a basin's equations are not proved regular")
    radius = a.div(reduce(a.max, firsts, NOUGHT), a.sub(_UNIT, spread))
    pairs = zip(firsts, spreads, strict=True)
    return [a.mul(_EITHER_WAY, a.add(first, a.mul(share, radius))) for first, share in pairs]


def _require_convex(s: Subject, matrix: Matrix, size: int) -> None:
    """The Hessian, plus a multiple of JᵀJ for the rows J below it, is positive definite."""
    a = s.a
    rows = [
        [
            a.add(matrix[i][j], a.mul(_PENALTY, s.total(a.mul(r[i], r[j]) for r in matrix[size:])))
            for j in range(size)
        ]
        for i in range(size)
    ]
    while rows:
        pivot, *first = rows.pop(0)
        require(positive(pivot[0]), "a basin's stationary point is not proved a minimizer")
        rows = [
            [a.sub(x, a.mul(a.div(row[0], pivot), y)) for x, y in zip(row[1:], first, strict=True)]
            for row in rows
        ]


def _fix(s: Subject, box: list[Interval], bounds: Bounds, ends: list[Any]) -> dict[int, Any]:
    """Values, by the model's index, of the integers and of variables with equal bounds."""
    fixed: dict[int, Any] = {}
    for k, (i, (lo, hi)) in enumerate(zip(s.variables, bounds, strict=True)):
        if s.integer[k]:
            fixed[i] = to_fraction(box[k][0])
            single = box[k][0] == box[k][1] and fixed[i].denominator == 1
            require(single and inside(box[k], (lo[1], hi[0])), "a basin's integer is not fixed")
        elif ends[i][0] is not None and ends[i][0] == ends[i][1]:
            require(inside(lo, box[k]), "a basin misses a fixed variable")
            exact, box[k] = s.graph.rational(ends[i][0]), lo
            fixed[i] = lo if exact is None else exact
    return fixed


def _require_regular(s: Subject, box: Box, fixed: Any, active: dict[int, int]) -> None:
    """Whatever varies is smooth, and only the active constraints can bind."""
    values, decoration, moving = enclose_with_fixed(
        s.graph.nodes, s.order(s.roots), fixed, s.inputs(box), s.a.precision, s.roots
    )
    require(decoration == SMOOTH, "a basin needs smooth functions")
    for j, (root, allowed) in enumerate(zip(s.roots[1:], s.ranges[1:], strict=True)):
        slack = j in active or inside(values[root], allowed, strictly=root in moving)
        require(slack, "a constraint may bind in a basin that ignores it")


def check_basin(
    s: Subject, region: Box, basin: dict[str, Any], bounds: Bounds, ends: list[Any]
) -> tuple[list[Interval], Interval]:
    """Returns enclosures of the region's one local minimizer, and of its value."""
    a, graph, box = s.a, s.graph, list(region)
    require(all(finite(end) for side in box for end in side), "a basin is unbounded")
    fixed = _fix(s, box, bounds, ends)
    pinned = {index(i, s.n, "a variable"): index(e, 2, "an end") for i, e in basin["pinned"]}
    active = {
        index(j, len(s.constraints), "a constraint"): index(e, 2, "an end")
        for j, e in basin["active"]
    }
    _require_regular(s, box, fixed, active)
    free = [k for k, i in enumerate(s.variables) if i not in fixed and k not in pinned]
    size, interior = len(free), [(lo[1], hi[0]) for lo, hi in bounds]
    centre = [enclose(rational(text), a.precision) for text in basin["centre"]]
    require(len(centre) == size + len(active) <= _MOST_UNKNOWNS, "a basin's centre does not fit")
    touching = not all(inside(box[k], interior[k], strictly=True) for k in free)
    require(not (touching and active), "a bound may bind in a basin that ignores it")
    binding = [s.roots[1 + j] for j in active]
    lagrangian = s.roots[0]
    for k, root in enumerate(binding):
        lagrangian = graph.plus(lagrangian, graph.times(s.extra(k), root))

    def slopes(root: int, inputs: Box) -> list[Interval]:
        gradient = s.slopes(root, inputs, {})
        return [gradient[k] for k in free]

    def jacobian(inputs: Box) -> Matrix:
        upper, normals = s.hessian(lagrangian, inputs, {}), [slopes(g, inputs) for g in binding]
        return [
            [upper[min(i, j)].get(max(i, j), NOUGHT) for j in free] + [g[k] for g in normals]
            for k, i in enumerate(free)
        ] + [normal + [NOUGHT] * len(active) for normal in normals]

    # The multipliers of any local minimizer, whose signs then say what binds there.
    normals = [slopes(root, box) for root in binding]
    transposed = [[normal[k] for normal in normals] for k in range(size)]
    residual = slopes(lagrangian, [*box, *centre[size:]])
    errors = _errors(s, basin["multiplier_inverse"], transposed, residual)
    multipliers = [
        a.add(x, a.add(error, a.mul(_EITHER_WAY, _MULTIPLIER_ROOM)))
        for x, error in zip(centre[size:], errors, strict=True)
    ]
    levels = [(s.ranges[1 + j][end],) * 2 for j, end in active.items()]
    for (j, end), (lo, hi) in zip(active.items(), multipliers, strict=True):
        least, most = s.ranges[1 + j]
        pushes = least == most or (positive(lo) if end else negative(hi) and finite(least))
        require(pushes, "a constraint is not proved active")
    face, gradient = list(box), s.slopes(lagrangian, [*box, *multipliers], {})
    for k, end in pinned.items():
        face[k] = bounds[k][end]
        pushes = negative(gradient[k][1]) if end else positive(gradient[k][0])
        room = inside(face[k], box[k]) and intersection(interior[k], interior[k])
        require(pushes and room and not s.integer[k], "a bound is not proved active")

    def placed(unknowns: Box) -> list[Interval]:
        given = dict(zip(free, unknowns, strict=False))
        return [*(given.get(k, side) for k, side in enumerate(face)), *unknowns[size:]]

    values, _ = s.evaluate(binding, placed(centre))
    excesses = map(a.sub, (values[root] for root in binding), levels)
    residual, matrix = (
        [*slopes(lagrangian, placed(centre)), *excesses],
        jacobian(face + multipliers),
    )
    errors = _errors(s, basin["inverse"], matrix, residual)
    zero = [a.add(x, error) for x, error in zip(centre, errors, strict=True)]
    held = all(map(inside, zero, [*(box[k] for k in free), *multipliers]))
    held = held and all(map(inside, zero, (interior[k] for k in free)))
    require(held, "no stationary point is proved in a basin")
    tight = placed(zero)
    _require_convex(s, matrix if touching else jacobian(tight), size)
    return tight[: s.n], s.evaluate(s.roots[:1], tight)[0][s.roots[0]]
