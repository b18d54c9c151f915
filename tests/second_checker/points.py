"""The witness and the box, which are checked in exact fractions where that is possible."""

import math
import operator
from fractions import Fraction

from flint import arb
from second_checker.errors import need
from second_checker.expressions import HALF, Graph, Node, enclose
from second_checker.intervals import DEFINED, SMOOTH, Interval, point
from second_checker.reader import Certificate, Number

Value = Fraction | Interval
MAX_BITS = 100_000  # longer fractions become intervals
_EXACT = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": lambda x: Fraction(math.floor(x)),
    "ceil": lambda x: Fraction(math.ceil(x)),
    "sign": lambda x: Fraction((x > 0) - (x < 0)),
    "less_than": lambda x, y: Fraction(x < y),
    "equal": lambda x, y: Fraction(x == y),
}


def length(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _fraction(end: arb) -> Fraction | None:
    if not end.is_finite():
        return None
    mantissa, exponent = map(int, end.man_exp())
    return mantissa * Fraction(2) ** exponent if abs(exponent) <= 10 * MAX_BITS else None


def _ends(value: Value) -> tuple[Number, Number]:
    """Numbers below and above a value, which compare exactly."""
    if isinstance(value, Fraction):
        return value, value

    def below(end):
        if (exact := _fraction(end)) is not None:
            return exact
        # Too large or too small to write out: a crude bound will do.
        steps = [Fraction(2**1024), Fraction(0), -Fraction(1, 2**1074)]
        return next((step for step in steps if end >= point(step).hi), -math.inf)

    return below(value.lo), -below((-value).lo)


def _exactly(node: Node, arguments: list[Value]) -> Fraction | None:
    if not all(isinstance(a, Fraction) and length(a) <= MAX_BITS for a in arguments):
        return None
    try:
        if node.operation in ("powi", "pown"):
            k = node.value if node.operation == "powi" else arguments[1]
            short = arguments[0] in (-1, 0, 1) or abs(k) * length(arguments[0]) <= MAX_BITS
            return arguments[0] ** int(k) if k == int(k) and short else None
        return _EXACT[node.operation](*arguments) if node.operation in _EXACT else None
    except ZeroDivisionError:
        return None  # intervals will find it empty


def value_at(graph: Graph, root: int, at: list[Value]) -> Value:
    """The value of an expression, which must be shown to be defined."""
    values: dict[int, Value] = {}
    marks: dict[int, int] = {}
    for i in graph.below(root):
        node = graph.nodes[i]
        used = node.arguments
        if node.operation == "where" and isinstance(test := values[used[0]], Fraction):
            taken = used[1] if test >= HALF else used[2]
            values[i], marks[i] = values[taken], min(marks[used[0]], marks[taken])
            continue
        arguments, decorations = [values[a] for a in used], [marks[a] for a in used]
        marks[i] = min(decorations, default=SMOOTH)
        if node.operation in ("const", "var"):
            value = node.value if node.operation == "const" else at[node.value]
        elif (value := _exactly(node, arguments)) is None:
            intervals = [point(a) if isinstance(a, Fraction) else a for a in arguments]
            value, marks[i] = enclose(node, intervals, decorations, {})
            if value.thin and (exact := _fraction(value.lo)) is not None:
                value = exact
        values[i] = value
    need(marks[root] >= DEFINED, "a bound, or the objective at the witness, is undefined")
    return values[root]


def check_witness(certificate: Certificate) -> None:
    graph, at = certificate.model, []
    for c, variable in zip(certificate.witness.point, certificate.variables, strict=True):
        own = getattr(variable, c) if isinstance(c, str) else None
        value = c if own is None else value_at(graph, own, [])
        lo, hi = _ends(value)
        if variable.lo not in (None, own):
            need(_ends(value_at(graph, variable.lo, []))[1] <= lo, "the witness is below a bound")
        if variable.hi not in (None, own):
            need(hi <= _ends(value_at(graph, variable.hi, []))[0], "the witness is above a bound")
        need(not variable.integer or (lo == hi and lo.denominator == 1), "the witness is not whole")
        at.append(value)
    reached = _ends(value_at(graph, certificate.f, at))[1]
    need(reached <= certificate.most, "the witness does not reach the claimed bound")


def check_box(certificate: Certificate) -> None:
    graph = certificate.model
    for (lo, hi), variable in zip(certificate.box, certificate.variables, strict=True):
        a = -math.inf if variable.lo is None else _ends(value_at(graph, variable.lo, []))[0]
        b = math.inf if variable.hi is None else _ends(value_at(graph, variable.hi, []))[1]
        if variable.integer:
            a = math.ceil(a) if isinstance(a, Fraction) else a
            b = math.floor(b) if isinstance(b, Fraction) else b
        need(lo <= a and b <= hi, "the box does not contain the bounds")
