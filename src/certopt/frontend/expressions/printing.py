"""Models as formula text that reads back as the same model. Every constant is printed exactly."""

from collections import Counter
from collections.abc import Container, Sequence
from decimal import Decimal
from fractions import Fraction

from certopt.frontend.expressions.expression import Expression, declarations
from certopt.frontend.expressions.flatten import Flattener
from certopt.frontend.expressions.names import name_text
from certopt.frontend.expressions.truths import COMPARISONS, classify
from certopt.model.flat import Model, Variable, bound_nodes
from certopt.model.graph import Graph
from certopt.model.powers import EXPLICIT, explicit_powers
from certopt.runtime.limits import MAX_DECIMAL_EXPONENT, MAX_DIGITS, MAX_NESTING

_ITEM, _OR, _AND, _EITHER, _BOTH, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(11)
# The symbol, how tightly it binds, and how tightly its two sides must bind to go unbracketed.
_INFIX = {
    "add": (" + ", _SUM, _SUM, _PRODUCT),
    "sub": (" - ", _SUM, _SUM, _PRODUCT),
    "mul": ("*", _PRODUCT, _PRODUCT, _POWER),
    "div": ("/", _PRODUCT, _PRODUCT, _POWER),
    "pow": ("**", _POWER, _ATOM, _ATOM),
    "pown": ("**", _POWER, _ATOM, _ATOM),
}
# By the operation and whether it is negated: the symbol, and the symbol with the sides exchanged.
_RELATIONS = {
    ("less_than", False): (" < ", " > "),
    ("less_than", True): (" >= ", " <= "),
    ("equal", False): (" == ", None),
    ("equal", True): (" != ", None),
}
_SUMS, _PRODUCTS = ("add", "sub"), ("mul", "div")
_CHAINS = {op: family for family in (_SUMS, _PRODUCTS) for op in family}
_POWER_FUNCTIONS = {"pow": "powr", "pown": "pown"}
# Shared parts get names once inlining them would add this many operations.
_MOST_REPEATED = 1_000
# A shared part of at most this many operations reads better in place.
_SMALL_PART = 8
# A name or a number of this many characters is no small part.
_LONG_LEAF = 100
# A part gets a name at this depth too, well within what the parser takes.
_DEEPEST = MAX_NESTING // 4
_LONGEST_DECIMAL = 80
# An integer that is too long for one numeral is written in digits of this base.
_LONG_BASE_DIGITS = MAX_DIGITS - 100
_LONG_BASE = 10**_LONG_BASE_DIGITS
_LONGEST_REPR = 2_000

# Text as it stands, or a node and how tightly it must bind. ~number is a condition's negation.
_Piece = str | tuple[int, int]


def model_text(model: Model) -> str:
    """The whole model, one statement on each line."""
    names, roots = [v.name for v in model.variables], model.roots + bound_nodes(model.variables)
    printer = _Printer(model.graph, names, roots, explicit_powers(model))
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
    nodes = enumerate(flattener.graph.nodes)
    explicit = {number for number, (op, _, value) in nodes if op == "pown" or value == EXPLICIT}
    printer = _Printer(flattener.graph, [v.name for v in variables], [root], explicit)
    text = printer.text(root)
    if definitions := printer.definitions():
        text += " where " + ", ".join(definitions)
    return shortened(text, _LONGEST_REPR)


def part_text(graph: Graph, names: Sequence[str], node: int, length: int) -> str:
    """For a message."""
    return shortened(_Printer(graph, names, [node], ()).text(node).replace(" + -", " - "), length)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def number_text(value: Fraction) -> str:
    """A decimal where one of moderate length is exact, else a ratio."""
    numerator, denominator = value.as_integer_ratio()
    places = denominator.bit_length()
    if abs(numerator) >= _LONG_BASE**2 or denominator >= _LONG_BASE**2:
        return _ratio_text(numerator, denominator)
    scaled, remainder = divmod(abs(numerator) * 10**places, denominator)
    # Decimal prints integers of any length, which str does not.
    digits = "" if remainder else str(Decimal(scaled))
    significant = digits.rstrip("0")
    if (
        remainder
        or len(significant) > (_LONGEST_DECIMAL if denominator > 1 else _LONG_BASE_DIGITS)
        or (significant and abs(len(digits) - places - 1) > MAX_DECIMAL_EXPONENT)
    ):
        return _ratio_text(numerator, denominator)
    if not significant:
        return "0"
    decimal = Decimal(
        f"{'-' * (numerator < 0)}{significant}e{len(digits) - len(significant) - places}"
    )
    return format(decimal, "f" if -7 < decimal.adjusted() < 16 else "e")


def _ratio_text(numerator: int, denominator: int) -> str:
    text = "-" * (numerator < 0) + _integer_text(abs(numerator))
    return text if denominator == 1 else f"{text}/{_integer_text(denominator)}"


def _integer_text(value: int) -> str:
    high, low = divmod(value, _LONG_BASE)
    if not high:
        return str(Decimal(low))
    return f"({_integer_text(high)}*1e{_LONG_BASE_DIGITS} + {Decimal(low)})"


class _Printer:
    def __init__(
        self, graph: Graph, names: Sequence[str], roots: Sequence[int], explicit: Container[int]
    ) -> None:
        """`explicit` holds the powers that `**` would misstate."""
        self._graph, self._explicit = graph, explicit
        self._names = [name_text(name) for name in names]
        # A variable of that name hides the plain constant.
        self._pi = "pi()" if "pi" in names else "pi"
        self._numbers: dict[int, str] = {}
        order = graph.reachable(roots)
        self._indicators, self._conditions = classify(graph, order)
        # Any other test is printed as a comparison, which may change what `**` means above it.
        tests = (graph.nodes[k][1][0] for k in order if graph.nodes[k][0] == "where")
        if not self._indicators.issuperset(tests):
            self._explicit = {k for k in order if graph.nodes[k][0] in _POWER_FUNCTIONS}
        self._like_calls = {name for name in names if name.endswith(")")}
        self._labels = self._labelled(order, roots)

    def _labelled(self, order: Sequence[int], roots: Sequence[int]) -> dict[int, str]:
        named = self._with_deep_parts(order, self._shared_parts(order, roots))
        prefix, taken = "t", {name[: name.find("t") + 1] for name in self._names}
        while prefix in taken:
            prefix = "_" + prefix
        return {number: f"{prefix}{count}" for count, number in enumerate(sorted(named), 1)}

    def _shared_parts(self, order: Sequence[int], roots: Sequence[int]) -> set[int]:
        """None of them, if the text is short enough with all in place."""
        nodes = self._graph.nodes
        own = {number: self._own_size(number) for number in order}
        room = sum(max(1, size) for size in own.values()) + _MOST_REPEATED
        sizes: dict[int, int] = {}
        for number in order:
            args = nodes[number][1]
            sizes[number] = min(room + 1, own[number] + sum([sizes[arg] for arg in args]))
        if sum(sizes[root] for root in roots) <= room:
            return set()
        uses = Counter(arg for number in order for arg in nodes[number][1])
        uses.update(roots)
        return {number for number in order if uses[number] > 1 and sizes[number] > _SMALL_PART}

    def _own_size(self, number: int) -> int:
        if self._graph.nodes[number][1]:
            return 1
        return len(self._leaf(number)) // _LONG_LEAF * (_SMALL_PART + 1)

    def _with_deep_parts(self, order: Sequence[int], shared: set[int]) -> set[int]:
        nodes, named = self._graph.nodes, set(shared)
        depths: dict[int, int] = {}
        for number in order:
            op, args, _ = nodes[number]
            # A long sum or product grows to the left without brackets.
            chained = op in _CHAINS and nodes[args[0]][0] in _CHAINS[op]
            depth = max((depths[a] + (k or not chained) for k, a in enumerate(args)), default=0)
            if depth >= _DEEPEST:
                named.add(number)
            depths[number] = 0 if number in named else depth
        return named

    def _leaf(self, number: int) -> str:
        op, _, value = self._graph.nodes[number]
        if op != "const":
            return self._names[value] if op == "var" else self._pi
        if number not in self._numbers:
            self._numbers[number] = number_text(self._graph.rationals[number])
        return self._numbers[number]

    def definitions(self) -> list[str]:
        return [
            f"{label} = {self._joined(_within(_SUM, *self._pieces(n)))}"
            for n, label in self._labels.items()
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
        return f"{name_text(variable.name)} in [{lo}, {hi}]" + ", integer" * variable.integer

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
                pending += reversed(_within(piece[1], *self._pieces(piece[0])))
        return "".join(output)

    def _pieces(self, number: int) -> tuple[int, list[_Piece]]:
        if number < 0:
            return self._negation(~number)
        op, args, value = self._graph.nodes[number]
        if number in self._conditions and (logic := self._logic(number)):
            return logic
        if op == "const":
            text = self._leaf(number)
            return _PRODUCT if "/" in text else _SIGNED if value[0] < 0 else _ATOM, [text]
        if not args:
            return _ATOM, [self._leaf(number)]
        if number in self._explicit:
            op = _POWER_FUNCTIONS[op]
        elif op in _INFIX:
            symbol, binding, left, right = _INFIX[op]
            return binding, [(args[0], left), symbol, (args[1], right)]
        if op == "powi":
            return _POWER, [(args[0], _ATOM), f"**{value}" if value >= 0 else f"**({value})"]
        if op == "neg":
            return _SIGNED, ["-", (args[0], _POWER)]
        return _ATOM, self._call(op, args)

    def _call(self, name: str, args: Sequence[int]) -> list[_Piece]:
        first: list[_Piece] = [(args[0], _ITEM)]
        if name == "where" and args[0] not in self._indicators:
            first = [(args[0], _SUM), " >= 0.5"]
        elif self._like_calls and self._reads_as_variable(name, args):
            first = ["(", *first, ")"]
        pieces = [f"{name}(", *first]
        for arg in args[1:]:
            pieces += [", ", (arg, _ITEM)]
        return [*pieces, ")"]

    def _reads_as_variable(self, name: str, args: Sequence[int]) -> bool:
        """As floor(1) does, where a variable has that name."""
        is_plain = all(arg in self._graph.rationals for arg in args)
        return is_plain and f"{name}({','.join(map(self._leaf, args))})" in self._like_calls

    def _logic(self, number: int) -> tuple[int, list[_Piece]] | None:
        """None for a condition that only `where` can spell."""
        op, args, _ = self._graph.nodes[number]
        if op in COMPARISONS:
            return self._comparison(number, negated=False)
        if op == "sub":
            return self._negation(args[1])
        if op == "mul":
            return _connected(args[0], " & ", args[1], _BOTH)
        if args[0] in self._conditions and args[2] == self._graph.zero:
            return _connected(args[0], " and ", args[1], _AND)
        if args[0] in self._conditions and args[1] == self._graph.one:
            return _connected(args[0], " or ", args[2], _OR)
        return None

    def _negation(self, number: int) -> tuple[int, list[_Piece]]:
        op, args, _ = self._graph.nodes[number]
        if number in self._labels or op == "where":
            return _SIGNED, ["~", (number, _ATOM)]
        if op == "mul":
            return _connected(self._negated(args[0]), " | ", self._negated(args[1]), _EITHER)
        return self._comparison(number, negated=True)

    def _negated(self, number: int) -> int:
        op, args, _ = self._graph.nodes[number]
        return args[1] if op == "sub" and number not in self._labels else ~number

    def _comparison(self, number: int, negated: bool) -> tuple[int, list[_Piece]]:
        op, (left, right), _ = self._graph.nodes[number]
        symbol, mirrored = _RELATIONS[op, negated]
        # A number reads best on the right; failing that, the smaller side on the left.
        is_number = [side in self._graph.rationals for side in (left, right)]
        if mirrored and not is_number[1] and (is_number[0] or negated):
            left, symbol, right = right, mirrored, left
        # Beside & or |, the parser wants brackets around a comparison of conditions.
        is_nested = left in self._conditions or right in self._conditions
        return _AND if is_nested else _COMPARISON, [(left, _SUM), symbol, (right, _SUM)]


def _connected(left: int, symbol: str, right: int, binding: int) -> tuple[int, list[_Piece]]:
    return binding, [(left, binding), symbol, (right, binding + 1)]


def _within(needed: int, binding: int, pieces: list[_Piece]) -> list[_Piece]:
    return pieces if binding >= needed else ["(", *pieces, ")"]
