"""From expressions to a flat model and back, and the values of constant nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mpmath.libmp import to_float

from certopt.frontend.expressions.expression import (
    Constraint,
    Declaration,
    Expression,
    Truth,
    const,
    declare,
)
from certopt.frontend.expressions.truths import classify
from certopt.model.flat import Condition, Model, Variable
from certopt.model.graph import Graph, Node
from certopt.model.powers import EXPLICIT, explicit_powers, settle_powers
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import Interval, less, to_doubles
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_NODES, MAX_VARIABLES, PAST_NODES, PAST_VARIABLES

# Enough to round a constant to neighbouring doubles; then, enough to settle a close call.
_PRECISIONS = (128, 2048)


class Flattener:
    """Adds expressions to one graph, as they are."""

    def __init__(
        self, variables: Iterable[Declaration] = (), originals: Iterable[Declaration] = ()
    ) -> None:
        """Each of the `originals` stands for the variable that has its name."""
        self.graph = Graph()
        self._indices = {declaration: index for index, declaration in enumerate(variables)}
        by_name = {declaration.name: index for declaration, index in self._indices.items()}
        self._indices.update((original, by_name[original.name]) for original in originals)
        self._numbers: dict[Expression, int] = {}

    def node(self, root: Expression) -> int:
        """`walk` and `Graph.add` are spelled out here, where large models spend their time."""
        numbers = self._numbers
        if root in numbers:
            return numbers[root]
        nodes, stored, rationals = self.graph.nodes, self.graph._numbers, self.graph.rationals
        count = len(nodes)
        # The operations above `part`, each with its first operand's number once that is known.
        above: list[tuple[Expression, int | None]] = []
        part, first, last = root, None, None
        node: Node
        while True:
            args = part._args
            if args:
                if first is None and (first := numbers.get(args[0])) is None:
                    above.append((part, None))
                    part = args[0]
                    continue
                if len(args) == 1:
                    node = part._op, (first,), part._value
                elif len(args) == 3:
                    if missing := [arg for arg in args[1:] if arg not in numbers]:
                        above.append((part, first))
                        part, first, last = missing[0], None, None
                        continue
                    node = part._op, (first, numbers[args[1]], numbers[args[2]]), None
                elif last is None and (last := numbers.get(args[1])) is None:
                    above.append((part, first))
                    part, first = args[1], None
                    continue
                else:
                    node = part._op, (first, last), part._value
            elif part._op == "const":
                node = "const", (), part._value.as_integer_ratio()
            else:
                node = part._op, (), self._index(part._value)
            number = stored.setdefault(node, count)
            if number == count:
                nodes.append(node)
                count += 1
                if count > MAX_NODES:
                    raise CertoptError(PAST_NODES)
                if args or part._op != "const":
                    numbers[part] = number
                else:
                    # Most constants occur once, and are not worth remembering until they recur.
                    rationals[number] = part._value
            else:
                numbers[part] = number
            if not above:
                break
            part, first = above.pop()
            if first is None:
                first, last = number, None
            else:
                last = number
        return number

    def _index(self, declared: Declaration | None) -> int | None:
        if declared is not None and declared not in self._indices:
            raise CertoptError(f"unknown variable {declared.name!r}: it is not in the bounds")
        return None if declared is None else self._indices[declared]

    def condition(self, constraint: Constraint) -> Condition:
        check_relation(constraint.relation)
        smaller, larger = self.node(constraint.left), self.node(constraint.right)
        if constraint.relation == ">=":
            smaller, larger = larger, smaller
        node = smaller if larger == self.graph.zero else self.graph.add("sub", (smaller, larger))
        return Condition(node, constraint.relation == "==")

    def variable(self, declared: Declaration) -> Variable:
        lo = None if declared.lo is None else self.node(declared.lo)
        hi = None if declared.hi is None else self.node(declared.hi)
        return Variable(declared.name, lo, hi, declared.integer)


def flatten(
    variables: Sequence[Declaration],
    objective: Expression,
    constraints: Iterable[Constraint] = (),
    sense: str = "min",
    originals: Iterable[Declaration] = (),
) -> Model:
    check_count(len(variables))
    flattener = Flattener(variables, originals)
    flat_variables = tuple(map(flattener.variable, variables))
    root = flattener.node(objective)
    conditions = tuple(map(flattener.condition, constraints))
    real_powers = settle_powers(flattener.graph, flat_variables)
    return Model(flattener.graph, flat_variables, root, conditions, sense, real_powers)


def unflatten(model: Model) -> tuple[list[Declaration], Expression, list[Constraint]]:
    """The variables, objective and constraints that flatten to this model."""
    _, conditions = classify(model.graph, range(len(model.graph)))
    parts = [
        (Truth if number in conditions else Expression)(
            op, (), model.graph.rationals.get(number, value)
        )
        for number, (op, _, value) in enumerate(model.graph.nodes)
    ]

    def end(number: int | None) -> Expression | None:
        return None if number is None else parts[number]

    variables = [declare(v.name, end(v.lo), end(v.hi), v.integer) for v in model.variables]
    for part, (op, args, value) in zip(parts, model.graph.nodes, strict=True):
        part._args = tuple([parts[arg] for arg in args])
        if op == "var":
            part._value = variables[value]._value
    explicit = explicit_powers(model)
    for number, part in enumerate(parts):
        # A plain power takes its meaning anew, from the bounds and integers that it is given next.
        if part._op == "pown" and number not in explicit:
            part._op = "pow"
        elif part._op == "pow" and number in explicit:
            part._value = EXPLICIT
    constraints = [
        Constraint(parts[c.node], "==" if c.equality else "<=", const(0)) for c in model.conditions
    ]
    return [variable._value for variable in variables], parts[model.objective], constraints


def without_bounds(model: Model) -> Model:
    variables, objective, constraints = unflatten(model)
    free = [replace(variable, lo=None, hi=None) for variable in variables]
    return flatten(free, objective, constraints, model.sense, originals=variables)


def check_count(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise CertoptError(PAST_VARIABLES)


def check_relation(relation: str) -> None:
    if relation == "!=":
        raise CertoptError("a constraint cannot use !=: write <=, >= or ==")
    if relation in ("<", ">"):
        raise CertoptError(
            f"a strict inequality ({relation}) is not supported, since a minimum under it need "
            f"not exist: write {relation}=, with a margin if you need one"
        )


def check_ends(name: str, lo: Expression | None, hi: Expression | None) -> None:
    """Refuse ends that are undefined, or in the wrong order."""
    ends = [end for end in (lo, hi) if end is not None]
    if all(end._op == "const" for end in ends):
        is_reversed = len(ends) == 2 and ends[0]._value > ends[1]._value
    else:
        flattener = Flattener()
        nodes = [flattener.node(end) for end in ends]
        for precision in _PRECISIONS:
            values, decoration = _enclosures(flattener.graph, nodes, precision)
            is_reversed = less(values[-1][1], values[0][0])
            if decoration <= DEFINED and (is_reversed or less(values[0][1], values[-1][0])):
                break
        if decoration > DEFINED:
            raise CertoptError(f"a bound of {name} is not a defined real number")
    if is_reversed:
        raise CertoptError(f"the bounds of {name} are reversed: {lo!r} is above {hi!r}")


def end_enclosure(model: Model, node: int) -> tuple[float, float]:
    """The doubles just below and above a constant node; equal where it is a double."""
    value = model.graph.rationals.get(node)
    if value is not None and value.denominator == 1 and abs(value.numerator) <= 2**53:
        return float(value), float(value)
    return to_doubles(_enclosures(model.graph, [node], _PRECISIONS[0])[0][0])


def nearest_double(constant: Expression) -> float:
    flattener = Flattener()
    (value,), decoration = _enclosures(flattener.graph, [flattener.node(constant)], _PRECISIONS[-1])
    if decoration > DEFINED:
        raise CertoptError(f"{constant!r} is not a defined real number")
    return float(to_float(value[0], rnd="n"))


def _enclosures(graph: Graph, roots: Sequence[int], precision: int) -> tuple[list[Interval], int]:
    arithmetic = Arithmetic(precision)
    values = arithmetic.evaluate(graph.nodes, graph.reachable(roots), (), {}, roots)
    return [values[root] for root in roots], arithmetic.decoration
