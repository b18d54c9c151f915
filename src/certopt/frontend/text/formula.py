"""Formula text, such as "sin(3*x) + x^2/10". It is parsed, never executed."""

import re
from collections.abc import Callable
from typing import Any

from certopt.frontend.expressions import functions
from certopt.frontend.expressions.expression import Constraint, Expression, Truth, e, pi
from certopt.frontend.expressions.flatten import check_relation
from certopt.frontend.expressions.functions import Function
from certopt.frontend.expressions.names import QUOTED, unquoted
from certopt.frontend.text import logic
from certopt.frontend.text.parser import (
    AND,
    BOTH,
    COMPARISON,
    EITHER,
    OR,
    PRODUCT,
    RELATIONS,
    Parser,
)
from certopt.frontend.text.text_size import LONG_TEXT, check_size, compacted
from certopt.frontend.text.tokens import END, is_name, is_numeral, token_pattern
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_FILE_BYTES

# The variable with a name, if there is one. The flag says that the name can mean nothing else.
Lookup = Callable[[str, bool], Expression | None]

_PATTERN = token_pattern(extra=f"//|{QUOTED}")
_QUOTED_NAME = re.compile(QUOTED)
_CONSTANTS = {"pi": pi, "π": pi, "e": e}
_CLOSERS = {"[": "]", "(": ")"}
_CONNECTIVES = {"or": OR, "and": AND, "|": EITHER, "&": BOTH}
_INFIXES = _CONNECTIVES | dict.fromkeys(RELATIONS, COMPARISON) | {"%": PRODUCT, "//": PRODUCT}
# sin(1) is a call even where a variable has that name. Every function that is not listed here
# gives way to such a variable, so that a new function never changes what a text means.
_RESERVED_NAMES = """
    abs absolute acos acosh arccos arccosh arcsin arcsinh arctan arctan2 arctanh asin asinh atan
    atan2 atanh cos cosh deg2rad degrees erf erfc exp exp2 expit expm1 fabs float_power hypot ln log
    log10 log1p log2 logaddexp max maximum min minimum pow power pown powr rad2deg radians
    reciprocal sin sinh sqr sqrt square tan tanh
"""
_RESERVED = frozenset(_RESERVED_NAMES.split())


def parse_expression(text: str, lookup: Lookup, source: str = "formula") -> Expression:
    parser = FormulaParser(text, source, lookup)
    with parser.locating_errors():
        result: Expression = parser.expression()
        parser.finish()
    return result


def parse_constant(text: str, source: str) -> Expression:
    def lookup(name: str, needed: bool) -> None:
        if needed:
            raise CertoptError(f"expected a constant, found {name[:40]!r}")

    return parse_expression(text, lookup, source)


def parse_constraints(text: str, lookup: Lookup, source: str = "constraint") -> list[Constraint]:
    """One comparison, or a chain such as 0 <= x + y <= 1."""
    parser = FormulaParser(text, source, lookup)
    with parser.locating_errors():
        return parser.constraints()


class FormulaParser(Parser):
    prefixes = ("-", "+", "~")
    infixes = _INFIXES

    def __init__(self, text: str, source: str, lookup: Lookup, first_line: int = 1) -> None:
        if LONG_TEXT < len(text) <= MAX_FILE_BYTES:
            check_size(compacted(text, _QUOTED_NAME), source)
        super().__init__(text, source, _PATTERN, first_line)
        self._lookup = lookup
        self._logic = logic.Logic()

    def constraints(self) -> list[Constraint]:
        constraints, left = [], self.expression()
        while relation := RELATIONS.get(self.blame_next()):
            check_relation(relation)
            self.position += 1
            right = self.expression()
            constraints.append(Constraint(left, relation, right))
            left = right
        if self.peek() in _CONNECTIVES:
            raise CertoptError(
                f"{self.peek()!r} cannot join constraints: each is one comparison or a chain, "
                "and all must hold"
            )
        if not constraints:
            self.fail_expecting("<=, >= or ==")
        self.finish()
        return constraints

    def infix(self, token: str, left: Any, right: Any) -> Any:
        if token in _CONNECTIVES:
            return self._logic.joined(token, left, right)
        if token == "=":
            raise CertoptError("a condition compares with ==, and an argument takes no name")
        if token in RELATIONS:
            return logic.chained(left, RELATIONS[token], right)
        return logic.divided(token, left, right)

    def combine(self, op: str, *values: Any) -> Any:
        if op == "~":
            return self._logic.inverted(*values)
        if self.tokens[self.blamed] == "^" and all(isinstance(x, Truth) for x in values):
            raise CertoptError("^ is a power: for an exclusive or of conditions, write !=")
        return super().combine(op, *values)

    def other_operand(self, token: str) -> Any:
        is_quoted = len(token) > 1 and token[0] == "`"
        return self._variable(unquoted(token)) if is_quoted else super().other_operand(token)

    def finish(self) -> None:
        token = self.peek()
        if token in _INFIXES:
            self.fail_expecting("an operator (a condition is a number only in parentheses)")
        if is_name(token) or is_numeral(token) or token == "(":
            self.fail_expecting("an operator (a product needs *)")
        if token != END:
            self.fail_expecting("an operator")

    def name(self, token: str) -> Any:
        opener = self.peek()
        if opener == "(" and (function := self._function(token)):
            return self.call(function)
        if (token, opener, self.peek(1)) == ("pi", "(", ")"):
            self.position += 2
            return pi
        if opener in _CLOSERS:
            return self._component(token, opener)
        if opener == "." and is_name(self.peek(1)):
            raise CertoptError(f"formula text has no modules: leave out '{token[:40]}.'")
        variable = self._lookup(token, False)
        if variable is not None:
            return variable
        if token in _CONSTANTS:
            return _CONSTANTS[token]
        if is_name(opener) and opener not in _INFIXES and self._function(token):
            self.fail_expecting("'('")
        if token == "not" and is_name(opener) and opener not in _INFIXES:
            raise CertoptError("the negation of a condition is written ~(x > 0)")
        return self._variable(token)

    def _function(self, token: str) -> Function | None:
        if token not in _RESERVED and self.peek() == "(":
            name, _, is_indexed = self._indexed_name(token, "(")
            if is_indexed and self._lookup(name, False) is not None:
                return None
        if token == "where":
            return Function(token, 3, self._logic.where)
        return Function(token, None, logic.rounded) if token == "round" else functions.find(token)

    def _indexed_name(self, stem: str, opener: str) -> tuple[str, int, bool]:
        """The stem with the indices that come next, their last token, and whether they are whole."""
        last = self.position + 1
        while self.tokens[last].isdigit() or self.tokens[last] == ",":
            last += 1
        name = stem + "".join(self.tokens[self.position : last + 1])
        return name, last, self.tokens[last] == _CLOSERS[opener] and last > self.position + 1

    def _component(self, stem: str, opener: str) -> Expression:
        """A variable whose name has indices: x[0], or x(1) as in a Minibex file."""
        name, last, is_indexed = self._indexed_name(stem, opener)
        if opener == "(" and not (is_indexed and self._lookup(name, False) is not None):
            if stem in _CONSTANTS or self._lookup(stem, False) is not None:
                self.fail_expecting("an operator (a product needs *)")
            functions.require(stem)
        if not is_indexed:
            raise CertoptError(f"an index must be a whole number, as in {stem[:40]}[0]")
        self.position = last + 1
        return self._variable(name)

    def _variable(self, name: str) -> Expression:
        variable = self._lookup(name, True)
        if variable is None:
            raise CertoptError(f"unknown variable {name[:40]!r}: it has no bounds")
        return variable
