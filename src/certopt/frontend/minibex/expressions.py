"""Minibex expressions: indices, vectors, intervals, sums and calls of auxiliary functions."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from certopt.frontend.expressions import conditions, functions
from certopt.frontend.expressions.expression import Expression, apply, const, pi, power, total, walk
from certopt.frontend.expressions.functions import Function
from certopt.frontend.minibex import values
from certopt.frontend.minibex.values import Infinity, Span, Tensor, real, whole
from certopt.frontend.text.parser import Bracket, Parser
from certopt.frontend.text.tokens import END, is_name, token_pattern
from certopt.model.powers import EXPLICIT
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_EXPANSION

SECTIONS = ("constants", "variables", "function", "minimize", "maximize", "constraints", "end")
_KEYWORDS = (*SECTIONS, "return", "for", "in")
COMMENT = r"//[^\n]*+|/\*(?s:.*?)\*/"
PAST_EXPANSION = f"loops, sums, matrices and calls expand past the limit of {MAX_EXPANSION:,} steps"
_PATTERN = token_pattern(comment=COMMENT, extra=r"/\*(?s:.*)")
_CONSTANTS = {"pi": pi, "π": pi, "oo": Infinity(1)}
_INTERVAL_PARTS = ("inf", "mid", "sup")
# chi(a, b, c) is b where a <= 0, and c elsewhere.
_CHI = Function("chi", 3, lambda a, b, c: conditions.where(a <= 0, b, c))
# The index ":".
_ALL = object()


@dataclass
class Auxiliary:
    """A function of the file's own: its result, in terms of stand-ins for its arguments."""

    name: str
    parameters: list[Any]
    result: Any


@dataclass
class Loop:
    """A `for` or a `sum`. Its body is read again for each value of the counter."""

    counter: str
    value: int = 0
    last: int = 0
    body: int = 0
    spent_before: float | None = None


class MinibexExpressions(Parser):
    separators = (",", ";", ":")
    suffixes = ("(", "[", "'")
    powers_group_right = False

    def __init__(self, text: str, source: str) -> None:
        super().__init__(text, source, _PATTERN)
        self.auxiliaries: dict[str, Auxiliary] = {}
        self._built_in: dict[str, Function] = {}
        self._spent = 0.0
        # The variables' names, and the spellings in which built-in constants have been used.
        self.own_names: set[str] = set()
        self._used_as_constants: set[str] = set()

    def spend(self, work: float, foreseen: float = 0) -> None:
        """Count work that the text's length does not bound."""
        self._spent += work
        if self._spent + foreseen > MAX_EXPANSION:
            raise CertoptError(PAST_EXPANSION)

    def require_one_meaning(self, name: str) -> None:
        """A function's body cannot see a variable called Pi, and would take the name for π."""
        if name in self.own_names and name in self._used_as_constants:
            raise CertoptError(
                f"{name!r} is a variable here and a built-in constant in a function or a constant's "
                "value: pass it as an argument, or choose another name"
            )

    def new_name(self) -> str:
        token = self.blame_next()
        if not is_name(token) or token.lower() in _KEYWORDS:
            self.fail_expecting("a name")
        if token in self.scope or token in self.auxiliaries:
            raise CertoptError(f"{token[:40]!r} is already declared")
        self.position += 1
        return token

    def enter(self, loop: Loop, first: Any, last: Any) -> bool:
        """Start a loop whose body comes next. False where its range is empty."""
        loop.value, loop.last, loop.body = whole(first), whole(last), self.position
        loop.spent_before = self._spent
        if loop.value <= loop.last:
            self.scope[loop.counter] = const(loop.value)
        return loop.value <= loop.last

    def repeat(self, loop: Loop) -> bool:
        """Go back to the body with the counter's next value, if there is one."""
        if loop.value == loop.last:
            del self.scope[loop.counter]
            return False
        length = self.position - loop.body
        # The first pass shows what the rest will cost, so a huge loop is refused at once.
        inner = 0 if loop.spent_before is None else self._spent - loop.spent_before
        self.spend(length, foreseen=(length + inner // 2) * (loop.last - loop.value - 1))
        loop.value, loop.spent_before, self.position = loop.value + 1, None, loop.body
        self.scope[loop.counter] = const(loop.value)
        return True

    def skip_past(self, opener: str, closer: str) -> None:
        """Move past the closer that matches an opener already read."""
        start, depth = self.position, 0
        while (token := self.peek().lower()) != closer or depth:
            if token == END:
                self.fail_expecting(repr(closer))
            depth += (token == opener) - (token == closer)
            self.position += 1
        self.position += 1
        self.spend(self.position - start)

    def name(self, token: str) -> Any:
        if function := self.auxiliaries.get(token) or self._built_in.get(token):
            return self.call(function)
        word = token.lower()
        if word in _CONSTANTS:
            self._used_as_constants.add(token)
            self.require_one_meaning(token)
            return _CONSTANTS[word]
        if word in _KEYWORDS:
            return super().other_operand(token)
        if self.peek() != "(":
            raise CertoptError(f"unknown name {token[:40]!r}: it is not declared")
        if word in _INTERVAL_PARTS:
            return self.call(word)
        if word != "sum":
            self._built_in[token] = _CHI if word == "chi" else functions.require(word)
            return self.call(self._built_in[token])
        bracket = self.call(None)
        bracket.head = Loop(self.new_name())
        self.expect("=")
        return bracket

    def other_operand(self, token: str) -> Any:
        if token == "[":
            return Bracket(self.position - 1, "]")
        if token == "∞":
            return Infinity(1)
        if token == ":" and self.tokens[self.position - 2] in ("(", "[", ","):
            return self._whole_axis()
        return super().other_operand(token)

    def _whole_axis(self) -> object:
        if self.peek() not in (")", "]", ","):
            self.fail_expecting("')' or ','")
        return _ALL

    def suffix(self, token: str, value: Any) -> Any:
        if token == "'":
            self.spend(len(values.items_of(value)))
            return values.transposed(value)
        if type(value) is Tensor:
            # Nearly every index is a plain x(3), which deserves a short cut.
            at = self.position
            if token == "(" and self.tokens[at + 1] == ")" and value.shape[1:] == (1,):
                index = _plain_index(self.tokens[at])
                if 1 <= index <= len(value.items):
                    self.position = at + 2
                    return value.items[index - 1]
        elif not is_name(self.tokens[self.position - 2]):
            self.position -= 1
            self.fail_expecting("an operator (a product needs *)")
        return Bracket(self.position - 1, ")" if token == "(" else "]", value)

    def signed_factor(self) -> None:
        raise CertoptError(
            "this sign is ambiguous, since Ibex reads a^-b*c as a^(-b*c) and a/-b*c as a/(-b*c): "
            "add parentheses"
        )

    def combine(self, op: str, *operands: Any) -> Any:
        if op == "neg" and type(operands[0]) is Expression:
            return apply(op, *operands)
        try:
            return values.combined(op, operands, self.spend)
        except CertoptError as error:
            hint = self.comma_hint(self.blamed - 5, self.position - 1)
            raise CertoptError(f"{error}{hint}") from None

    def separated(self, bracket: Bracket) -> Any:
        if not isinstance(bracket.head, Loop):
            return bracket
        if bracket.separators not in ([":"], [":", ","]):
            raise self.error_in(bracket, "a sum is written sum(i=1:n, term)")
        if len(bracket.items) == 2 and not self.enter(bracket.head, *bracket.items):
            self.skip_past("(", ")")
            return const(0)
        return bracket

    def closed(self, bracket: Bracket) -> Any:
        head, items = bracket.head, bracket.items
        if isinstance(head, Loop):
            return self._sum(bracket)
        if len(items) == 1 and items[0] is not _ALL:
            if head is None and bracket.closer == ")":
                return items[0]
            if type(head) is Function and head.arity == 1:
                return head.build(real(items[0]))
        try:
            return self._value(bracket)
        except CertoptError as error:
            raise self.error_in(bracket, str(error)) from None

    def _value(self, bracket: Bracket) -> Any:
        head, items, separators = bracket.head, bracket.items, set(bracket.separators)
        if isinstance(head, (Tensor, Expression, Span, Infinity)):
            return self._indexed(bracket)
        if any(item is _ALL for item in items) or ":" in separators:
            raise CertoptError("':' belongs only in an index or a range")
        if head is None and bracket.closer == ")" and len(separators) == 1:
            self.spend(sum(len(values.items_of(item)) for item in items))
            if ";" in separators:
                return values.stacked(items)
            return values.transposed(values.stacked([values.transposed(item) for item in items]))
        if ";" in separators:
            raise CertoptError("';' cannot stand here; a matrix is written ((a, b); (c, d))")
        if isinstance(head, Function):
            return head(*map(real, items))
        if isinstance(head, Auxiliary):
            return self._applied(head, items)
        return values.interval(items) if head is None else _part_of_interval(head, items)

    def _sum(self, bracket: Bracket) -> Any:
        if len(bracket.separators) < 2:
            raise CertoptError("a sum is written sum(i=1:n, term)")
        if self.repeat(bracket.head):
            return bracket
        terms = bracket.items[2:]
        if all(type(term) is Expression for term in terms):
            return total(terms)
        result = terms[0]
        for term in terms[1:]:
            result = self.combine("add", result, term)
        return result

    def _indexed(self, bracket: Bracket) -> Any:
        groups = [[bracket.items[0]]]
        for separator, item in zip(bracket.separators, bracket.items[1:], strict=True):
            if separator == ",":
                groups.append([])
            groups[-1].append(item)
            if separator == ";" or len(groups[-1]) > 2:
                raise CertoptError("an index is a number, a range such as 1:3, or ':'")
        ranges = [None if g[0] is _ALL else (whole(g[0]), whole(g[-1])) for g in groups]
        result = values.selected(bracket.head, ranges, first=1 if bracket.closer == ")" else 0)
        self.spend(len(values.items_of(result)))
        return result

    def _applied(self, function: Auxiliary, arguments: list[Any]) -> Any:
        wanted, given = (
            ", ".join(map(values.size_text, v)) for v in (function.parameters, arguments)
        )
        if wanted != given:
            raise CertoptError(f"{function.name} takes arguments of sizes {wanted}, not {given}")
        copies: dict[Expression, Expression] = {}
        for parameter, argument in zip(function.parameters, arguments, strict=True):
            pairs = zip(values.items_of(parameter), values.items_of(argument), strict=True)
            copies.update((stand_in, real(item)) for stand_in, item in pairs)
        roots = [real(item) for item in values.items_of(function.result)]
        for part in walk(roots, copies):
            copies[part] = _rebuilt(part, [copies[arg] for arg in part._args])
        self.spend(len(copies) + len(roots))
        return values.shaped(values.shape_of(function.result), [copies[root] for root in roots])


@lru_cache(maxsize=2**16)
def _plain_index(token: str) -> int:
    """0 for anything but a few digits."""
    return int(token) if len(token) < 10 and token.isascii() and token.isdigit() else 0


def _rebuilt(part: Expression, args: list[Expression]) -> Expression:
    """Built anew, so that an exponent which has become an integer makes an integer power."""
    if part._value == EXPLICIT:
        return Expression(part._op, tuple(args), EXPLICIT)
    if part._op in ("pow", "powi"):
        return power(args[0], args[1] if part._op == "pow" else const(part._value))
    if part._op == "where" and args[0]._op == "const":
        return args[1] if args[0]._value else args[2]
    return apply(part._op, *args) if args else part


def _part_of_interval(part: str, items: list[Any]) -> Expression:
    interval = values.span(items[0])
    ends = {"inf": [interval.lo], "sup": [interval.hi], "mid": [interval.lo, interval.hi]}[part]
    finite = [end for end in ends if end is not None]
    if len(items) > 1 or len(finite) < len(ends):
        raise CertoptError(f"{part} takes one interval, with finite ends")
    return finite[0] if len(finite) == 1 else total(finite) / 2
