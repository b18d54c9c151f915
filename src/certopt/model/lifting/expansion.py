"""Each node of the graph as a polynomial: proofs/lifting.md, "Expansion".

A sum that is a factor is either multiplied out or folded into one column. Each choice is noted,
so that the checker can make the same one.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from certopt.model.graph import Graph
from certopt.model.lifting.columns import NONE, Lifted, whole_scale
from certopt.model.lifting.polynomials import (
    CONSTANT,
    ONE,
    Polynomial,
    Unliftable,
    add_to,
    alone,
    atoms_of,
    is_linear,
    is_long,
    product,
    raised,
    scaled,
    square,
)
from certopt.model.lifting.quadratics import BOTH_SIDES, Quadratics
from certopt.model.structure import summands
from certopt.primitives.table import PRIMITIVES
from certopt.runtime import tuning
from certopt.runtime.halting import pause

_HALF = Fraction(1, 2)
_LARGEST_EXPONENT = 64


class Expansion:
    def __init__(
        self, lifted: Lifted, quadratics: Quadratics, graph: Graph, variables: Sequence[int]
    ) -> None:
        self._lifted, self._quadratics, self._graph = lifted, quadratics, graph
        self._position = {variable: k for k, variable in enumerate(variables)}
        self._folded: dict[frozenset, int] = {}
        # The terms of the objective that are squares.
        self._squares: set[int] = set()
        # For each node with a choice: the column that each operand became, or its function's.
        self.folds: dict[int, list[int]] = {}

    def of(self, roots: Sequence[int]) -> list[Polynomial]:
        """The first root is the objective."""
        nodes, order = self._graph.nodes, self._graph.reachable(roots)
        terms = (node for _, node in summands(self._graph, roots[0]))
        self._squares = {node for node in terms if nodes[node][::2] == ("powi", 2)}
        uses = Counter([*roots, *(arg for number in order for arg in nodes[number][1])])
        found: dict[int, Polynomial] = {}
        for number in order:
            if not number % 256:
                pause()
            operands = [found.pop(a) if uses[a] == 1 else dict(found[a]) for a in nodes[number][1]]
            found[number] = self._apply(number, operands)
        lifted = self._lifted
        if any(atom < lifted.n and lifted.box[1, atom] < 0 for atom in lifted.nonnegative):
            # The model is defined nowhere, and no inference is meant for a side that is reversed.
            raise Unliftable
        return [found[root] for root in roots]

    def _apply(self, number: int, operands: list[Polynomial]) -> Polynomial:
        op, args, value = self._graph.nodes[number]
        if op == "const":
            return {(): Fraction(*value)} if value[0] else {}
        if op == "var":
            return {alone(self._position[value]): ONE}
        if op == "add":
            shorter, longer = sorted(operands, key=len)
            return add_to(longer, shorter)
        if op in ("sub", "neg"):
            return add_to(operands[0] if op == "sub" else {}, operands[-1], -1)
        if op in ("mul", "div"):
            return (self._product if op == "mul" else self._quotient)(number, *operands)
        if op == "powi":
            return self._whole_power(number, operands[0], value)
        if op == "sqrt" or (op == "pow" and args[1] in self._graph.rationals):
            exponent = _HALF if op == "sqrt" else self._graph.rationals[args[1]]
            return self._real_power(number, operands[0], exponent)
        if op in ("min", "max"):
            return self._extreme(number, 1 if op == "max" else -1, operands)
        return self._function(number, op, operands)

    def _sum(self, terms: Polynomial, is_radicand: bool = False) -> int:
        if (key := frozenset(terms.items())) not in self._folded:
            self._folded[key] = self._lifted.sum(
                self._quadratics.form(terms, BOTH_SIDES, is_radicand)
            )
        return self._folded[key]

    def _scale(self, terms: Polynomial) -> Fraction:
        """Of a sum, so that its multiples share a column, which is integral if it can be."""
        varying = [c for term, c in terms.items() if term]
        size, whole = max(map(abs, varying)), whole_scale(varying)
        size = whole if atoms_of(terms) <= self._lifted.integer and size < 10**6 * whole else size
        if frozenset(scaled(terms, -1 / size).items()) in self._folded:
            return -size
        return size

    def _fold(self, number: int, place: int, terms: Polynomial) -> Polynomial:
        """The operand as a multiple of one monomial."""
        if len(terms) < 2:
            return terms
        scale = self._scale(terms)
        column = self._sum(scaled(terms, 1 / scale))
        self.folds.setdefault(number, [NONE] * len(self._graph.nodes[number][1]))[place] = column
        return {alone(column): scale}

    def _column(self, terms: Polynomial) -> int:
        if list(terms.values()) == [1] and () not in terms:
            return self._lifted.column(*terms)
        return self._sum(terms)

    def _times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        found = product(first, second, self._lifted.binary)
        for c in found.values() if len(found) == 1 else ():
            if is_long(c):
                raise Unliftable
        return found

    def _divisors(self, terms: Polynomial) -> set[int]:
        """The atoms by which these terms divide, or the arguments of their functions do."""
        lifted, found, level = self._lifted, set(), list(terms)
        for _ in range(3):
            found |= {atom for term in level for atom, k in term if k < 0}
            inner: list[int] = []
            for atom in atoms_of(level):
                kind, content = lifted.columns[atom]
                inner += content if kind == "sum" else [lifted.function_of(atom)[1]]
            kept = (j for j in inner if j != CONSTANT and lifted.columns[j].kind != "polynomial")
            level = list(map(lifted.monomial_of, kept))
        return found

    def _distributes(self, factor: Polynomial, terms: Polynomial) -> bool:
        """Whether to multiply a sum out by one monomial. McCormick's rows are then tighter."""
        atoms = atoms_of(factor)
        if len(terms) - (() in terms) < 2 and is_linear([*factor, *terms]):
            return True
        if self._is_part_of_form(factor, terms):
            return True
        if len(terms) > tuning.LONGEST_DISTRIBUTED_SUM:
            return not atoms
        return (
            atoms <= self._lifted.binary
            or is_linear([*factor, *terms])
            or not atoms.isdisjoint(self._divisors(terms))
            or (is_linear(factor) and not atoms.isdisjoint(self._arguments(terms)))
        )

    @staticmethod
    def _is_part_of_form(factor: Polynomial, terms: Polynomial) -> bool:
        """Such as xᵢ·(Qx)ᵢ. Only multiplied out can the whole be seen to be convex."""
        atoms = atoms_of(factor)
        return len(atoms) == 1 and alone(*atoms) in terms and is_linear([*factor, *terms])

    def _arguments(self, terms: Polynomial) -> set[int]:
        """The atoms of the terms, and those of their logarithms' arguments."""
        lifted, atoms = self._lifted, atoms_of(terms)
        inside = (z for op, z in map(lifted.function_of, atoms) if op == "log")
        return atoms | atoms_of(map(lifted.monomial_of, inside))

    def _product(self, number: int, *operands: Polynomial) -> Polynomial:
        first, second = operands
        if min(len(first), len(second)) > 1:
            is_small = len(first) * len(second) <= tuning.LONGEST_DISTRIBUTED_SUM
            is_binary = atoms_of([*first, *second]) <= self._lifted.binary
            place = int(len(second) < len(first))
            if (is_small and is_binary) or self._is_part_of_form(
                operands[place], operands[1 - place]
            ):
                return self._times(first, second)
            factor = self._fold(number, place, operands[place])
            if atoms_of(factor).isdisjoint(self._divisors(operands[1 - place])):
                return self._times(factor, self._fold(number, 1 - place, operands[1 - place]))
            return self._times(factor, operands[1 - place])
        place = int(len(second) > len(first))
        factor, terms = operands[1 - place], operands[place]
        if len(terms) > 1 and atoms_of(factor) and not self._distributes(factor, terms):
            terms = self._fold(number, place, terms)
        return self._times(factor, terms)

    def _quotient(self, number: int, above: Polynomial, below: Polynomial) -> Polynomial:
        inverse = self._power_of_term(self._fold(number, 1, below), -1)
        is_plain = len(above) == 2 and () in above and atoms_of(above) <= self._within(inverse)
        if atoms_of(inverse) and not is_plain:
            above = self._fold(number, 0, above)
        return self._times(above, inverse)

    def _within(self, terms: Polynomial) -> set[int]:
        """The atoms of the terms, and the columns of those that are sums."""
        atoms, columns = atoms_of(terms), self._lifted.columns
        return atoms.union(*(columns[j].content for j in atoms if columns[j].kind == "sum"))

    def _power_of_term(self, terms: Polynomial, k: int) -> Polynomial:
        if len(terms) != 1 or abs(k) > _LARGEST_EXPONENT:
            raise Unliftable
        ((term, c),) = terms.items()
        if k < 0:
            self._lifted.nonzero |= atoms_of([term])
        return self._times({(): ONE}, {raised(term, k, self._lifted.binary): c**k})

    def _whole_power(self, number: int, base: Polynomial, k: int) -> Polynomial:
        if not base and k > 0:
            return {}
        if number in self._squares and is_linear(base):
            # Only as one quadratic form can squares be seen to be flat along a line.
            is_open = sum(map(self._lifted.is_free, atoms_of(base))) > 1
            if is_open and len(base) ** 2 * len(self._squares) <= tuning.MOST_EXPANDED_TERMS:
                return square(base, self._lifted.binary)
        return self._power_of_term(self._fold(number, 0, base), k)

    def _real_power(self, number: int, base: Polynomial, exponent: Fraction) -> Polynomial:
        """A power is taken of each factor only where none of them can be negative."""
        lifted, term = self._lifted, next(iter(base), ())
        if abs(exponent) > _LARGEST_EXPONENT:
            raise Unliftable
        splits = is_linear([term]) or atoms_of([term]) <= lifted.nonnegative
        if not (list(base.values()) == [1] and splits):
            column = self._sum(base, is_radicand=exponent == _HALF)
            self.folds[number] = [column, NONE][: len(self._graph.nodes[number][1])]
            term = alone(column)
        lifted.nonnegative |= atoms_of([term])
        if exponent <= 0:
            lifted.nonzero |= atoms_of([term])
        return {raised(term, exponent, lifted.binary): ONE}

    def _extreme(self, number: int, sign: int, operands: list[Polynomial]) -> Polynomial:
        """Unless it is of two linear forms, each part is folded, so that nested ones stay short."""
        lifted, self.folds[number] = self._lifted, [NONE] * 4
        terms = [*operands[0], *operands[1]]
        is_plain = is_linear(terms) and max(atoms_of(terms), default=0) < lifted.n
        if not is_plain:
            operands = [self._fold(number, place, own) for place, own in enumerate(operands)]
        first, second = operands
        size = lifted.function("abs", self._column(add_to(dict(first), second, -1)))
        self.folds[number][2] = size
        result = scaled(add_to(add_to({alone(size): sign * ONE}, first), second), _HALF)
        # Opposite operands leave only the absolute value, which has these rows of its own.
        if not is_plain and len(result) > 1:
            result = self._fold(number, 3, result)
            # The LP knows these already, but propagation would double its bounds at each level.
            for own in operands:
                form = lifted.form(scaled(add_to(dict(own), result, -1), sign))
                lifted.add_row(form, -math.inf, 0, "extreme")
        return result

    def _function(self, number: int, op: str, operands: list[Polynomial]) -> Polynomial:
        lifted = self._lifted
        if op == "pow":
            if not self._is_positive(operands[0]):
                raise Unliftable
            logarithm = lifted.function("log", self._column(operands[0]))
            exponent = self._times({alone(logarithm): ONE}, operands[1])
            self.folds[number] = [logarithm, lifted.function("exp", self._column(exponent))]
            return {alone(self.folds[number][1]): ONE}
        if op != "pi" and not (len(operands) == 1 and PRIMITIVES[op].shape):
            raise Unliftable
        argument = self._column(operands[0]) if operands else NONE
        column = lifted.function("log" if op == "xlogx" else op, argument)
        self.folds[number] = [column]
        if op in ("log", "xlogx"):
            inside = lifted.monomial_of(argument)
            lifted.nonzero |= atoms_of([inside])
            lifted.nonnegative |= atoms_of([inside]) if is_linear([inside]) else set()
        return {lifted.times(inside if op == "xlogx" else (), alone(column)): ONE}

    def _is_positive(self, terms: Polynomial) -> bool:
        lifted = self._lifted
        return bool(terms) and (
            all(c > 0 for c in terms.values())
            and all(atom < lifted.n and lifted.box[0, atom] > 0 for atom in atoms_of(terms))
        )
