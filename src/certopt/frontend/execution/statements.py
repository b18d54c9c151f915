"""Running the statements of one call of a function."""

import ast
import builtins
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from certopt.frontend.execution.choices import ABSENT, Unmergeable
from certopt.frontend.execution.effects import package
from certopt.frontend.execution.evaluation import BINARY, Evaluator
from certopt.frontend.execution.operations import nothing
from certopt.frontend.execution.paths import BREAK, CONTINUE, RETURN, Exit, own_error
from certopt.frontend.places import as_from


class Frame(Evaluator):
    # The error that a handler under way has caught.
    _handled: BaseException | None = None

    def result(self) -> Any:
        body = self.definition.node.body
        if isinstance(body, list):
            return self.run.until(RETURN, partial(self.execute, body))
        return self._on_line(body, self.evaluate)

    def _on_line(self, node: Any, action: Callable[[Any], Any]) -> Any:
        """Tracebacks, warnings and messages then name the user's line."""
        run, outer = self.run, self.run.line
        run.line = as_from(self.function, node.lineno)
        try:
            return run.line(action, node)
        finally:
            run.line = outer

    def execute(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._on_line(statement, getattr(self, f"_{type(statement).__name__}"))

    def _Pass(self, node: ast.stmt) -> None:
        """Declarations have done their work before the call."""

    _Global = _Nonlocal = _Pass

    def _Expr(self, node: ast.Expr) -> None:
        self.evaluate(node.value)

    def _Assign(self, node: ast.Assign) -> None:
        value = self.evaluate(node.value)
        for target in node.targets:
            self.assign(target, value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self.assign(node.target, self.evaluate(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        run, target = self.run, node.target

        def updated(old: Any) -> Any:
            change = self.evaluate(node.value)
            run.site = node
            return run.in_place(BINARY[type(node.op)], run.memory.seen(old), change)

        if isinstance(target, ast.Name):
            self.store(target.id, updated(self._Name(target)))
        elif isinstance(target, ast.Attribute):
            owner = self.evaluate(target.value)
            run.set_attribute(owner, target.attr, updated(run.attribute(owner, target.attr)))
        else:
            container, index = self.evaluate(target.value), self.evaluate(target.slice)
            run.site = node
            value = updated(run.item(container, index))
            run.set_item(run.memory.seen(container), index, value)

    def _Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            self.assign(target, ABSENT)

    def _Return(self, node: ast.Return) -> None:
        raise Exit(RETURN, node.value and self.evaluate(node.value))

    def _Break(self, node: ast.Break) -> None:
        raise Exit(BREAK)

    def _Continue(self, node: ast.Continue) -> None:
        raise Exit(CONTINUE)

    def _If(self, node: ast.If) -> None:
        sides = (partial(self.execute, side) for side in (node.body, node.orelse))
        self.run.fork(self.condition(node.test), node, *sides)

    def _For(self, node: ast.For) -> None:
        def take(item: Any) -> None:
            self.assign(node.target, item)
            self.run.until(CONTINUE, partial(self.execute, node.body))

        def loop() -> bool:
            iterable = self.evaluate(node.iter)
            self.run.site = node
            self.run.iterate(iterable, take)
            return True

        self._finish_loop(node, loop)

    def _While(self, node: ast.While) -> None:
        def end() -> None:
            raise Exit(BREAK, bool(node.orelse) or None)

        def loop() -> None:
            depth = len(self.run.memory.journals)
            while True:
                self.run.fork(self.condition(node.test), node, nothing, end)
                self.run.until(CONTINUE, partial(self.execute, node.body))
                self.run.limit_rounds(depth)

        self._finish_loop(node, loop)

    def _finish_loop(self, node: ast.For | ast.While, loop: Callable[[], Any]) -> None:
        """The loop gives True on the paths that end it without `break`."""
        is_complete = self.run.until(BREAK, loop)
        if node.orelse:
            self.run.fork(
                self.run.test(is_complete), node, partial(self.execute, node.orelse), nothing
            )

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        decorators = [self.evaluate(decorator) for decorator in node.decorator_list]
        function = self._Lambda(node)
        for decorator in reversed(decorators):
            function = self.run.call(decorator, function)
        self.store(node.name, function)

    def _Import(self, node: ast.Import) -> None:
        for alias in node.names:
            module = import_module(alias.name)
            root = alias.name.partition(".")[0]
            self.store(alias.asname or root, module if alias.asname else import_module(root))

    def _ImportFrom(self, node: ast.ImportFrom) -> None:
        names = [alias.name for alias in node.names]
        module = builtins.__import__(
            node.module or "", self.function.__globals__, {}, names, node.level
        )
        for alias in node.names:
            self.store(alias.asname or alias.name, getattr(module, alias.name))

    def _Raise(self, node: ast.Raise) -> None:
        if node.exc is None:
            raise self._handled or RuntimeError("No active exception to reraise")
        error = self.evaluate(node.exc)
        raise own_error(error() if isinstance(error, type) else error)

    def _Assert(self, node: ast.Assert) -> None:
        def fail() -> None:
            raise own_error(AssertionError(*([self.evaluate(node.msg)] if node.msg else ())))

        if __debug__:
            self.run.fork(self.condition(node.test), node, nothing, fail)

    def _as_if_caught(self, action: Callable[..., Any], *args: Any) -> None:
        """For a block whose errors may be dropped later, and so must count as caught."""
        if error := self.run.caught(Exception, partial(action, *args)):
            raise error

    def _Try(self, node: ast.Try) -> None:
        # Leaving a `finally` drops the error under way.
        leaves = (ast.Return, ast.Break, ast.Continue)
        if any(isinstance(part, leaves) for own in node.finalbody for part in ast.walk(own)):
            attempt = partial(self._as_if_caught, self._try, node)
            self._then_always(attempt, lambda _: self.execute(node.finalbody))
        elif node.finalbody:
            self._then_always(partial(self._try, node), lambda _: self.execute(node.finalbody))
        else:
            self._try(node)

    def _try(self, node: ast.Try) -> None:
        kinds = [self.evaluate(h.type) if h.type else BaseException for h in node.handlers]
        error = self.run.caught(tuple(kinds), partial(self.execute, node.body))
        if error is None:
            self.execute(node.orelse)
            return
        handler = next(
            h for h, kind in zip(node.handlers, kinds, strict=True) if isinstance(error, kind)
        )
        if handler.name:
            self.store(handler.name, error)
        outer, self._handled = self._handled, error
        try:
            self.execute(handler.body)
        finally:
            self._handled = outer

    def _then_always(
        self, action: Callable[[], None], finish: Callable[[Exception | None], Any]
    ) -> None:
        """As `finally`. A path that waits would skip it, so none may."""
        stretch, error = self.run.stretch, None
        try:
            action()
        except (Exception, Exit) as raised:
            error = raised
        if self.run.stretch is not stretch:
            raise Unmergeable(self.run.stretch.sites)
        is_swallowed = finish(error if isinstance(error, Exception) else None)
        if error is not None and not (is_swallowed and isinstance(error, Exception)):
            raise error

    def _With(self, node: ast.With, place: int = 0) -> None:
        if place == len(node.items):
            self.execute(node.body)
            return
        run, item = self.run, node.items[place]
        manager = self.evaluate(item.context_expr)

        def body(entered: Any) -> None:
            if item.optional_vars:
                self.assign(item.optional_vars, entered)
            self._With(node, place + 1)

        if type(manager) is suppress:
            run.caught(vars(manager)["_exceptions"], partial(body, None))
        elif package(type(manager)) in ("numpy", "scipy", "warnings"):
            # These only set how errors are reported.
            with manager as entered:
                body(entered)
        else:

            def leave(error: Exception | None) -> Any:
                details = (type(error), error, error.__traceback__) if error else (None,) * 3
                return run.call(manager.__exit__, *details)

            self._then_always(partial(self._as_if_caught, body, run.call(manager.__enter__)), leave)
