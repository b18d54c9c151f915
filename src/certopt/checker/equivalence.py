"""Deciding that two expressions are the same function: proofs/rules.md, "Rewriting".

A form is a sum of rational multiples of products of powers of atoms. An atom is a variable,
a function of forms, or a sum that stands as a factor. Equal forms have equal values wherever
both expressions are defined.
"""

from collections import Counter
from fractions import Fraction
from typing import Any

from certopt.checker.calculus import MOST_BITS, Graph
from certopt.checker.operations import HALF, OPERATIONS
from certopt.checker.reading import require

Monomial = tuple[tuple[int, int], ...]
Form = dict[Monomial, Fraction]
_MOST_WORK = 30_000_000


def _bits(value: Fraction | int) -> int:
    return max(abs(value.numerator) - 1, value.denominator - 1).bit_length()


class Forms:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._atoms: dict[Any, int] = {}
        self._sums: dict[int, Form] = {}
        self._work = self._long_work = 0
        self._needs: set[Any] = set()
        # Conditions that always hold.
        self._harmless: set[Any] = set()

    def of(self, roots: list[int]) -> tuple[list[int], set[Any]]:
        """A number for each root's form, and the conditions under which all roots are defined."""
        nodes, order = self._graph.nodes, self._graph.order(roots)
        uses = Counter([*roots, *(arg for number in order for arg in nodes[number][1])])
        forms: dict[int, Form] = {}
        # The conditions that each node's own operation sets.
        own: dict[int, set[Any]] = {}
        for number in order:
            op, args, value = nodes[number]
            # A form with no other use is changed in place, so that long sums take linear time.
            operands = [forms.pop(a) if uses[a] == 1 else self._scaled(forms[a], 1) for a in args]
            if op == "where":
                value = tuple(self._branch_domain(arg, own) for arg in args[1:])
            self._needs = set()
            forms[number] = self._apply(op, operands, value)
            if self._needs:
                own[number] = self._needs
        needs = set().union(*(own.get(k, ()) for k in self._graph.strict_order(roots)))
        return [self._name(forms[root]) for root in roots], needs

    def _branch_domain(self, branch: int, own: dict[int, set[Any]]) -> frozenset[Any]:
        """A conditional is known by its branches' conditions too, since they hold only where taken."""
        order = self._graph.strict_order([branch])
        self._spend(len(order))
        return frozenset(
            need for k in order for need in own.get(k, ()) if need not in self._harmless
        )

    def binding(self, needs: set[Any]) -> set[Any]:
        """Without the conditions that always hold."""
        return needs - self._harmless

    def divides_by_zero(self, needs: set[Any]) -> bool:
        """Whether the conditions can never hold, so that there is no value to keep."""
        return ("nonzero", self._name({})) in needs

    def _apply(self, op: str, args: list[Form], value: Any) -> Form:
        if op == "const":
            return {(): Fraction(*value)} if value[0] else {}
        if op in ("add", "sub"):
            longer, shorter = args[0], self._scaled(args[1], -1) if op == "sub" else args[1]
            if len(longer) < len(shorter):
                longer, shorter = shorter, longer
            for monomial, c in shorter.items():
                self._spend_on(longer.get(monomial, 0), c)
                if total := longer.pop(monomial, 0) + c:
                    self._spend(_bits(total) // 64)
                    longer[monomial] = total
            return longer
        if op in ("neg", "powi"):
            return self._scaled(args[0], -1) if op == "neg" else self._product((args[0], value))
        if op == "mul" and any(form.keys() == {()} for form in args):
            constant, other = args if args[0].keys() == {()} else args[::-1]
            return self._scaled(other, constant[()])
        if op in ("mul", "div"):
            return self._product((args[0], 1), (args[1], 1 if op == "mul" else -1))
        if op == "xlogx":
            return self._product((args[0], 1), (self._apply("log", args, None), 1))
        if op == "pow" and args[1] == {(): HALF}:
            return self._apply("sqrt", args[:1], None)
        # √½ is also ½ to its own power, and must get one form whichever way it is written.
        if (op == "pow" and args[0] == args[1]) or (op == "sqrt" and args[0] == {(): HALF}):
            return self._apply("exp", [self._apply("xlogx", args[:1], None)], None)
        if op in ("less_than", "equal"):
            args = [self._difference(args[0], args[1], keeps_sign=op == "less_than")]
        atom = self._atoms.setdefault((op, value, *map(self._name, args)), len(self._atoms))
        if OPERATIONS[op].total or (op == "where" and not any(value)):
            self._harmless.add(("defined", atom))
        if args:
            self._needs.add(("defined", atom))
        if op == "log":
            self._product((args[0], -1))
        return {((atom, 1),): Fraction(1)}

    def _difference(self, x: Form, y: Form, keeps_sign: bool) -> Form:
        """Of a comparison's sides, scaled so that its first coefficient is 1, or else -1."""
        form = self._apply("sub", [x, y], None)
        c = min(form.items(), default=((), Fraction(1)))[1]
        return self._scaled(form, 1 / (abs(c) if keeps_sign else c))

    def _spend(self, work: int) -> None:
        self._work += work
        require(self._work <= _MOST_WORK, "the model is too large to compare")

    def _spend_on(self, x: Fraction | int, y: Fraction | int) -> None:
        """Before arithmetic on two fractions, whose time grows as the product of their lengths."""
        self._long_work += _bits(x) * _bits(y)
        most = self._graph.allowance.bit_pairs
        require(self._long_work <= most, "the model's constants grow too large to compare")

    def _name(self, form: Form) -> int:
        self._spend(len(form))
        name = self._atoms.setdefault(frozenset(form.items()), len(self._atoms))
        self._sums.setdefault(name, dict(form))
        return name

    def _scaled(self, form: Form, factor: Fraction | int) -> Form:
        for c in form.values() if _bits(factor) > 1 else ():
            self._spend_on(c, factor)
        scaled = dict(form) if factor == 1 else {m: c * factor for m, c in form.items() if factor}
        self._spend(sum(1 + _bits(c) // 64 for c in scaled.values()))
        return scaled

    def _product(self, *factors: tuple[Form, int]) -> Form:
        coefficient, powers = Fraction(1), Counter[int]()
        for form, k in factors:
            monomial, c = min(form.items(), default=((), Fraction(0)))
            if (not form and k < 0) or _bits(c) * (abs(k) - 1) > 4 * MOST_BITS:
                monomial, c = ((self._name(form), 1),), Fraction(1)
            elif len(form) > 1:
                monomial = ((self._name(self._scaled(form, 1 / c)), 1),)
            raised = c**k
            self._spend_on(raised if abs(k) > 1 else 0, raised)
            self._spend_on(coefficient, raised)
            coefficient *= raised
            self._spend(
                sum(1 + _bits(power) // 8 for _, power in monomial) + _bits(coefficient) // 64
            )
            powers.update({atom: power * k for atom, power in monomial})
            if k < 0:
                self._needs.update(("nonzero", atom) for atom, _ in monomial)
        monomial = tuple(sorted(item for item in powers.items() if item[1]))
        if len(monomial) == 1 and monomial[0][1] == 1 and monomial[0][0] in self._sums:
            return self._scaled(self._sums[monomial[0][0]], coefficient)
        return {monomial: coefficient} if coefficient else {}


def require_same(graph: Graph, stated: list[int], rewritten: list[int]) -> None:
    """Wherever all the stated nodes are defined, so are the rewritten ones, with the same values."""
    if stated != rewritten:
        forms = Forms(graph)
        (old, given), (new, needed) = forms.of(stated), forms.of(rewritten)
        if forms.divides_by_zero(given):
            return
        require(old == new, "a rewritten expression differs from the stated one")
        require(
            needed <= given, "a rewritten expression may be undefined where the stated one is not"
        )
