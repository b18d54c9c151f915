"""Equalities that no integers meet, such as 2x − 2y = 1: proofs/rules.md, "Divisibility"."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from certopt.boxes.batch import Batch
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor
from certopt.engines.base import Floats
from certopt.model.task import Task
from certopt.primal.polynomials import Polynomial, add_term, expand
from certopt.reference.exact import rational_values
from certopt.runtime import tuning

DIVISIBILITY = Rule("divisibility", 17)
# The checker allows no more choices of residues, times terms.
_MOST_RESIDUES = 100_000
Multipliers = dict[int, Fraction]


def _combination(polynomials: dict[int, Polynomial], multipliers: Multipliers) -> Polynomial:
    total: Polynomial = {}
    for j, multiplier in multipliers.items():
        for monomial, c in polynomials[j].items():
            add_term(total, monomial, multiplier * c)
    return total


class _Equalities:
    """On one box, as polynomials."""

    def __init__(self, task: Task, box: Floats) -> None:
        self._task, self._box, nodes = task, box, task.graph.nodes
        roots = {j: task.constraints[j] for j in np.flatnonzero(task.ranges[0] > -np.inf).tolist()}
        fixed = [Fraction(lo) if lo == hi else None for lo, hi in box.T.tolist()]
        exact = rational_values(nodes, task.graph.reachable(roots.values()), fixed)
        expanded = expand(nodes, roots.values(), exact.get)
        self.polynomials = {j: expanded[root] for j, root in roots.items()}

    def _unknown(self, atom: int) -> tuple[int, int] | None:
        """If the atom is a power of a node whose values are whole: that node, and the exponent."""
        op, args, value = self._task.graph.nodes[max(atom, 0)]
        node, k = (args[0], value) if op == "powi" and value > 0 else (atom, 1)
        op, _, i = self._task.graph.nodes[max(node, 0)]
        is_whole = op in ("floor", "ceil") or (op == "var" and self._task.integer[i])
        return (node, k) if is_whole else None

    def _is_whole(self, monomial: tuple[int, ...]) -> bool:
        return all(map(self._unknown, monomial))

    def proposals(self) -> Iterator[Multipliers]:
        """Each equality alone; then sums in which all but the constant is whole, by Hermite's method."""
        yield from ({j: Fraction(1)} for j in self.polynomials)
        monomials = sorted(
            {m for p in self.polynomials.values() for m in p if m}, key=self._is_whole
        )
        if not 1 < len(self.polynomials) <= tuning.LARGEST_LATTICE / max(len(monomials), 1):
            return
        rows = [
            ({j: Fraction(1)}, [p.get(m, Fraction(0)) for m in monomials])
            for j, p in self.polynomials.items()
        ]
        for column in range(sum(not self._is_whole(m) for m in monomials)):
            if (
                place := next((k for k, row in enumerate(rows) if row[1][column]), None)
            ) is not None:
                rows = _eliminated(rows.pop(place), column, rows)
        while rows:
            multipliers, entries = rows[0]
            # Euclid's algorithm on the columns, which only renames the integers.
            while len(used := sorted((abs(c), k) for k, c in enumerate(entries) if c)) > 1:
                least = used[0][1]
                for _, k in used[1:]:
                    quotient = entries[k] // entries[least]
                    for _, other in rows:
                        other[k] -= quotient * other[least]
            yield multipliers
            rows = _eliminated(rows[0], used[0][1], rows[1:]) if used else rows[1:]

    def _residues(self, node: int, modulus: int) -> range:
        op, _, i = self._task.graph.nodes[node]
        lo, hi = self._box[:, i].tolist() if op == "var" else (-math.inf, math.inf)
        return range(math.ceil(lo), math.floor(hi) + 1) if hi - lo < modulus - 1 else range(modulus)

    def modulus(self, multipliers: Multipliers) -> int | None:
        """One under which this sum of the equalities has no solution."""
        total = _combination(self.polynomials, multipliers)
        offset = total.pop((), Fraction(0))
        if not all(map(self._is_whole, total)):
            return None
        slack = sum(abs(c) * Fraction(self._task.ranges[1, j]) for j, c in multipliers.items())
        numerators, denominators = (
            [c.as_integer_ratio()[k] for c in total.values()] for k in (0, 1)
        )
        if not total:
            return 1 if abs(offset) > slack else None
        unit = Fraction(math.gcd(*numerators), math.lcm(*denominators))
        wanted = range(math.ceil((-slack - offset) / unit), math.floor((slack - offset) / unit) + 1)
        if not wanted:
            return 1
        terms = [(int(c / unit), [*filter(None, map(self._unknown, m))]) for m, c in total.items()]
        wide = (c for c, m in terms if any(len(self._residues(k, 64)) == 64 for k, _ in m))
        # Bisection soon settles variables that have few values.
        if wanted.stop - wanted.start > 1 or not (common := math.gcd(*wide)):
            return None
        is_linear = all(len(m) == 1 and m[0][1] == 1 for _, m in terms)
        moduli = [common] * (1 < common < 2**53) + tuning.MODULI * (not is_linear)
        return next((k for k in moduli if self._misses(terms, wanted.start, k)), None)

    def _misses(
        self, terms: list[tuple[int, list[tuple[int, int]]]], value: int, modulus: int
    ) -> bool:
        terms = [(c, powers) for c, powers in terms if c % modulus]
        choices = {k: self._residues(k, modulus) for _, powers in terms for k, _ in powers}
        if math.prod(map(len, choices.values())) * len(terms) > _MOST_RESIDUES:
            return False
        for chosen in product(*choices.values()):
            at = dict(zip(choices, chosen, strict=True))
            total = sum(c * math.prod(pow(at[k], p, modulus) for k, p in m) for c, m in terms)
            if (total - value) % modulus == 0:
                return False
        return True


_Row = tuple[Multipliers, list[Fraction]]


def _eliminated(pivot: _Row, column: int, rows: list[_Row]) -> list[_Row]:
    def less_pivot(row: _Row) -> _Row:
        factor = row[1][column] / pivot[1][column]
        keys = row[0].keys() | pivot[0].keys()
        multipliers = {j: Fraction(row[0].get(j, 0) - factor * pivot[0].get(j, 0)) for j in keys}
        return multipliers, [c - factor * d for c, d in zip(row[1], pivot[1], strict=True)]

    return [less_pivot(row) if row[1][column] else row for row in rows]


def refutation(task: Task, box: Floats) -> list[int] | None:
    """The modulus, and a whole multiplier for each constraint."""
    equalities = _Equalities(task, box)
    for multipliers in equalities.proposals():
        scale = math.lcm(*(c.denominator for c in multipliers.values()))
        whole = [int(multipliers.get(j, 0) * scale) for j in range(len(task.constraints))]
        if max(map(abs, whole)) < 2**53 and (modulus := equalities.modulus(multipliers)):
            return [modulus, *whole]
    return None


class Divisibility(Contractor):
    """It works in fractions, so it is for the root alone."""

    name, proof, rules = "divisibility", "Divisibility", (DIVISIBILITY,)

    @classmethod
    def suits(cls, task: Task) -> bool:
        has_equality = (task.ranges[0] > -np.inf).any()
        return (
            bool(has_equality and task.integer.any())
            and len(task.graph) <= tuning.MOST_SCALED_NODES
        )

    def __call__(self, batch: Batch) -> None:
        task = self.evaluator.task
        bounds = np.full(len(batch), -np.inf)
        parameters = np.zeros((1 + len(task.constraints), len(batch)))
        for k in range(len(batch)):
            if found := refutation(task, batch.sides[:, :, k]):
                bounds[k], parameters[:, k] = np.inf, found
        batch.raise_bound(DIVISIBILITY, bounds, parameters)
