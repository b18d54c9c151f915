"""Whether one expression restates another, by comparing their forms."""

from collections import Counter
from fractions import Fraction

from second_checker.errors import need
from second_checker.expressions import HALF, Graph
from second_checker.points import length

# A monomial is sorted pairs (atom, power), and a form is sorted pairs (monomial, coefficient).
Form = tuple[tuple[tuple[tuple[int, int], ...], Fraction], ...]
NOWHERE = "0 under a negative power"
MAX_BITS = 10**6
_RESTRICTED = ("pow", "pown", "sqrt", "log", "tan", "asin", "acos", "atan2", "acosh", "atanh")
_RESTRICTED += ("gamma", "lgamma")


def _constant(value: Fraction) -> Form:
    return (((), value),) if value else ()


def _scaled(form: Form, c: Fraction | int) -> Form:
    return tuple((monomial, c * coefficient) for monomial, coefficient in form)


def _sum(*forms: Form) -> Form:
    total = Counter()
    for form in forms:
        total.update(dict(form))
    return tuple(sorted(term for term in total.items() if term[1]))


class _Forms:
    def __init__(self) -> None:
        self.atoms: dict[tuple, int] = {}
        self.sums: dict[int, Form] = {}  # the atoms that stand for several terms
        self.conditions: set = set()  # of the node whose form is being built
        self.always: set = set()  # the conditions that always hold

    def collect(self, graph: Graph, root: int) -> tuple[Form, set]:
        forms, own = {}, {}

        def conditions(node: int) -> set:
            return set().union(*(own[i] for i in graph.outside_branches(node)))

        for i in graph.below(root):
            operation, arguments, value = graph.nodes[i]
            if operation == "where":
                value = tuple(frozenset(conditions(a) - self.always) for a in arguments[1:])
            self.conditions = own[i] = set()
            forms[i] = self.form(operation, *(forms[a] for a in arguments), value=value)
        return forms[root], conditions(root)

    def atom(self, *key) -> int:
        return self.atoms.setdefault(key, len(self.atoms))

    def factor(self, form: Form):
        """A form other than 0, as one monomial and its coefficient."""
        if len(form) == 1:
            return form[0]
        c = form[0][1]
        terms = _scaled(form, 1 / c)
        self.sums[atom := self.atom("sum", terms)] = terms
        return ((atom, 1),), c

    def nonzero(self, form: Form) -> None:
        self.conditions.update(("nonzero", atom) for atom, _ in self.factor(form)[0])

    def product(self, *factors: tuple[Form, int]) -> Form:
        coefficient, powers = Fraction(1), Counter()
        for form, k in factors:
            if form:
                monomial, c = self.factor(form)
                need(abs(k) * (length(c) - 1) <= MAX_BITS, "a coefficient is too long")
                coefficient *= c**k
                powers.update({atom: power * k for atom, power in monomial})
                if k < 0:
                    self.nonzero(form)
            elif k:
                coefficient = Fraction(0)
                if k < 0:
                    self.conditions.add(NOWHERE)
        if not coefficient:
            return ()
        monomial = tuple(sorted(pair for pair in powers.items() if pair[1]))
        if len(monomial) == 1 and monomial[0][1] == 1 and monomial[0][0] in self.sums:
            return _scaled(self.sums[monomial[0][0]], coefficient)
        return ((monomial, coefficient),)

    def form(self, operation: str, *arguments: Form, value=None) -> Form:
        half = _constant(HALF)
        match operation, *arguments:
            case ["const"]:
                return _constant(value)
            case "add", x, y:
                return _sum(x, y)
            case "sub", x, y:
                return _sum(x, _scaled(y, -1))
            case "neg", x:
                return _scaled(x, -1)
            case "mul" | "div", x, y:
                return self.product((x, 1), (y, 1 if operation == "mul" else -1))
            case "powi", x:
                return self.product((x, value))
            case "xlogx", x:
                return self.form("mul", x, self.form("log", x))
            case "pow", x, y if y == half:
                return self.form("sqrt", x)
            case "pow", x, y if x == y:
                return self.form("exp", self.form("xlogx", x))
            case "sqrt", x if x == half:
                return self.form("exp", self.form("xlogx", x))
            case "log", x if x:
                self.nonzero(x)
            case "less_than" | "equal", x, y:
                difference = _sum(x, _scaled(y, -1))
                c = difference[0][1] if difference else Fraction(1)
                arguments = (_scaled(difference, 1 / (c if operation == "equal" else abs(c))),)
        atom = self.atom(operation, arguments, value)
        if arguments:
            self.conditions.add(("defined", atom))
        if not any(value) if operation == "where" else operation not in _RESTRICTED:
            self.always.add(("defined", atom))
        return ((((atom, 1),), Fraction(1)),)


def restates(new: Graph, node: int, old: Graph, original: int, bounds: list[int]) -> bool:
    """Whether `node` equals `original` wherever that and the `bounds` are defined."""
    forms = _Forms()
    wanted, granted = forms.collect(old, original)
    for bound in bounds:
        granted |= forms.collect(old, bound)[1]
    if NOWHERE in granted:
        return True
    found, required = forms.collect(new, node)
    return found == wanted and required <= granted
