"""Models as formula text. Every constant is printed exactly."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from certopt.model.expression import Expression, declarations
from certopt.model.flat import Model, Variable
from certopt.model.flatten import Flattener
from certopt.model.graph import Graph

_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
# The symbol, how tightly it binds, and how tightly its two sides must bind to go unbracketed.
_INFIX = {
    "add": (" + ", _SUM, _SUM, _PRODUCT),
    "sub": (" - ", _SUM, _SUM, _PRODUCT),
    "mul": ("*", _PRODUCT, _PRODUCT, _POWER),
    "div": ("/", _PRODUCT, _PRODUCT, _POWER),
    "pow": ("**", _POWER, _ATOM, _ATOM),
}
# Shared parts get names once inlining them would add this many operations.
_MOST_REPEATED = 1_000
# A shared part of at most this many operations reads better in place.
_SMALL_PART = 8
_LONGEST_DECIMAL = 80
_LONGEST_REPR = 2_000

# Text as it stands, or a node and how tightly it must bind.
_Piece = str | tuple[int, int]


def model_text(model: Model) -> str:
    """The whole model, one statement on each line."""
    printer = _Printer(model.graph, [v.name for v in model.variables], model.roots)
    lines = [f"{model.sense}imize", f"  {printer.text(model.objective)}"]
    sections = {
        "subject to": [printer.condition(c.node, c.equality) for c in model.conditions],
        "where": printer.definitions(),
        "over": [printer.variable(variable) for variable in model.variables],
    }
    for title, rows in sections.items():
        if rows:
            lines += [title, *(f"  {row}" for row in rows)]
    return "\n".join(lines)


def expression_text(expression: Expression) -> str:
    """One line, cut short where it is very long."""
    variables = declarations([expression])
    flattener = Flattener(variables)
    root = flattener.node(expression)
    printer = _Printer(flattener.graph, [variable.name for variable in variables], [root])
    text = printer.text(root)
    if definitions := printer.definitions():
        text += " where " + ", ".join(definitions)
    return shortened(text, _LONGEST_REPR)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def number_text(value: Fraction) -> str:
    """A decimal where one of moderate length is exact, else a ratio."""
    numerator, denominator = value.as_integer_ratio()
    places = denominator.bit_length()
    scaled, remainder = divmod(abs(numerator) * 10**places, denominator)
    # Decimal prints integers of any length, which str does not.
    digits = str(Decimal(scaled))
    significant = digits.rstrip("0")
    if remainder or (denominator > 1 and len(significant) > _LONGEST_DECIMAL):
        return f"{Decimal(numerator)}/{Decimal(denominator)}"
    if not significant:
        return "0"
    decimal = Decimal(
        f"{'-' * (numerator < 0)}{significant}e{len(digits) - len(significant) - places}"
    )
    return format(decimal, "f" if -7 < decimal.adjusted() < 16 else "e")


class _Printer:
    def __init__(self, graph: Graph, names: Sequence[str], roots: Sequence[int]) -> None:
        self._graph = graph
        self._names = names
        self._labels = self._labelled(roots)

    def _labelled(self, roots: Sequence[int]) -> dict[int, str]:
        nodes = self._graph.nodes
        order = self._graph.reachable(roots)
        uses = Counter(arg for number in order for arg in nodes[number][1])
        uses.update(roots)
        room = len(order) + _MOST_REPEATED
        sizes: dict[int, int] = {}
        for number in order:
            args = nodes[number][1]
            sizes[number] = min(room + 1, bool(args) + sum([sizes[arg] for arg in args]))
        if sum(sizes[root] for root in roots) <= room:
            return {}
        prefix = "t"
        while any(name.startswith(prefix) for name in self._names):
            prefix = "_" + prefix
        shared = [number for number in order if uses[number] > 1 and sizes[number] > _SMALL_PART]
        return {number: f"{prefix}{count}" for count, number in enumerate(shared, 1)}

    def definitions(self) -> list[str]:
        return [
            f"{label} = {self._joined(self._pieces(n)[1])}" for n, label in self._labels.items()
        ]

    def text(self, number: int) -> str:
        return self._joined([(number, _SUM)])

    def condition(self, number: int, equality: bool) -> str:
        op, args, _ = self._graph.nodes[number]
        left, right = args if op == "sub" else (number, self._graph.zero)
        return f"{self.text(left)} {'==' if equality else '<='} {self.text(right)}"

    def variable(self, variable: Variable) -> str:
        lo = "-inf" if variable.lo is None else self.text(variable.lo)
        hi = "inf" if variable.hi is None else self.text(variable.hi)
        return f"{variable.name} in [{lo}, {hi}]" + ", integer" * variable.integer

    def _joined(self, pieces: list[_Piece]) -> str:
        output = []
        pending = pieces[::-1]
        while pending:
            piece = pending.pop()
            if isinstance(piece, str):
                output.append(piece)
            elif piece[0] in self._labels:
                output.append(self._labels[piece[0]])
            else:
                binding, inner = self._pieces(piece[0])
                pending += reversed(inner if binding >= piece[1] else ["(", *inner, ")"])
        return "".join(output)

    def _pieces(self, number: int) -> tuple[int, list[_Piece]]:
        op, args, value = self._graph.nodes[number]
        if op == "const":
            text = number_text(self._graph.rationals[number])
            return _PRODUCT if "/" in text else _SIGNED if value[0] < 0 else _ATOM, [text]
        if not args:
            return _ATOM, [self._names[value] if op == "var" else op]
        if op in _INFIX:
            symbol, binding, left, right = _INFIX[op]
            return binding, [(args[0], left), symbol, (args[1], right)]
        if op == "powi":
            return _POWER, [(args[0], _ATOM), f"**{value}" if value >= 0 else f"**({value})"]
        if op == "neg":
            return _SIGNED, ["-", (args[0], _POWER)]
        pieces: list[_Piece] = [f"{op}(", (args[0], _SUM)]
        for arg in args[1:]:
            pieces += [", ", (arg, _SUM)]
        return _ATOM, [*pieces, ")"]
