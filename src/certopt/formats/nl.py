"""AMPL's .nl format, in its text form (D. M. Gay, "Writing .nl Files")."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import partial

from certopt.errors import CertoptError
from certopt.formats.tokens import plain
from certopt.model import functions
from certopt.model.expression import Expression, apply, between, const, declare, total
from certopt.model.flat import Model
from certopt.model.flatten import check_count, check_ends, flatten
from certopt.model.functions import Function
from certopt.model.numbers import exact_text, infinite_sign

_ARITHMETIC = {
    0: Function("+", 2, partial(apply, "add")),
    1: Function("-", 2, partial(apply, "sub")),
    2: Function("*", 2, partial(apply, "mul")),
    3: Function("/", 2, partial(apply, "div")),
    16: Function("-", 1, partial(apply, "neg")),
    54: Function("sum", None, lambda *terms: total(terms)),
}
# Every other operator is supported just where a function has its name.
_NAMES = {
    4: "mod", 5: "pow", 6: "less", 11: "min", 12: "max", 13: "floor", 14: "ceil", 15: "abs",
    20: "or", 21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!=", 34: "not",
    35: "if", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log",
    44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 48: "atan2", 49: "atan", 50: "asinh",
    51: "asin", 52: "acosh", 53: "acos", 55: "div", 56: "precision", 57: "round", 58: "trunc",
    59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost",
    64: "piecewise-linear term", 65: "if", 66: "exactly", 70: "forall", 71: "exists",
    72: "implies", 73: "iff", 74: "alldiff", 76: "pow", 77: "square", 78: "pow",
}  # fmt: skip
_UNSUPPORTED_SEGMENTS = {"F": "imported functions", "L": "logical constraints"}

_Ends = tuple[Expression | None, Expression | None]


@dataclass(frozen=True)
class _Header:
    variables: int
    constraints: int
    objectives: int
    integers: frozenset[int]
    # In the constraints' linear parts and the objective's together.
    linear_terms: int


def read_nl(text: str, source: str = ".nl file", names: Sequence[str] | None = None) -> Model:
    """`names` are the lines of the .col file, where there is one."""
    lines = _Lines(text)
    try:
        reader = _Reader(lines, names)
        return reader.read()
    except CertoptError as error:
        raise CertoptError(f"{source}, line {lines.number}: {error}") from None


@dataclass(frozen=True)
class Preamble:
    """What a .sol file repeats from the first two lines, which are text in both forms."""

    options: list[int]
    # One number where the second option is 3; otherwise empty.
    bound_tolerance: list[str]
    variables: int
    constraints: int
    objectives: int


def read_preamble(text: str, source: str) -> Preamble:
    lines = _Lines("\n".join(text.lstrip().split("\n", 2)[:2]))
    try:
        fields = lines.required()[1:].split() or ["0"]
        end = 1 + _counts(fields[0], 1)[0]
        options = _counts(" ".join(fields[1:end]), end - 1)
        tolerance = fields[end : end + 1] if options[1:2] == [3] else []
        return Preamble(options, tolerance, *_counts(lines.required(), 3)[:3])
    except CertoptError as error:
        raise CertoptError(f"{source}, line {lines.number}: {error}") from None


class _Lines:
    def __init__(self, text: str) -> None:
        self._lines = plain(text).rstrip().split("\n")
        self.number = 0

    def remaining(self) -> int:
        return len(self._lines) - self.number

    def next(self) -> str:
        """The next line that holds more than a comment; empty at the end."""
        while self.number < len(self._lines):
            self.number += 1
            if line := self._lines[self.number - 1].partition("#")[0].strip():
                return line
        return ""

    def required(self) -> str:
        line = self.next()
        if not line:
            raise CertoptError("the file ends too soon")
        return line


def _counts(text: str, least: int, padded: int = 0) -> list[int]:
    """At least `least` whole numbers, followed by zeros up to `padded` of them."""
    fields = text.split()
    if len(fields) < least or not all(f.isascii() and f.isdigit() and len(f) < 19 for f in fields):
        raise CertoptError(f"expected {least} whole number(s), found {text[:40]!r}")
    return [int(field) for field in fields] + [0] * (padded - len(fields))


def _read_header(lines: _Lines) -> _Header:
    form = lines.required()[0].lower()
    if form == "b":
        raise CertoptError(
            "the binary form of .nl is not supported: write the text form (in AMPL, `write gNAME;`)"
        )
    if form != "g":
        raise CertoptError("this is not a .nl file, which starts with 'g'")
    n, constraints, objectives = _counts(lines.required(), 3)[:3]
    check_count(n)
    if objectives > 1:
        raise CertoptError(f"there are {objectives} objectives, and only one can be optimized")
    if n + constraints > lines.remaining():
        raise CertoptError("the file ends too soon for this many variables and constraints")
    lines.required(), lines.required()
    in_constraints, in_objectives, in_both = _counts(lines.required(), 2, 3)[:3]
    lines.required()
    binary, integer, *nonlinear = _counts(lines.required(), 2, 5)[:5]
    # Variables come in groups, and the integers of each group stand at its end.
    ends = (in_both, in_constraints, max(in_constraints, in_objectives), n)
    groups = list(zip(ends, (*nonlinear, binary + integer), strict=True))
    if any(not count <= end <= n for end, count in groups):
        raise CertoptError("the header's counts of variables disagree")
    integers = frozenset(index for end, count in groups for index in range(end - count, end))
    linear_terms = sum(_counts(lines.required(), 2)[:2])
    lines.required(), lines.required()
    return _Header(n, constraints, objectives, integers, linear_terms)


class _Reader:
    def __init__(self, lines: _Lines, names: Sequence[str] | None) -> None:
        self._lines = lines
        self._header = header = _read_header(lines)
        if names is None:
            names = [f"x[{index}]" for index in range(header.variables)]
        if not len(names) == len(set(names)) == header.variables:
            raise CertoptError(
                f"the .col file beside it does not hold {header.variables} different names"
            )
        self._variables = [declare(name) for name in names]
        # Lines that stand for a value: variables, defined variables, and the numbers seen so far.
        self._leaves = {f"v{index}": variable for index, variable in enumerate(self._variables)}
        self._operators: dict[str, Function] = {}
        # By segment letter and index.
        self._nonlinear: dict[tuple[str, int], Expression] = {}
        self._linear: dict[tuple[str, int], list[Expression]] = {}
        self._linear_terms = 0
        self._ranges: list[_Ends] = []
        self._bounds: list[_Ends] = []
        self._sense = "min"

    def read(self) -> Model:
        while line := self._lines.next():
            self._segment(line[0], line[1:])
        header = self._header
        if (
            len(self._nonlinear) != header.constraints + header.objectives
            or (len(self._ranges), len(self._bounds)) != (header.constraints, header.variables)
            or self._linear_terms < header.linear_terms
        ):
            raise CertoptError("the file ends too soon: it holds less than its header announces")
        for index, variable in enumerate(self._variables):
            name, is_integer = variable._value.name, index in header.integers
            variable._value = declare(name, *self._bounds[index], is_integer)._value
        constraints = [
            constraint
            for index, (lo, hi) in enumerate(self._ranges)
            for constraint in between(lo, self._body("C", index), hi)
        ]
        objective = self._body("O", 0) if header.objectives else const(0)
        return flatten([v._value for v in self._variables], objective, constraints, self._sense)

    def _body(self, letter: str, index: int) -> Expression:
        return _joined(self._nonlinear[letter, index], self._linear.get((letter, index), []))

    def _segment(self, letter: str, rest: str) -> None:
        if letter in "CO":
            index, sense = _counts(rest, 1 if letter == "C" else 2, 2)[:2]
            key = self._key(letter, index, self._nonlinear)
            self._nonlinear[key] = self._expression()
            if letter == "O" and sense:
                self._sense = "max"
        elif letter in "JG":
            index, count = _counts(rest, 2)[:2]
            key = self._key("C" if letter == "J" else "O", index, self._linear)
            self._linear[key] = self._terms(count)
            self._linear_terms += count
        elif letter == "V":
            index, count = _counts(rest, 2)[:2]
            if f"v{index}" in self._leaves:
                raise CertoptError(f"variable {index} is defined twice")
            terms = self._terms(count)
            self._leaves[f"v{index}"] = _joined(self._expression(), terms)
        elif letter == "r":
            self._ranges = [self._ends() for _ in range(self._header.constraints)]
        elif letter == "b":
            self._bounds = [self._ends(variable._value.name) for variable in self._variables]
        else:
            for _ in range(_skipped_lines(letter, rest)):
                self._lines.required()

    def _key(self, letter: str, index: int, seen: Container[object]) -> tuple[str, int]:
        count = self._header.constraints if letter == "C" else self._header.objectives
        if index >= count or (letter, index) in seen:
            raise CertoptError(f"the index {index} is repeated, or past the header's count")
        return letter, index

    def _terms(self, count: int) -> list[Expression]:
        terms = []
        for _ in range(count):
            fields = self._lines.required().split()
            if len(fields) != 2:
                raise CertoptError("expected a variable's index and its coefficient")
            variable, factor = self._leaf("v" + fields[0]), self._leaf("n" + fields[1])
            # A zero only marks a variable of the nonlinear part.
            if factor._value:
                terms.append(variable if factor._value == 1 else apply("mul", factor, variable))
        return terms

    def _ends(self, variable: str | None = None) -> _Ends:
        kind, *fields = self._lines.required().split()
        if kind == "5":
            raise CertoptError("complementarity constraints are not supported")
        if len(fields) != {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}.get(kind):
            raise CertoptError("expected a kind of bound from 0 to 4, and its ends")
        lo = None if kind in "13" or infinite_sign(fields[0]) < 0 else self._leaf("n" + fields[0])
        hi = None if kind in "23" or infinite_sign(fields[-1]) > 0 else self._leaf("n" + fields[-1])
        if variable is not None:
            check_ends(variable, lo, hi)
        return lo, hi

    def _leaf(self, line: str) -> Expression:
        if line not in self._leaves:
            if line[0] in "fh":
                raise CertoptError("imported functions and strings are not supported")
            if line[0] == "v":
                raise CertoptError(f"unknown variable {line[:40]!r}")
            if line[0] not in "nsl":
                raise CertoptError(f"expected an expression, found {line[:40]!r}")
            self._leaves[line] = Expression("const", (), exact_text(line[1:]))
        return self._leaves[line]

    def _operator(self, line: str) -> Function:
        if line not in self._operators:
            code = _counts(line[1:], 1)[0]
            name = _NAMES.get(code, "unknown")
            function = _ARITHMETIC.get(code) or functions.find(name)
            if function is None:
                raise CertoptError(f"the operator o{code} ({name}) is not supported")
            self._operators[line] = function
        return self._operators[line]

    def _expression(self) -> Expression:
        """Operators come before their operands; those still waiting for some are kept here."""
        waiting: list[tuple[Callable[..., Expression], int, list[Expression]]] = []
        required, leaves, operators = self._lines.required, self._leaves, self._operators
        while True:
            line = required()
            if line[0] == "o":
                function = operators.get(line) or self._operator(line)
                arity = function.arity or _counts(self._lines.required(), 1)[0]
                if not arity:
                    raise CertoptError(f"{function.name} has no operands")
                waiting.append((function.build, arity, []))
                continue
            value = leaves[line] if line in leaves else self._leaf(line)
            while waiting:
                build, arity, operands = waiting[-1]
                operands.append(value)
                if len(operands) < arity:
                    break
                waiting.pop()
                value = build(*operands)
            else:
                return value


def _joined(nonlinear: Expression, terms: list[Expression]) -> Expression:
    is_zero = nonlinear._op == "const" and nonlinear._value == 0
    return total(terms if is_zero else [nonlinear, *terms])


def _skipped_lines(letter: str, rest: str) -> int:
    """The length of a segment that does not change the problem: starts, counts, suffixes."""
    if letter in "xdk":
        return _counts(rest, 1)[0]
    if letter == "S" and len(fields := rest.split()) == 3:
        if fields[2] in ("sos", "sosno"):
            raise CertoptError("special ordered sets (SOS) are not supported")
        return _counts(fields[1], 1)[0]
    if letter in _UNSUPPORTED_SEGMENTS:
        raise CertoptError(f"{_UNSUPPORTED_SEGMENTS[letter]} are not supported")
    raise CertoptError(f"expected the start of a segment, found {(letter + rest)[:40]!r}")
