"""Finding a function's syntax tree, and making sure that it is the code that Python would run."""

import __future__

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import CodeType, FunctionType
from typing import Any

from certopt.frontend.execution.bytecode import inner_codes

Function = ast.FunctionDef | ast.Lambda
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef)
_UNSUPPORTED = frozenset(
    "Yield YieldFrom Await AsyncFunctionDef ClassDef Match TryStar TypeAlias TemplateStr".split()  # noqa: SIM905
)
# These look at the frame that calls them.
_REFLECTIVE = ("locals", "vars", "dir", "eval", "exec")
_FUTURE_FLAGS = __future__.annotations.compiler_flag


@dataclass(frozen=True)
class Definition:
    node: Function
    code: CodeType
    source: "_Source"
    local_names: frozenset[str]

    @cached_property
    def _binder(self) -> CodeType:
        """`lambda <the same parameters>: locals()`, which lets Python match the arguments."""
        given = self.node.args

        def plain(parameters: list[ast.arg]) -> list[ast.arg]:
            return [ast.arg(parameter.arg) for parameter in parameters]

        parameters = ast.arguments(
            plain(given.posonlyargs),
            plain(given.args),
            given.vararg and ast.arg(given.vararg.arg),
            plain(given.kwonlyargs),
            [None] * len(given.kwonlyargs),
            given.kwarg and ast.arg(given.kwarg.arg),
            [],
        )
        body = ast.Call(ast.Name("<locals>", ast.Load()), [], [])
        tree = ast.fix_missing_locations(ast.Expression(ast.Lambda(parameters, body)))
        (code,) = inner_codes(compile(tree, "<parameters>", "eval"))
        return code.replace(co_qualname=self.code.co_qualname)

    def bind(self, function: FunctionType, args: Any, options: Any) -> dict[str, Any]:
        binder = FunctionType(self._binder, {"<locals>": locals}, None, function.__defaults__)
        binder.__kwdefaults__ = function.__kwdefaults__
        return binder(*args, **options)

    @cached_property
    def inner_codes(self) -> dict[ast.AST | None, CodeType]:
        """Of the functions that this one defines."""
        return {self.source.node_of(code): code for code in inner_codes(self.code)}


def _own_nodes(function: Function) -> Iterator[ast.AST]:
    """Those of its body, without the bodies of the functions and classes in it."""
    pending: list[ast.AST] = (
        [*function.body] if isinstance(function.body, list) else [function.body]
    )
    while pending:
        yield (node := pending.pop())
        for name, value in ast.iter_fields(node):
            if not (name == "body" and isinstance(node, _SCOPES)):
                children = value if isinstance(value, list) else [value]
                pending += [child for child in children if isinstance(child, ast.AST)]


def _local_names(function: Function) -> frozenset[str]:
    """Comprehensions have their own variables."""
    nodes = list(_own_nodes(function))
    targets = {id(n) for c in nodes if isinstance(c, ast.comprehension) for n in ast.walk(c.target)}
    bound, declared = set[str](), set[str]()
    for node in nodes:
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            bound.update([node.id] * (id(node) not in targets))
        elif isinstance(node, (ast.FunctionDef, ast.ExceptHandler)) and node.name:
            bound.add(node.name)
        elif isinstance(node, ast.alias):
            bound.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, (ast.Global, ast.Nonlocal)):
            declared.update(node.names)
    return frozenset(bound - declared)


def _is_private(name: str) -> bool:
    return name.startswith("__") and not name.endswith("__")


def _is_supported(node: ast.AST) -> bool:
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return node.func.id not in _REFLECTIVE
    if isinstance(node, ast.Name):
        return not _is_private(node.id)
    return type(node).__name__ not in _UNSUPPORTED and not getattr(node, "type_params", None)


class _Source:
    """A file, or a notebook's cell."""

    def __init__(self, text: str) -> None:
        self._text, self._compiled = text, dict[tuple[int, int], set[CodeType]]()
        self._functions: dict[tuple[str, int], list[Function]] = {}
        pending: list[tuple[ast.AST, str]] = [(ast.parse(text), "")]
        while pending:
            node, owner = pending.pop()
            if isinstance(node, ast.ClassDef):
                owner = node.name.lstrip("_")
            elif isinstance(node, ast.Attribute) and owner and _is_private(node.attr):
                node.attr = f"_{owner}{node.attr}"
            elif isinstance(node, Function):
                line = min(n.lineno for n in (node, *getattr(node, "decorator_list", ())))
                self._functions.setdefault((getattr(node, "name", "<lambda>"), line), []).append(
                    node
                )
            pending += [(child, owner) for child in ast.iter_child_nodes(node)]

    def compiles_to(self, code: CodeType, namespace: dict[str, Any]) -> bool:
        """A notebook compiles each statement alone, which can give other bytecode than the whole."""
        flags = code.co_flags & _FUTURE_FLAGS
        for line in (0, code.co_firstlineno):
            if (flags, line) not in self._compiled:
                tree = ast.parse(self._text)
                if line:
                    tree.body = [s for s in tree.body if line <= (s.end_lineno or 0)][:1]
                elif "@pytest_ar" in namespace:
                    self._rewrite_as_pytest(tree, code.co_filename, namespace)
                options = flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
                module = compile(tree, code.co_filename, "exec", options, dont_inherit=True)
                self._compiled[flags, line] = set(inner_codes(module))
            if code in self._compiled[flags, line]:
                return True
        return False

    def _rewrite_as_pytest(
        self, tree: ast.Module, filename: str, namespace: dict[str, Any]
    ) -> None:
        """pytest rewrites the `assert`s of a test module. If this fails, the code just does not match."""
        with suppress(Exception):
            config = namespace["__loader__"].config
            namespace["@pytest_ar"].rewrite_asserts(tree, self._text.encode(), filename, config)

    def node_of(self, code: CodeType) -> Function | None:
        """Of several lambdas on one line, the innermost whose body holds the code's instructions."""
        nodes = self._functions.get((code.co_name, code.co_firstlineno), [])
        if len(nodes) < 2:
            return nodes[0] if nodes else None
        places: list[Any] = [
            i.positions for i in dis.get_instructions(code) if i.opname != "RETURN_VALUE"
        ]
        spans = [((p[0], p[2]), (p[1], p[3])) for p in places if p[3] and None not in p]
        holding = [
            node
            for node in nodes
            if isinstance(body := node.body, ast.expr)
            and all((body.lineno, body.col_offset) <= start for start, _ in spans)
            and all(end <= (body.end_lineno, body.end_col_offset) for _, end in spans)
        ]
        return max(holding, key=lambda node: node.col_offset) if holding and spans else None


@lru_cache(maxsize=16)
def _source(text: str) -> _Source:
    return _Source(text)


def definition_of(function: FunctionType) -> Definition | None:
    """None if the source is missing, has changed, or uses syntax that the interpreter lacks."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    try:
        with warnings.catch_warnings(action="ignore"):
            source = _source(text)
            node = source.node_of(code) if source.compiles_to(code, function.__globals__) else None
    except (SyntaxError, ValueError):
        return None
    if node is None or not all(map(_is_supported, _own_nodes(node))):
        return None
    definition = Definition(node, code, source, _local_names(node))
    inner = (n for n in _own_nodes(node) if isinstance(n, Function))
    return definition if all(n in definition.inner_codes for n in inner) else None
