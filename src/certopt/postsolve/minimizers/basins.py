"""Proving that a box holds exactly one local minimizer, and enclosing it: proofs/rules.md, "Basins"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from mpmath.libmp import from_float, mpf_shift

from certopt.engines.base import Floats, middle
from certopt.postsolve.minimizers.kkt import Conditions, Matrix
from certopt.postsolve.minimizers.parts import Part, within
from certopt.primal.evidence import enclose
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import (
    MINUS_INF,
    ONE,
    ZERO,
    End,
    Interval,
    from_doubles,
    greatest,
    less,
    negative,
    positive,
    to_doubles,
)
from certopt.reference.exact import enclose_with_fixed
from certopt.runtime import tuning

_NOUGHT: Interval = (ZERO, ZERO)
# Both are part of the certificate format.
_MULTIPLIER_ROOM, _PENALTY = from_doubles(-(2.0**-64), 2.0**-64), from_doubles(2.0**50, 2.0**50)


@dataclass(frozen=True)
class Basin:
    """`sides` holds the one local minimizer, and `value` its value. The rest is the proof."""

    sides: list[Interval]
    value: Interval
    bits: int
    # Pairs (variable, end of its bounds) and (constraint, end of its range); 0 is the lower end.
    pinned: list[tuple[int, int]]
    active: list[tuple[int, int]]
    # The free variables, then the multipliers; and approximate inverses for the two tests.
    centre: list[End]
    multiplier_inverse: Floats
    inverse: Floats


class _Unproved(Exception):
    pass


def _need(condition: object) -> None:
    if not condition:
        raise _Unproved


def _strictly_within(inner: Interval, outer: Interval) -> bool:
    """No number reaches -inf, even where its enclosure does."""
    return (less(outer[0], inner[0]) or outer[0] == MINUS_INF) and less(inner[1], outer[1])


def _has_sign(x: Interval, is_positive: object) -> bool:
    return positive(x[0]) if is_positive else negative(x[1])


def _left_inverse(matrix: Matrix, columns: int) -> Floats:
    ends = np.reshape([[to_doubles(x) for x in row] for row in matrix], (len(matrix), columns, 2))
    _need(np.isfinite(ends).all())
    centre = ends.mean(axis=2)
    inverse = np.linalg.inv(centre) if len(matrix) == columns else np.linalg.pinv(centre)
    _need(np.isfinite(inverse).all())
    return inverse


def _errors(
    a: Arithmetic, inverse: Floats, matrix: Matrix, residual: Sequence[Interval]
) -> list[Interval]:
    """Holds each d with residual + matrix·d = 0. Doubled, to leave the checker room to differ."""
    firsts, spreads = [], []
    for k, numbers in enumerate(inverse.tolist()):
        row = [from_doubles(y, y) for y in numbers]
        first, *products = (
            reduce(a.add, map(a.mul, row, column), _NOUGHT)
            for column in (residual, *zip(*matrix, strict=True))
        )
        products[k] = a.sub(products[k], (ONE, ONE))
        firsts.append(a.abs(first))
        spreads.append(reduce(a.add, map(a.abs, products)))
        _need(less(spreads[-1][1], from_float(0.5)))
    largest = mpf_shift(reduce(greatest, (x[1] for x in firsts), ZERO), 1)
    sizes = (a.add(x, a.mul(s, (ZERO, largest))) for x, s in zip(firsts, spreads, strict=True))
    return [a.mul(from_doubles(-2.0, 2.0), size) for size in sizes]


def _is_positive_definite(a: Arithmetic, matrix: Matrix) -> bool:
    rows = [list(row) for row in matrix]
    for i, row in enumerate(rows):
        if not positive(row[i][0]):
            return False
        for j in (j for j in range(i + 1, len(rows)) if row[j] != _NOUGHT):
            ratio = a.div(row[j], row[i])
            for k in range(j, len(rows)):
                rows[j][k] = a.sub(rows[j][k], a.mul(ratio, row[k]))
    return True


class BasinProver:
    def __init__(self, part: Part) -> None:
        self._part, self._task = part, part.task
        self._conditions: dict[Any, Conditions] = {}

    def prove(self, region: Floats, bits: int, earlier: Basin | None = None) -> Basin | None:
        """`earlier` is a proof for the same region, from which Newton's method goes on."""
        try:
            _need(np.isfinite(region).all())
            return self._prove(region, bits, earlier)
        except (_Unproved, np.linalg.LinAlgError):
            return None

    def _system(self, free: list[int], active: list[tuple[int, int]]) -> Conditions:
        key = tuple(free), tuple(active)
        if key not in self._conditions:
            self._conditions[key] = Conditions(self._part, free, active)
        return self._conditions[key]

    def _fixed(self, region: Floats, bounds: list[Any], bits: int) -> dict[int, Any]:
        """The values of the integers, and of the variables whose two bounds are the same."""
        fixed: dict[int, Any] = {}
        for i, ((lo, hi), ends) in enumerate(zip(region.T.tolist(), self._part.ends, strict=True)):
            if self._task.integer[i]:
                fixed[i], allowed = Fraction(lo), (bounds[i][0][1], bounds[i][1][0])
                _need(lo == hi == math.floor(lo) and within(enclose(fixed[i], bits), allowed))
            elif ends[0] is not None and ends[0] == ends[1]:
                fixed[i] = self._part.bound_value(i, 0, bounds[i][0])
        return fixed

    def _active(self, box: list[Interval], fixed: Any, bits: int) -> list[tuple[int, int]]:
        """The constraints that may bind, once all functions are known to be smooth."""
        graph, roots = self._task.graph, self._task.roots
        values, decoration, moving = enclose_with_fixed(
            graph.nodes, graph.reachable(roots), fixed, box, bits, roots
        )
        _need(decoration == SMOOTH)
        active = []
        for j, (root, allowed) in enumerate(zip(roots[1:], self._part.ranges, strict=True)):
            if root not in moving:
                _need(within(values[root], allowed))
            elif not _strictly_within(values[root], allowed):
                active.append((j, int(not less(values[root][1], allowed[1]))))
        return active

    def _prove(self, region: Floats, bits: int, earlier: Basin | None) -> Basin:
        part, a, bounds = self._part, Arithmetic(bits), self._part.bounds(bits)
        fixed = self._fixed(region, bounds, bits)
        box = [from_doubles(*side) for side in region.T.tolist()]
        for i, value in fixed.items():
            # The region may have been narrowed to a double beside the value.
            _need(within(side := enclose(value, bits), box[i]))
            box[i] = side
        active = self._active(box, fixed, bits)
        interior = [(lo[1], hi[0]) for lo, hi in bounds]
        real = [i for i in range(len(box)) if i not in fixed]
        touching = [i for i in real if not _strictly_within(box[i], interior[i])]
        if active:
            pinned = [(i, int(less(interior[i][0], box[i][0]))) for i in touching]
        else:
            plain = self._system([], [])
            slopes = plain.values(plain.slopes, box, bits)
            pinned = [(i, e) for i in touching for e in (0, 1) if _has_sign(slopes[i], e == 0)]
        free = [i for i in real if i not in dict(pinned)]
        size = len(free)
        _need(len(active) <= size <= tuning.BASIN_UNKNOWNS - len(active))
        system, face = self._system(free, active), list(box)
        for i, end in pinned:
            face[i] = bounds[i][end]
            _need(within(face[i], box[i]) and not less(interior[i][1], interior[i][0]))

        # With multipliers of 0, the equations and their Jacobian give a first estimate of them.
        anywhere = [*box, *[_NOUGHT] * len(active)]
        normals = [row[size:] for row in system.jacobian(anywhere, bits)[:size]] if active else []
        multiplier_inverse = _left_inverse(normals, len(active)) if active else np.empty((0, size))
        slopes = system.values(system.equations[:size], anywhere, bits)
        guess = -multiplier_inverse @ middle(np.reshape(list(map(to_doubles, slopes)), (-1, 2)).T)
        _need(np.isfinite(guess).all())
        start = list(map(from_float, [*middle(region)[free].tolist(), *guess.tolist()]))
        if earlier is not None and (earlier.pinned, earlier.active) == (pinned, active):
            start = earlier.centre
        centre = system.solve(face, start, bits)
        if centre is None:
            raise _Unproved
        # A minimizer on a bound, with no slope toward it, can be proved only where it is exact.
        if any(i in touching for i in free):
            centre = [from_float(float(middle(np.array(to_doubles((x, x)))))) for x in centre]
        point = [(x, x) for x in centre]

        slopes = system.values(system.equations[:size], [*box, *point[size:]], bits)
        errors = _errors(a, multiplier_inverse, normals, slopes)
        multipliers = [
            a.add(x, a.add(error, _MULTIPLIER_ROOM))
            for x, error in zip(point[size:], errors, strict=True)
        ]
        for (j, end), multiplier in zip(active, multipliers, strict=True):
            _need(part.ranges[j][0] == part.ranges[j][1] or _has_sign(multiplier, end))
        slopes = system.values(system.slopes, [*box, *multipliers], bits)
        _need(all(_has_sign(slopes[i], end == 0) for i, end in pinned))

        jacobian = system.jacobian([*face, *multipliers], bits)
        inverse = _left_inverse(jacobian, len(centre))
        residual = system.values(system.equations, system.placed(face, point), bits)
        zero = list(map(a.add, point, _errors(a, inverse, jacobian, residual)))
        _need(all(map(within, zero, [*(box[i] for i in free), *multipliers])))
        _need(all(within(x, interior[i]) for i, x in zip(free, zero, strict=False)))
        tight = system.placed(face, zero)
        if not any(i in touching for i in free):
            jacobian = system.jacobian(tight, bits)
        curvature = [row[:size] for row in jacobian[:size]]
        for normal in jacobian[size:]:
            for row, x in zip(curvature, normal, strict=False):
                row[:] = map(a.add, row, (a.mul(a.mul(_PENALTY, x), y) for y in normal))
        _need(_is_positive_definite(a, curvature))
        (value,) = system.values([self._task.objective], tight, bits)
        sides = tight[: len(box)]
        return Basin(sides, value, bits, pinned, active, centre, multiplier_inverse, inverse)
