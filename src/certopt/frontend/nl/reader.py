"""AMPL's .nl format (D. M. Gay, "Writing .nl Files")."""

import warnings
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from certopt.frontend.expressions.expression import (
    Expression,
    apply,
    between,
    const,
    declare,
    total,
)
from certopt.frontend.expressions.flatten import check_count, check_ends, flatten
from certopt.frontend.expressions.functions import Function
from certopt.frontend.nl.lines import BinaryLines, Lines, TextLines, counts
from certopt.frontend.nl.operators import operator
from certopt.frontend.text.tokens import plain
from certopt.model.flat import Model
from certopt.model.numbers import exact_text, infinite_sign
from certopt.runtime.errors import CertoptError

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
    # Of the variables' names; 0 where the writer gave none.
    longest_name: int


def read_nl(
    content: str | bytes,
    source: str = ".nl file",
    names: Sequence[str] | None = None,
    ordered_bounds: bool = True,
) -> Model:
    """The text form comes as text and the binary form as bytes. `names` are a .col file's lines.

    Without `ordered_bounds`, reversed bounds are no error, and leave the model infeasible.
    """
    lines = _lines(content)
    try:
        return _Reader(lines, ordered_bounds).read(names, source)
    except CertoptError as error:
        raise CertoptError(f"{source}, {lines.place}: {error}") from None


def _lines(content: str | bytes) -> Lines:
    return TextLines(content) if isinstance(content, str) else BinaryLines(content)


@dataclass(frozen=True)
class Preamble:
    """What a .sol file repeats from the first two lines, which are text in both forms."""

    options: list[int]
    # One number where the second option is 3; otherwise empty.
    bound_tolerance: list[str]
    variables: int
    constraints: int
    objectives: int


def read_preamble(content: str | bytes, source: str) -> Preamble:
    lines = _lines(content)
    try:
        fields = lines.required()[1:].split() or ["0"]
        end = 1 + counts(fields[0], 1)[0]
        options = counts(" ".join(fields[1:end]), end - 1)
        tolerance = fields[end : end + 1] if options[1:2] == [3] else []
        return Preamble(options, tolerance, *counts(lines.required(), 3)[:3])
    except CertoptError as error:
        raise CertoptError(f"{source}, {lines.place}: {error}") from None


def _read_header(lines: Lines) -> _Header:
    form = lines.required()[0].lower()
    if form not in "gb":
        raise CertoptError("this is not a .nl file, which starts with 'g' or 'b'")
    if form == "b" and isinstance(lines, TextLines):
        raise CertoptError("this is the binary form of .nl, damaged by being saved as text")
    n, constraints, objectives = counts(lines.required(), 3)[:3]
    check_count(n)
    if objectives > 1:
        raise CertoptError(f"there are {objectives} objectives, and only one can be optimized")
    if n + constraints > lines.remaining():
        raise CertoptError("the file ends too soon for this many variables and constraints")
    lines.required(), lines.required()
    in_constraints, in_objectives, in_both = counts(lines.required(), 2, 3)[:3]
    lines.required()
    binary, integer, *nonlinear = counts(lines.required(), 2, 5)[:5]
    # Variables come in groups, and the integers of each group stand at its end.
    ends = (in_both, in_constraints, max(in_constraints, in_objectives), n)
    groups = list(zip(ends, (*nonlinear, binary + integer), strict=True))
    if any(not count <= end <= n for end, count in groups):
        raise CertoptError("the header's counts of variables disagree")
    integers = frozenset(index for end, count in groups for index in range(end - count, end))
    linear_terms = sum(counts(lines.required(), 2)[:2])
    longest_name = counts(lines.required(), 0, 2)[1]
    lines.required()
    return _Header(n, constraints, objectives, integers, linear_terms, longest_name)


class _Reader:
    def __init__(self, lines: Lines, ordered_bounds: bool) -> None:
        self._lines, self._ordered_bounds = lines, ordered_bounds
        self._header = header = _read_header(lines)
        self._variables = [declare(f"x[{index}]") for index in range(header.variables)]
        # The comments beside the bounds, where writers repeat the variables' names.
        self._labels: list[str] = []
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

    def read(self, names: Sequence[str] | None, source: str) -> Model:
        while line := self._lines.next():
            self._segment(line[0], line[1:])
        header = self._header
        if (
            len(self._nonlinear) != header.constraints + header.objectives
            or (len(self._ranges), len(self._bounds)) != (header.constraints, header.variables)
            or self._linear_terms < header.linear_terms
        ):
            raise CertoptError("the file ends too soon: it holds less than its header announces")
        if names is not None and not self._were_written_together(names):
            warnings.warn(
                f"the .col file beside {source} was not written with it, so its names are not used",
                stacklevel=1,
            )
            names = None
        for index, variable in enumerate(self._variables):
            name = variable._value.name if names is None else names[index]
            variable._value = declare(name, *self._bounds[index], index in header.integers)._value
        constraints = [
            constraint
            for index, (lo, hi) in enumerate(self._ranges)
            for constraint in between(lo, self._body("C", index), hi)
        ]
        objective = self._body("O", 0) if header.objectives else const(0)
        return flatten([v._value for v in self._variables], objective, constraints, self._sense)

    def _were_written_together(self, names: Sequence[str]) -> bool:
        """A client that writes no names leaves an earlier model's .col file where it is."""
        header = self._header
        if not header.longest_name:
            return False
        if not len(names) == len(set(names)) == header.variables:
            raise CertoptError(
                f"the .col file beside it does not hold {header.variables} different names"
            )
        in_bytes = [name.encode() for name in names]
        lengths = max(map(len, names), default=0), max(map(len, in_bytes), default=0)
        return header.longest_name in lengths and (
            not all(self._labels) or self._labels == [plain(name) for name in names]
        )

    def _body(self, letter: str, index: int) -> Expression:
        return _joined(self._nonlinear[letter, index], self._linear.get((letter, index), []))

    def _segment(self, letter: str, rest: str) -> None:
        if letter in "CO":
            index, sense = counts(rest, 1 if letter == "C" else 2, 2)[:2]
            key = self._key(letter, index, self._nonlinear)
            self._nonlinear[key] = self._expression()
            if letter == "O" and sense:
                self._sense = "max"
        elif letter in "JG":
            index, count = counts(rest, 2)[:2]
            key = self._key("C" if letter == "J" else "O", index, self._linear)
            self._linear[key] = self._terms(count)
            self._linear_terms += count
        elif letter == "V":
            index, count = counts(rest, 2)[:2]
            if f"v{index}" in self._leaves:
                raise CertoptError(f"variable {index} is defined twice")
            terms = self._terms(count)
            self._leaves[f"v{index}"] = _joined(self._expression(), terms)
        elif letter == "r":
            self._ranges = [self._ends() for _ in range(self._header.constraints)]
        elif letter == "b":
            self._bounds, self._labels = [], []
            for variable in self._variables:
                self._bounds.append(self._ends())
                self._labels.append(self._lines.comment.strip())
                if self._ordered_bounds:
                    check_ends(self._labels[-1] or variable._value.name, *self._bounds[-1])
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

    def _ends(self) -> _Ends:
        kind, *fields = self._lines.required().split()
        if kind == "5":
            raise CertoptError("complementarity constraints are not supported")
        if len(fields) != {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}.get(kind):
            raise CertoptError("expected a kind of bound from 0 to 4, and its ends")
        lo = None if kind in "13" or infinite_sign(fields[0]) < 0 else self._leaf("n" + fields[0])
        hi = None if kind in "23" or infinite_sign(fields[-1]) > 0 else self._leaf("n" + fields[-1])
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
        self._operators[line] = function = operator(counts(line[1:], 1)[0])
        return function

    def _expression(self) -> Expression:
        """Operators come before their operands; those still waiting for some are kept here."""
        waiting: list[tuple[Callable[..., Expression], int, list[Expression]]] = []
        required, leaves, operators = self._lines.required, self._leaves, self._operators
        while True:
            line = required()
            if line[0] == "o":
                function = operators.get(line) or self._operator(line)
                arity = function.arity or counts(self._lines.required(), 1)[0]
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
        return counts(rest, 1)[0]
    if letter == "S" and len(fields := rest.split()) == 3:
        if fields[2] in ("sos", "sosno"):
            raise CertoptError("special ordered sets (SOS) are not supported")
        return counts(fields[1], 1)[0]
    if letter in _UNSUPPORTED_SEGMENTS:
        raise CertoptError(f"{_UNSUPPORTED_SEGMENTS[letter]} are not supported")
    raise CertoptError(f"expected the start of a segment, found {(letter + rest)[:40]!r}")
