"""What formula text has beyond Minibex's operators: conditions, `where`, `%`, `//` and `round`.

Conditionals are built as they are written, so that a printed model reads back as the same graph.
"""

from dataclasses import dataclass

from certopt.frontend.expressions import staircases
from certopt.frontend.expressions.expression import (
    FALSE,
    TRUE,
    Expression,
    Truth,
    compared,
    negation,
    walk,
)
from certopt.frontend.expressions.truths import is_indicator
from certopt.runtime.errors import CertoptError

_DIVISIONS = {"%": staircases.remainder, "//": staircases.floor_divide}


@dataclass(frozen=True, eq=False)
class Chain:
    """One comparison or more that no bracket has closed yet, and the outermost sides."""

    truth: Truth
    first: Expression
    last: Expression


class Logic:
    """Remembers which parts of one text are 0 or 1 by their form."""

    def __init__(self) -> None:
        self._indicators: dict[Expression, bool] = {}

    def _as_truth(self, value: Expression) -> Truth | None:
        if isinstance(value, Truth):
            return value
        known = self._indicators
        for part in walk([value], known):
            args = part._args
            constant = args[0]._value if args and args[0]._op == "const" else part._value
            known[part] = is_indicator(part._op, [known[arg] for arg in args], constant)
        return Truth(value._op, value._args) if known[value] and value._args else None

    def _condition(self, symbol: str, value: Expression | Chain) -> Truth:
        truth = value.truth if isinstance(value, Chain) else self._as_truth(value)
        if truth is None:
            example = "~(x > 0)" if symbol == "~" else f"(x > 0) {symbol} (y < 1)"
            raise CertoptError(f"{symbol!r} takes conditions, not numbers, as in {example}")
        return truth

    def inverted(self, value: Expression) -> Truth:
        return negation(self._condition("~", value))

    def where(self, test: Expression, a: Expression, b: Expression) -> Expression:
        """As in Python, a number is true where it is not 0."""
        truth = self._as_truth(test)
        return Expression("where", (compared(test, "!=", FALSE) if truth is None else truth, a, b))

    def joined(self, symbol: str, left: Expression | Chain, right: Expression | Chain) -> Truth:
        """`&` and `|` need both conditions to be defined. `and` and `or` stop where the first decides."""
        a, b = self._condition(symbol, left), self._condition(symbol, right)
        if symbol in ("and", "or"):
            return Truth("where", (a, b, FALSE) if symbol == "and" else (a, TRUE, b))
        # Only here could Python, which binds & and | more tightly than comparisons, read it otherwise.
        if (isinstance(left, Chain) and _is_open(left.last)) or (
            isinstance(right, Chain) and _is_open(right.first)
        ):
            raise CertoptError(
                f"a comparison of a condition beside {symbol!r} is ambiguous: add parentheses"
            )
        if symbol == "&":
            return Truth("mul", (a, b))
        return negation(Truth("mul", (negation(a), negation(b))))


def _is_open(side: Expression) -> bool:
    return isinstance(side, Truth) and side._op != "const"


def chained(left: Expression | Chain, relation: str, right: Expression) -> Chain:
    if not isinstance(left, Chain):
        return Chain(compared(left, relation, right), left, right)
    truth = Truth("mul", (left.truth, compared(left.last, relation, right)))
    return Chain(truth, left.first, right)


def divided(symbol: str, left: Expression, right: Expression) -> Expression:
    return _DIVISIONS[symbol](left, right)


def rounded(x: Expression, *digits: Expression) -> Expression:
    if len(digits) > 1:
        raise CertoptError(f"round takes 1 or 2 arguments, not {1 + len(digits)}")
    if digits and (digits[0]._op != "const" or digits[0]._value.denominator != 1):
        raise CertoptError("round takes a constant, whole number of digits")
    return staircases.rounded(x, *(int(count._value) for count in digits))
