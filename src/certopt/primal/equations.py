"""Solving equations in exact fractions, as far as they are linear once some variables are held.

What comes out is only a proposal: `Verifier` decides.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction

from certopt.model.graph import Graph
from certopt.primal.elimination import Elimination, Row
from certopt.primal.enclosures import Enclosures
from certopt.primal.polynomials import Polynomial, add_term, expand
from certopt.reference.exact import bits
from certopt.runtime import tuning
from certopt.runtime.halting import pause


class Expansions:
    """The constraints' polynomials, and the variables of their atoms. Each is found once."""

    def __init__(self, graph: Graph, constraints: list[int]) -> None:
        self.graph, self._constraints = graph, constraints
        self._polynomials: dict[int, Polynomial] = {}
        self.variables: dict[int, list[int]] = {}
        # The nodes of each atom that is no plain variable.
        self.orders: dict[int, list[int]] = {}

    def of(self, rows: list[int]) -> dict[int, Polynomial]:
        graph = self.graph
        missing = [self._constraints[j] for j in rows if j not in self._polynomials]
        found = expand(graph.nodes, missing, graph.rationals.get)
        for j in rows:
            if j not in self._polynomials:
                self._polynomials[j] = polynomial = found[self._constraints[j]]
                for atom in {
                    a for monomial in polynomial for a in monomial
                } - self.variables.keys():
                    self.variables[atom] = graph.variables([max(atom, ~atom)])
                    if atom < 0 or graph.nodes[atom][0] != "var":
                        self.orders[atom] = graph.reachable([max(atom, ~atom)])
        return {j: self._polynomials[j] for j in rows}


class Equations:
    """`rows` are the equations that still have a variable whose value is not `known`."""

    def __init__(self, expansions: Expansions, rows: list[int], known: dict[int, Fraction]) -> None:
        self._expansions, self.known = expansions, dict(known)
        self.rows = expansions.of(rows)
        self.operations = 0.0
        self._atoms: dict[int, Fraction | None] = {}
        self._users: dict[int, list[int]] = defaultdict(list)
        for j in rows:
            for i in self.unknowns(self.rows[j]):
                self._users[i].append(j)
        self._propagate(set(rows))

    def unknowns(self, monomials: Iterable[tuple[int, ...]]) -> set[int]:
        variables, known = self._expansions.variables, self.known
        return {i for m in monomials for atom in m for i in variables[atom] if i not in known}

    def _value(self, atom: int) -> Fraction | None:
        expansions = self._expansions
        variables = expansions.variables[atom]
        if atom not in expansions.orders:
            return self.known.get(variables[0])
        if atom not in self._atoms and all(i in self.known for i in variables):
            node, order = max(atom, ~atom), expansions.orders[atom]
            self.operations += 2 * len(order)
            found = Enclosures(expansions.graph.nodes, order, self.known, 128, [node])
            value = found.constant(node)
            self._atoms[atom] = value if atom >= 0 else 1 / value if value else None
        return self._atoms.get(atom)

    def _substituted(self, polynomial: Polynomial) -> Polynomial:
        total: Polynomial = {}
        self.operations += len(polynomial)
        for monomial, coefficient in polynomial.items():
            rest = []
            for atom in monomial:
                if (value := self._value(atom)) is None:
                    rest.append(atom)
                elif not value:
                    break
                else:
                    coefficient *= value
            else:
                add_term(total, tuple(rest), coefficient)
        return total

    def _linear(self, polynomial: Polynomial) -> Row | None:
        """By variable, with the constant under -1."""
        variables, orders = self._expansions.variables, self._expansions.orders
        if any(len(m) > 1 or (m and m[0] in orders) for m in polynomial):
            return None
        return {variables[m[0]][0] if m else -1: c for m, c in polynomial.items()}

    def _propagate(self, changed: set[int]) -> None:
        """Substitute what is known, and solve each row that is left linear in one variable."""
        while changed:
            pause()
            rows, changed = sorted(changed & self.rows.keys()), set()
            for j in rows:
                self.rows[j] = polynomial = self._substituted(self.rows[j])
                if not (unknowns := self.unknowns(polynomial)):
                    del self.rows[j]
                elif len(unknowns) == 1 and (row := self._linear(polynomial)):
                    i = unknowns.pop()
                    if bits(value := -row.get(-1, 0) / row[i]) <= tuning.LONGEST_FRACTION:
                        self.known[i] = value
                        del self.rows[j]
                        changed.update(self._users[i])

    def hold(self, values: dict[int, Fraction]) -> None:
        self.known |= values
        self._propagate({j for i in values for j in self._users[i]})

    def solve_linear_rows(self) -> None:
        """Hold each variable that the linear rows determine. That may make more rows linear."""
        most = self.operations + tuning.MOST_EXACT_OPERATIONS
        while values := self._determined(most - self.operations):
            self.hold(values)

    def _determined(self, most_operations: float) -> dict[int, Fraction]:
        rows = {j: row for j, polynomial in self.rows.items() if (row := self._linear(polynomial))}
        elimination = Elimination(rows)

        def sparsest(_: int, row: Row) -> int | None:
            return min(
                (i for i in row if i >= 0), key=lambda i: len(elimination.users[i]), default=None
            )

        is_done = elimination.run(sparsest, most_operations)
        self.operations += elimination.operations
        # Each pivot's variable in terms of the variables that have no pivot, and of 1.
        solved: dict[int, Polynomial] = {}
        for j, pivot in reversed(elimination.pivots if is_done else ()):
            pause()
            total, scale = {}, -1 / rows[j].pop(pivot)  # type: Polynomial, Fraction
            for i, entry in rows[j].items():
                terms = solved.get(i, {(i,) if i >= 0 else (): Fraction(1)})
                self.operations += 2 * len(terms)
                for monomial, coefficient in terms.items():
                    add_term(total, monomial, scale * entry * coefficient)
            solved[pivot] = total
        values = {i: p.get((), Fraction(0)) for i, p in solved.items() if p.keys() <= {()}}
        return {i: x for i, x in values.items() if bits(x) <= tuning.LONGEST_FRACTION}

    def nonlinearity(self, other_side: bool) -> dict[int, int]:
        """2 for variables that, if held, leave the rows linear, and 1 for their partners in products.

        Of a product, that factor is taken which is in more products, or on the `other_side` fewer.
        """
        variables, orders = self._expansions.variables, self._expansions.orders
        monomials = {m for polynomial in self.rows.values() for m in polynomial}
        ranks = {i: 2 for m in monomials for a in m if a in orders for i in variables[a]}
        products = sorted(
            [variables[a][0] for a in m if a not in orders] for m in monomials if len(m) > 1
        )
        partners: dict[int, list[int]] = defaultdict(list)
        for factors in products:
            for k, i in enumerate(factors):
                partners[i] += factors[:k] + factors[k + 1 :]
        counts = Counter({i: len(others) for i, others in partners.items()})
        # The products' graph is coloured from one variable outward, so that each side is whole.
        for start, _ in counts.most_common():
            pending = [(start, 1 if other_side else 2)]
            for i, rank in pending:
                if i not in ranks:
                    is_forced = any(k == i or ranks.get(k) == 1 for k in partners[i])
                    ranks[i] = 2 if is_forced else rank
                    pending += [(k, 3 - ranks[i]) for k in partners[i] if k not in ranks]
        return ranks
