"""Minibex's sections and statements."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

from certopt.frontend.expressions.expression import Constraint, Expression, between, declare
from certopt.frontend.expressions.flatten import check_count, check_relation
from certopt.frontend.minibex import values
from certopt.frontend.minibex.expressions import SECTIONS, Auxiliary, Loop, MinibexExpressions
from certopt.frontend.minibex.values import SCALAR, Span, items_of, real, shape_of, shaped
from certopt.frontend.text.parser import RELATIONS
from certopt.frontend.text.tokens import END, is_name
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_NESTING


class MinibexReader(MinibexExpressions):
    def __init__(self, text: str, source: str) -> None:
        super().__init__(text, source)
        self.variables: list[Expression] = []
        self.integers: set[Expression] = set()
        self.constraints: list[Constraint] = []
        self._constants: dict[str, Any] = {}

    def read(self) -> tuple[Expression, str]:
        if self.accept("constants"):
            while not self._at_section():
                self._constant()
        self._functions()
        self.expect("variables")
        while not self._at_section():
            self._variable()
        self._functions()
        sense = "max" if self.accept("maximize") else "min"
        if sense == "min" and not self.accept("minimize"):
            self.fail_expecting("'minimize' (to look for a feasible point, write 'minimize 0;')")
        start = self.position
        objective = self._checked(start, real, self.expression())
        self._end_statement()
        if self.accept("constraints"):
            self._constraints()
        else:
            self.accept("end")
        self.accept(";")
        if self.peek() != END:
            self.fail_expecting("'constraints' or the end of the model")
        return objective, sense

    @cached_property
    def _occurrences(self) -> Counter[str]:
        return Counter(self.tokens)

    def _at_section(self) -> bool:
        token = self.peek()
        return token == END or token.lower() in SECTIONS

    def _end_statement(self) -> None:
        if self.tokens[self.position] != ";" and not self._at_section():
            self.fail_expecting("an operator or ';'")
        while self.tokens[self.position] == ";":
            self.position += 1

    def _checked(self, start: int, convert: Callable[..., Any], *args: Any) -> Any:
        """Convert what was read from `start` on, and blame that place if it does not fit."""
        self.blamed = start
        try:
            return convert(*args)
        except CertoptError as error:
            raise CertoptError(f"{error}{self.comma_hint(start, self.position - 1)}") from None

    def _dimensions(self) -> list[int]:
        sizes: list[int] = []
        while self.accept("["):
            start = self.position
            sizes.append(self._checked(start, values.whole, self.expression()))
            if sizes[-1] < 1 or len(sizes) > 3:
                raise CertoptError("there may be three dimensions, each of size 1 or more")
            self.expect("]")
        self.spend(math.prod(sizes))
        return sizes

    def _spread(self, sizes: list[int]) -> list[Any]:
        start = self.position
        return self._checked(start, values.spread, self.expression(), _declared_shape(sizes))

    def _constant(self) -> None:
        # A star marks a constant that a program linked with Ibex may change.
        self.accept("*")
        name, sizes = self.new_name(), self._dimensions()
        if not (self.accept("=") or self.accept("in")):
            self.fail_expecting("'=' or 'in'")
        self.scope[name] = self._constants[name] = shaped(
            _declared_shape(sizes), self._spread(sizes)
        )
        self._end_statement()

    def _variable(self) -> None:
        name = self.new_name()
        self.own_names.add(name)
        self.require_one_meaning(name)
        sizes = self._dimensions()
        count = math.prod(sizes)
        self._check_count(len(self.variables) + count)
        domains = self._spread(sizes) if self.accept("in") else [Span(None, None)] * count
        items = self._declared(name, sizes, domains)
        self.variables += items
        self.scope[name] = shaped(_declared_shape(sizes), items)
        if not (is_name(self.peek(1)) and self.accept(",")):
            self._end_statement()

    def _check_count(self, variables: int) -> None:
        check_count(variables)

    def _declared(self, name: str, sizes: list[int], domains: list[Any] | None) -> list[Expression]:
        """New variables; without `domains`, the stand-ins for a function's argument."""
        if domains is None:
            return [declare(name) for _ in range(math.prod(sizes))]
        items = []
        indices = itertools.product(*[range(1, size + 1) for size in sizes])
        for index, domain in zip(indices, map(values.span, domains), strict=True):
            label = f"{name}({','.join(map(str, index))})" if index else name
            items.append(declare(label, domain.lo, domain.hi))
        return items

    def _functions(self) -> None:
        while self.accept("function"):
            name = self.new_name()
            # A body sees constants but not variables, and its own names may hide constants.
            outer, self.scope = self.scope, {}
            self.expect("(")
            parameters = [self._parameter(outer)]
            while self.accept(","):
                parameters.append(self._parameter(outer))
            self.expect(")")
            self.spend(len(self._constants))
            self.scope = self._constants | dict(parameters)
            while not self.accept("return"):
                if not is_name(self.peek()) or self.peek(1) != "=":
                    self.fail_expecting("an assignment or 'return'")
                self._assignment()
                self.expect(";")
            result = self.expression()
            self._end_statement()
            self.expect("end")
            self.scope = outer
            self.auxiliaries[name] = Auxiliary(name, [value for _, value in parameters], result)

    def _parameter(self, outer: dict[str, Any]) -> tuple[str, Any]:
        name = self.new_name()
        taken, self.scope = self.scope, outer
        sizes = self._dimensions()
        self.scope = taken
        taken[name] = shaped(_declared_shape(sizes), self._declared(name, sizes, None))
        return name, taken[name]

    def _assignment(self) -> str:
        name = self.peek()
        self.position += 2
        self.scope[name] = self.expression()
        return name

    def _constraints(self) -> None:
        # Each open loop, its `for`, and the names that its body has defined.
        loops: list[tuple[Loop, int, list[str]]] = []
        while True:
            start = self.position
            word = self.tokens[start].lower()
            self.position += word in (";", "for", "end")
            if word == "for":
                if loop := self._loop(len(loops)):
                    loops.append((loop, start, []))
            elif word == "end":
                if not loops:
                    return
                loop, self.blamed, names = loops[-1]
                while names:
                    del self.scope[names.pop()]
                if not self.repeat(loop):
                    loops.pop()
            elif word == END:
                self.fail_expecting("a constraint or 'end'")
            elif word != ";":
                name = self._statement()
                if name and loops:
                    loops[-1][2].append(name)

    def _loop(self, depth: int) -> Loop | None:
        loop = Loop(self.new_name())
        if depth >= MAX_NESTING:
            raise CertoptError(f"loops are nested past the limit of {MAX_NESTING:,}")
        self.expect("=")
        start, first = self.position, self.expression()
        self.expect(":")
        last = self.expression()
        self.expect(";")
        if self._checked(start, self.enter, loop, first, last):
            return loop
        self.skip_past("for", "end")
        return None

    def _statement(self) -> str | None:
        """A constraint; or a name for an expression, which is then returned."""
        token, name = self.tokens[self.position], None
        is_assigned = self.tokens[self.position + 1] == "=" and is_name(token)
        is_new = is_assigned and token not in self.scope and token not in self.auxiliaries
        is_pi = is_new and token.lower() == "pi"
        if is_pi and token != "pi" and self._occurrences[self.blame_next()] > 1:
            raise CertoptError(
                f"{token!r} may be π or a name of your own: write pi for π, or choose another name"
            )
        if is_new and not is_pi:
            if self._occurrences[self.blame_next()] == 1:
                # More likely a misspelt variable, whose equality must not vanish.
                raise CertoptError(f"unknown name {token[:40]!r}: it is neither declared nor used")
            name = self._assignment()
        elif token != "(":
            self._constraint()
        else:
            depth = self._enclosing_brackets()
            self.position += depth
            self._constraint()
            for _ in range(depth):
                self.expect(")")
        self._end_statement()
        return name

    def _enclosing_brackets(self) -> int:
        """How many parentheses hold the whole constraint, as in ((x <= 1))."""
        leading = 0
        while self.peek(leading) == "(":
            leading += 1
        # Those of the leading ones that are still open at the relation.
        depth, ahead = leading, leading
        while leading and not self._is_relation(ahead):
            token = self.peek(ahead)
            depth += (token == "(") - (token == ")")
            leading, ahead = min(leading, depth), ahead + 1
        return leading

    def _is_relation(self, ahead: int) -> bool:
        token = self.peek(ahead).lower()
        if token == "=":
            return self.peek(ahead - 3).lower() != "sum"
        return token in RELATIONS or token in ("in", "integer", END)

    def _constraint(self) -> None:
        start = self.position
        is_call = self.tokens[start + 1] == "(" and self.tokens[start] not in self.scope
        if is_call and self.accept("integer"):
            self.expect("(")
            items = items_of(self.expression())
            self.expect(")")
            self.blamed = start
            self.spend(len(items))
            if any(real(item)._op != "var" for item in items):
                raise CertoptError("integer() takes a variable: set one equal to this expression")
            self.integers.update(items)
            return
        left = self.expression()
        relation = RELATIONS.get(self.blame_next())
        if relation is None and self.accept("in"):
            self._checked(start, self._membership, left, self.expression())
            return
        if relation is None:
            self.fail_expecting("an operator, <=, >= or =")
        check_relation(relation)
        self.position += 1
        right = self.expression()
        if type(left) is type(right) is Expression:
            self.constraints.append(Constraint(left, relation, right))
        else:
            self._checked(start, self._comparison, left, relation, right)

    def _comparison(self, left: Any, relation: str, right: Any) -> None:
        if relation == "==" and isinstance(right, Span):
            self._membership(left, right)
            return
        is_zero = isinstance(right, Expression) and right._op == "const" and right._value == 0
        if shape_of(left) != shape_of(right) and not is_zero:
            sizes = values.size_text(left), values.size_text(right)
            raise CertoptError(f"the two sides have sizes {sizes[0]} and {sizes[1]}")
        self.spend(len(items_of(left)))
        for a, b in zip(items_of(left), values.spread(right, shape_of(left)), strict=True):
            self.constraints.append(Constraint(real(a), relation, real(b)))

    def _membership(self, left: Any, right: Any) -> None:
        self.spend(len(items_of(left)))
        for item, domain in zip(items_of(left), values.spread(right, shape_of(left)), strict=True):
            ends = values.span(domain)
            self.constraints += between(ends.lo, real(item), ends.hi)


def _declared_shape(sizes: list[int]) -> tuple[int, ...]:
    """x[n] is a column."""
    return (*sizes, *SCALAR[len(sizes) :])
