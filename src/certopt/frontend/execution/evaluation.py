"""Evaluating the expressions of one call of a function, and assigning to its variables."""

import ast
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator, MutableMapping
from copy import copy
from functools import partial
from types import CellType, FunctionType
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import ABSENT, Unmergeable, is_symbolic, may_be_absent
from certopt.frontend.execution.memory import read
from certopt.frontend.execution.objects import Objects
from certopt.frontend.execution.operations import Loop, nothing, opposite, shows_variables
from certopt.frontend.execution.partial_lists import PartialList
from certopt.frontend.execution.sources import Definition, Function
from certopt.frontend.execution.texts import UnknownText
from certopt.frontend.expressions.conditions import is_condition
from certopt.frontend.expressions.expression import Truth, refuse

BINARY: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow,
    ast.MatMult: operator.matmul, ast.BitAnd: operator.and_, ast.BitOr: operator.or_,
    ast.BitXor: operator.xor, ast.LShift: operator.lshift, ast.RShift: operator.rshift,
}  # fmt: skip
_UNARY: dict[type, Any] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
}
_RELATIONS: dict[type, Any] = {
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Is: operator.is_, ast.IsNot: operator.is_not,
}  # fmt: skip
_CONVERSIONS: dict[int, Callable[[Any], Any]] = {ord("s"): str, ord("r"): repr, ord("a"): ascii}
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


class Evaluator:
    """Every variable is a cell, so that the functions which it defines are ordinary closures."""

    def __init__(
        self,
        run: Objects,
        function: FunctionType,
        definition: Definition,
        arguments: dict[str, Any],
    ) -> None:
        self.run, self.function, self.definition = run, function, definition
        self._stretch = run.stretch
        own = {name: CellType() for name in definition.local_names}
        own |= {name: CellType(value) for name, value in arguments.items()}
        self._own = set(own)
        free = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        self._cells: MutableMapping[str, CellType] = free | own
        # Where `:=` assigns, which is outside any comprehension.
        self._outermost = self

    def evaluate(self, node: ast.expr) -> Any:
        return getattr(self, f"_{type(node).__name__}")(node)

    def condition(self, node: ast.expr) -> Truth | bool:
        """The truth of an expression, whose value is not needed."""
        if isinstance(node, ast.BoolOp):
            return self.run.test(self._joined(node, self.condition))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return opposite(self.condition(node.operand))
        return self.run.test(self.evaluate(node))

    def store(self, name: str, value: Any) -> None:
        """With ABSENT, it deletes the variable."""
        value, cell = value.items if type(value) is PartialList else value, self._cells.get(name)
        if cell is None:
            self.run.memory.write(self.function.__globals__, name, value)
        elif self._stretch is self.run.stretch and name in self._own and value is not ABSENT:
            cell.cell_contents = value
        else:
            self.run.memory.write(cell, None, value)

    def assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.store(target.id, value)
        elif isinstance(target, ast.Attribute):
            self.run.set_attribute(self.evaluate(target.value), target.attr, value)
        elif isinstance(target, ast.Subscript):
            container, index = self.evaluate(target.value), self.evaluate(target.slice)
            self.run.site = target
            self.run.set_item(container, index, value)
        elif isinstance(target, (ast.Tuple, ast.List)):
            self.run.each(partial(self._unpack, target.elts), value)

    def _unpack(self, targets: list[ast.expr], value: Any) -> None:
        self.run.consume(value)
        items = [ABSENT] * len(targets) if value is ABSENT else list(value)
        for place, target in enumerate(targets):
            if isinstance(target, ast.Starred) and len(items) >= len(targets) - 1:
                rest = slice(place, len(items) - len(targets) + place + 1)
                items[rest] = [self.run.memory.made(items[rest])]
        if len(items) != len(targets):
            raise ValueError(f"{len(items)} values cannot be unpacked into {len(targets)}")
        for target, item in zip(targets, items, strict=True):
            # From a list that grew in a branch while `zip` or `enumerate` was reading it.
            if may_be_absent(item):
                raise Unmergeable(item.sites)
            self.assign(target.value if isinstance(target, ast.Starred) else target, item)

    def _Constant(self, node: ast.Constant) -> Any:
        return node.value

    def _Name(self, node: ast.Name) -> Any:
        def present(value: Any) -> Any:
            if value is ABSENT:
                raise UnboundLocalError(f"the variable {node.id!r} has no value here")
            return value

        if (cell := self._cells.get(node.id)) is not None:
            value = present(read(cell, None))
        elif (value := self.function.__globals__.get(node.id, ABSENT)) is ABSENT:
            value = getattr(self.function, "__builtins__").get(node.id, ABSENT)  # noqa: B009
            if value is ABSENT:
                raise NameError(f"name {node.id!r} is not defined")
        return (
            self.run.each(present, value) if may_be_absent(value) else self.run.memory.seen(value)
        )

    def _NamedExpr(self, node: ast.NamedExpr) -> Any:
        self._outermost.store(node.target.id, value := self.evaluate(node.value))
        return value

    def _Attribute(self, node: ast.Attribute) -> Any:
        return self.run.attribute(self.evaluate(node.value), node.attr)

    def _Subscript(self, node: ast.Subscript) -> Any:
        container, index = self.evaluate(node.value), self.evaluate(node.slice)
        self.run.site = node
        return self.run.item(container, index)

    def _Slice(self, node: ast.Slice) -> slice:
        return slice(
            *(part and self.evaluate(part) for part in (node.lower, node.upper, node.step))
        )

    def _BinOp(self, node: ast.BinOp) -> Any:
        # A long sum leans to the left, and would be deeper than Python's stack.
        chain = [node]
        while isinstance(chain[-1].left, ast.BinOp):
            chain.append(chain[-1].left)
        value = self.evaluate(chain[-1].left)
        for link in reversed(chain):
            other = self.evaluate(link.right)
            value = self.run.binary(BINARY[type(link.op)], self.run.memory.seen(value), other)
        return value

    def _UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            self.run.has_python_numbers = True
            return self.condition(node)
        return self.run.unary(_UNARY[type(node.op)], self.evaluate(node.operand))

    def _BoolOp(self, node: ast.BoolOp) -> Any:
        return self._joined(node, self.evaluate)

    def _joined(self, node: ast.BoolOp, evaluate: Callable[[ast.expr], Any]) -> Any:
        value = evaluate(node.values[0])
        for operand in node.values[1:]:
            value = self._short_circuit(
                node, value, isinstance(node.op, ast.Or), partial(evaluate, operand)
            )
        return value

    def _short_circuit(
        self, node: ast.AST, value: Any, stops_at: bool, rest: Callable[[], Any]
    ) -> Any:
        test = self.run.test(value)
        if is_symbolic(value) and is_condition(value):
            value = stops_at if self.run.may_be_pythons(value) else np.bool_(stops_at)
        sides = (lambda: value), rest
        return self.run.fork(test, node, *(sides if stops_at else sides[::-1]))

    def _IfExp(self, node: ast.IfExp) -> Any:
        sides = (partial(self.evaluate, side) for side in (node.body, node.orelse))
        return self.run.fork(self.condition(node.test), node, *sides)

    def _Compare(self, node: ast.Compare) -> Any:
        def compared(left: Any, place: int) -> Any:
            right, relation = self.evaluate(node.comparators[place]), type(node.ops[place])
            self.run.site = node
            if relation in _RELATIONS:
                value = self.run.compare(_RELATIONS[relation], left, right)
            else:
                found = self.run.contains(left, right)
                value = found if relation is ast.In else opposite(found)
            if place + 1 == len(node.ops):
                return value
            return self._short_circuit(node, value, False, partial(compared, right, place + 1))

        return compared(self.evaluate(node.left), 0)

    def _items(self, nodes: list[ast.expr]) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                self.run.consume(value := self.evaluate(node.value))
                items += map(self.run.memory.seen, value)
            else:
                items.append(self.evaluate(node))
        return items

    def _Tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(self._items(node.elts))

    def _List(self, node: ast.List) -> list[Any]:
        return self.run.memory.made(self._items(node.elts))

    def _Set(self, node: ast.Set) -> set[Any]:
        return self.run.memory.made(self.run.natively(set, self._items(node.elts)))

    def _Dict(self, node: ast.Dict) -> dict[Any, Any]:
        pairs: list[Any] = []
        for key, value in zip(node.keys, node.values, strict=True):
            pairs += (
                [(self.evaluate(key), self.evaluate(value))]
                if key
                else dict(self.evaluate(value)).items()
            )
        return self.run.memory.made(self.run.natively(dict, pairs))

    def _JoinedStr(self, node: ast.JoinedStr) -> Any:
        def joined(*parts: str) -> str:
            return UnknownText() if UnknownText in map(type, parts) else "".join(parts)

        return self.run.each(joined, *map(self.evaluate, node.values))

    def _FormattedValue(self, node: ast.FormattedValue) -> Any:
        def text(value: Any, form: str) -> str:
            if shows_variables(value):
                return UnknownText()
            return format(
                _CONVERSIONS[node.conversion](value) if node.conversion > 0 else value, form
            )

        value = self.evaluate(node.value)
        return self.run.each(
            text, value, self.evaluate(node.format_spec) if node.format_spec else ""
        )

    def _Call(self, node: ast.Call) -> Any:
        function, args = self.evaluate(node.func), self._items(node.args)
        options: dict[str, Any] = {}
        for keyword in node.keywords:
            value = self.evaluate(keyword.value)
            options = dict(**options, **({keyword.arg: value} if keyword.arg else value))
        if function is super and not args:
            names = "__class__", self.function.__code__.co_varnames[0]
            args = [self._cells[name].cell_contents for name in names]
        self.run.site = node
        seen = self.run.memory.seen
        return seen(
            self.run.call(function, *map(seen, args), **{k: seen(x) for k, x in options.items()})
        )

    def _Lambda(self, node: Function) -> FunctionType:
        code, given = self.definition.inner_codes[node], node.args
        closure = tuple(self._cells[name] for name in code.co_freevars)
        defaults = tuple(map(self.evaluate, given.defaults)) or None
        function = FunctionType(code, self.function.__globals__, None, defaults, closure)
        named = zip(given.kwonlyargs, given.kw_defaults, strict=True)
        function.__kwdefaults__ = {arg.arg: self.evaluate(value) for arg, value in named if value}
        return function

    def _ListComp(self, node: ast.ListComp) -> Any:
        return self.run.call(list, _Generator(self, node, lambda scope: scope.evaluate(node.elt)))

    def _SetComp(self, node: ast.SetComp) -> Any:
        return self.run.call(set, _Generator(self, node, lambda scope: scope.evaluate(node.elt)))

    def _DictComp(self, node: ast.DictComp) -> Any:
        pairs = _Generator(
            self, node, lambda scope: (scope.evaluate(node.key), scope.evaluate(node.value))
        )
        return self.run.call(dict, pairs)

    def _GeneratorExp(self, node: ast.GeneratorExp) -> Any:
        return _Generator(self, node, lambda scope: scope.evaluate(node.elt))

    def inner_scope(self, node: _Comprehension) -> "Evaluator":
        targets = (part for loop in node.generators for part in ast.walk(loop.target))
        names = {n.id for n in targets if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        scope = copy(self)
        scope._own, scope._stretch = names, self.run.stretch
        scope._cells = ChainMap({name: CellType() for name in names}, self._cells)
        return scope


class _Generator(Loop):
    """A comprehension that has not run yet. Its filters are forks, unless other code takes its items."""

    def __init__(
        self, outer: Evaluator, node: _Comprehension, element: Callable[[Evaluator], Any]
    ) -> None:
        self._loops, self._element = node.generators, element
        self._first = outer.evaluate(self._loops[0].iter)
        self._scope = outer.inner_scope(node)
        self._items: Iterator[Any] | None = None
        outer.run.noting_iterator(self)

    def _iterable(self, depth: int) -> Any:
        return self._scope.evaluate(self._loops[depth].iter) if depth else self._first

    def run(self, body: Callable[[Any], None]) -> None:
        scope, loops = self._scope, self._loops
        if self._items is not None:
            scope.run.iterate(scope.run.noting_iterator(iter(self._items)), body)
            return
        # What is left of it after a `break` is not kept.
        self._items = _unavailable()

        def filtered(depth: int, tests: list[ast.expr]) -> None:
            if tests:
                rest = partial(filtered, depth, tests[1:])
                scope.run.fork(scope.condition(tests[0]), tests[0], rest, nothing)
            else:
                nested(depth + 1)

        def nested(depth: int) -> None:
            if depth == len(loops):
                body(self._element(scope))
                return

            def take(item: Any) -> None:
                scope.assign(loops[depth].target, item)
                filtered(depth, loops[depth].ifs)

            iterable = self._iterable(depth)
            scope.run.site = loops[depth]
            scope.run.iterate(iterable, take)

        nested(0)
        self._items = iter(())

    def _one_by_one(self, depth: int) -> Iterator[Any]:
        if depth == len(self._loops):
            yield self._element(self._scope)
            return
        self._scope.run.consume(iterable := self._iterable(depth))
        for item in iterable:
            self._scope.assign(self._loops[depth].target, self._scope.run.memory.seen(item))
            if all(map(self._scope.condition, self._loops[depth].ifs)):
                yield from self._one_by_one(depth + 1)

    def __iter__(self) -> "_Generator":
        return self

    def __next__(self) -> Any:
        self._items = self._items or self._one_by_one(0)
        return next(self._items)


def _unavailable() -> Iterator[Any]:
    refuse("a generator cannot be resumed here after part of it was used: make it a list")
    yield
