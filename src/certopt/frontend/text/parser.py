"""The expression parser that formula text and Minibex share.

It keeps its own stacks, so no input can exhaust Python's. A language says what its names and
brackets mean; values are built as they are read, with no syntax tree between.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from certopt.frontend.expressions.expression import Expression, apply, power
from certopt.frontend.expressions.functions import Function
from certopt.frontend.text.logic import Chain
from certopt.frontend.text.tokens import Tokens, is_name, is_numeral
from certopt.model.numbers import exact_text
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_NESTING, PAST_NESTING

BRACKET, _ITEM, OR, AND, EITHER, BOTH, COMPARISON, SUM, PRODUCT, SIGN, POWER = range(11)
_BINARY = {
    "+": (SUM, "add"),
    "-": (SUM, "sub"),
    "*": (PRODUCT, "mul"),
    "/": (PRODUCT, "div"),
    "^": (POWER, "pow"),
    "**": (POWER, "pow"),
}
RELATIONS = {symbol: symbol for symbol in ("<=", ">=", "==", "<", ">", "!=")}
RELATIONS |= {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}

# How tightly it binds, the operation, and its token.
Operator = tuple[int, str, int]


@dataclass(slots=True)
class Bracket:
    """An open bracket, and what has been read in it."""

    start: int
    closer: str
    # What it follows: a function, something to index, or None.
    head: Any = None
    items: list[Any] = field(default_factory=list)
    separators: list[str] = field(default_factory=list)


class Parser(Tokens, ABC):
    separators: tuple[str, ...] = (",",)
    # Tokens that act on the value before them.
    suffixes: tuple[str, ...] = ()
    # Tokens that act on the value after them, as tightly as a sign.
    prefixes: tuple[str, ...] = ("-", "+")
    # The language's own operators, and how tightly they bind. Those below SUM need a bracket around.
    infixes: Mapping[str, int] = {}
    # Whether a^b^c is a^(b^c).
    powers_group_right = True

    def __init__(
        self, text: str, source: str, pattern: re.Pattern[str], first_line: int = 1
    ) -> None:
        super().__init__(text, source, pattern, first_line)
        # Tokens that stand for a value: the numerals seen so far, and names in scope.
        self.scope: dict[str, Any] = {}

    @abstractmethod
    def name(self, token: str) -> Any:
        """The value of a name that is not in scope, or the Bracket of its call."""

    def other_operand(self, token: str) -> Any:
        """The value, or the Bracket, that some other token starts."""
        self.position -= 1
        self.fail_expecting("a number, a name or '('")

    def suffix(self, token: str, value: Any) -> Any:
        """The value with this suffix, or the Bracket that the suffix opens."""
        return value

    def infix(self, token: str, left: Any, right: Any) -> Any:
        """The value of one of `infixes`."""
        raise NotImplementedError

    def separated(self, bracket: Bracket) -> Any:
        """After a separator: the bracket, to read on in it; or its value, to end it here."""
        return bracket

    def closed(self, bracket: Bracket) -> Any:
        """The bracket's value; or the bracket itself, to read another item in it."""
        if isinstance(bracket.head, Function):
            try:
                return bracket.head(*bracket.items)
            except CertoptError as error:
                raise self.error_in(bracket, str(error)) from None
        if len(bracket.items) > 1:
            raise self.error_in(bracket, "a comma belongs only between a function's arguments")
        return bracket.items[0]

    def combine(self, op: str, *values: Any) -> Any:
        return power(*values) if op == "pow" else apply(op, *values)

    def signed_factor(self) -> None:
        """Called for a/-b*c and a^-b*c, on whose meaning languages disagree."""

    def error_in(self, bracket: Bracket, message: str) -> CertoptError:
        return CertoptError(message + self.comma_hint(bracket.start, self.position - 1))

    def call(self, head: Any) -> Bracket:
        """Open the arguments of the function whose name was just read."""
        at = self.position
        if self.tokens[at] != "(":
            self.fail_expecting("'('")
        self.position = at + 1
        return Bracket(at - 1, ")", head, [], [])

    def expression(self) -> Any:
        """Read up to the first token that cannot continue an expression."""
        tokens, scope, suffixes = self.tokens, self.scope, self.suffixes
        prefixes, infixes = self.prefixes, self.infixes
        values: list[Any] = []
        pending: list[Operator] = [(BRACKET, "", 0)]
        brackets: list[Bracket] = []
        while True:
            token = tokens[self.position]
            self.position += 1
            value = scope.get(token)
            if value is None:
                if token in prefixes:
                    pending.append((SIGN, token, self.position - 1))
                    continue
                value = self._operand(token)
            while type(value) is not Bracket:
                at = self.position
                token = tokens[at]
                if token in _BINARY:
                    binding, op = _BINARY[token]
                    # Large models are mostly sums and products, with nothing in them to fold.
                    while (
                        binding <= pending[-1][0] <= PRODUCT
                        and type(value) is type(values[-1]) is Expression
                        and value._op != "const"
                    ):
                        value = Expression(pending.pop()[1], (values.pop(), value))
                    if pending[-1][0] >= binding and not (op == "pow" and self.powers_group_right):
                        value = self._reduce(value, values, pending, binding)
                    values.append(value)
                    pending.append((binding, op, at))
                    self.position = at + 1
                    break
                if token in suffixes:
                    self.blamed, self.position = at, at + 1
                    value = self.suffix(token, value)
                    continue
                if token in infixes and (brackets or infixes[token] >= SUM):
                    # In a tuple, which keeps it from the short cuts for arithmetic.
                    values.append((self._reduce(value, values, pending, infixes[token]),))
                    pending.append((infixes[token], token, at))
                    self.position = at + 1
                    break
                if pending[-1][0] != BRACKET:
                    value = self._reduce(value, values, pending, _ITEM)
                    if type(value) is Chain:
                        value = value.truth
                if not brackets:
                    return value
                pending.pop()
                value = self._after_item(brackets.pop(), value, token)
            else:
                brackets.append(value)
                pending.append((BRACKET, "", 0))
                if len(brackets) > MAX_NESTING:
                    raise CertoptError(PAST_NESTING)

    def _operand(self, token: str) -> Any:
        self.blamed = self.position - 1
        if token == "(":
            return Bracket(self.blamed, ")")
        if is_numeral(token):
            self.scope[token] = value = Expression("const", (), exact_text(token))
            return value
        return self.name(token) if is_name(token) else self.other_operand(token)

    def _after_item(self, bracket: Bracket, item: Any, token: str) -> Any:
        bracket.items.append(item)
        self.blamed = bracket.start
        if token == bracket.closer:
            self.position += 1
            return self.closed(bracket)
        if token not in self.separators:
            self.fail_expecting(f"an operator or {bracket.closer!r}")
        self.position += 1
        bracket.separators.append(token)
        return self.separated(bracket)

    def _reduce(self, value: Any, values: list[Any], pending: list[Operator], least: int) -> Any:
        """Apply the pending operators that bind at least this tightly."""
        while pending[-1][0] >= least:
            binding, op, self.blamed = pending.pop()
            if binding == SIGN:
                if least == PRODUCT and pending[-1][1] in ("div", "pow"):
                    self.signed_factor()
                if op != "+":
                    value = self.combine("neg" if op == "-" else op, value)
                continue
            left = values.pop()
            if type(left) is type(value) is Expression:
                value = power(left, value) if binding == POWER else apply(op, left, value)
            elif type(left) is tuple:
                value = self.infix(op, left[0], value)
            else:
                value = self.combine(op, left, value)
        return value
