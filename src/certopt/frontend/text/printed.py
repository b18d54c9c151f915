"""Reading back a model as `print(problem)` and `certopt check` show it."""

import re
from dataclasses import replace

from certopt.frontend.expressions.expression import Expression, declarations, declare
from certopt.frontend.expressions.flatten import check_count, flatten
from certopt.frontend.expressions.names import QUOTED, unquoted
from certopt.frontend.text.formula import FormulaParser
from certopt.frontend.text.tokens import is_name
from certopt.model.flat import Model
from certopt.runtime.errors import CertoptError

_START = re.compile(r"\s*(min|max)imize[ \t]*\n", re.IGNORECASE)
_TITLES = ("minimize", "maximize", "subject to", "where", "over")
_VARIABLE = re.compile(rf"\s*+({QUOTED}|[^\s`]++)\s++in\b")
# A line's number and its text.
_Line = tuple[int, str]


def is_printed_model(text: str) -> bool:
    """A Minibex file starts with its declarations."""
    return bool(_START.match(text))


def read_printed_model(text: str, source: str) -> Model:
    sections: dict[str, list[_Line]] = {title: [] for title in _TITLES}
    current: list[_Line] = []
    for number, row in enumerate(text.split("\n"), 1):
        title = row.strip().lower()
        # The objective may be a variable with a title's name.
        is_objective = not current and any(current is sections[t] for t in _TITLES[:2])
        if title in sections and not is_objective:
            current = sections[title]
        elif title:
            current.append((number, row))
    objectives = sections["minimize"] + sections["maximize"]
    if len(objectives) != 1:
        raise CertoptError(f"{source}: the objective must be one line, after minimize or maximize")
    reader = _Reader(source)
    check_count(len(sections["over"]))
    variables = [reader.declared(line) for line in sections["over"]]
    for line in sections["where"]:
        reader.define(line)
    for line, variable in zip(sections["over"], variables, strict=True):
        reader.bound(line, variable)
    with (parser := reader.parser(objectives[0])).locating_errors():
        objective = parser.expression()
        parser.finish()
    constraints = []
    for line in sections["subject to"]:
        with (parser := reader.parser(line)).locating_errors():
            constraints += parser.constraints()
    sense = "min" if sections["minimize"] else "max"
    return flatten([variable._value for variable in variables], objective, constraints, sense)


class _Reader:
    def __init__(self, source: str) -> None:
        self._source = source
        self._scope: dict[str, Expression] = {}

    def parser(self, line: _Line) -> FormulaParser:
        return FormulaParser(line[1], self._source, lambda name, _: self._scope.get(name), line[0])

    def _enter(self, name: str, value: Expression) -> Expression:
        if name in self._scope:
            raise CertoptError(f"{name[:40]!r} is already declared")
        self._scope[name] = value
        return value

    def declared(self, line: _Line) -> Expression:
        with self.parser(line).locating_errors():
            if (match := _VARIABLE.match(line[1])) is None:
                raise CertoptError("a variable is written NAME in [LO, HI]")
            name = unquoted(match[1]) if match[1][0] == "`" else match[1]
            return self._enter(name, declare(name))

    def define(self, line: _Line) -> None:
        with (parser := self.parser(line)).locating_errors():
            if not is_name(label := parser.peek()):
                parser.fail_expecting("a name")
            parser.position += 1
            parser.expect("=")
            self._enter(label, parser.expression())
            parser.finish()

    def bound(self, line: _Line, variable: Expression) -> None:
        """Reversed bounds are no error here: a proof may be about a model that has them."""
        # The name has been read, and spaces in its place keep the columns right.
        rest = _VARIABLE.sub(lambda match: " " * len(match[0]), line[1], count=1)
        with (parser := self.parser((line[0], rest))).locating_errors():
            parser.expect("[")
            lo = _end(parser, ["-", "inf", ","])
            hi = _end(parser, ["inf", "]"])
            if integer := parser.accept(","):
                parser.expect("integer")
            parser.finish()
        variable._value = replace(variable._value, lo=lo, hi=hi, integer=integer)


def _end(parser: FormulaParser, infinite: list[str]) -> Expression | None:
    """`infinite` is the tokens of an infinite end, and then the one that follows any end."""
    if parser.tokens[parser.position : parser.position + len(infinite)] == infinite:
        parser.position += len(infinite)
        return None
    end = parser.expression()
    if end._op != "const" and declarations([end]):
        raise CertoptError("a bound must be constant")
    parser.expect(infinite[-1])
    return end
