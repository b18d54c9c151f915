"""Changing a piece of the checker's source, in this process alone."""

import ast
import gc
from pathlib import Path
from types import CodeType, FunctionType

import certopt.checker

CHECKER = Path(certopt.checker.__file__).parent


def _codes(code):
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


def checker_functions():
    """Every function of the checker, wherever it has been imported or stored."""
    alive = [x for x in gc.get_objects() if type(x) is FunctionType]
    return [x for x in alive if x.__code__.co_filename.startswith(str(CHECKER))]


def disabled_checks(paths):
    """Each `require`, made to pass always, and each `raise`, left out: its node, and that error."""
    for path in paths:
        source, file = path.read_text("utf-8"), f"{path.parent.name}/{path.stem}"
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Raise):
                yield node, (file, ast.get_source_segment(source, node), "pass")
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("require"):
                old = ast.get_source_segment(source, node)
                yield node, (file, old, old.replace("require(", "require(True or ", 1))


def plant_error(monkeypatch, functions, file, old, new):
    path = CHECKER / f"{file}.py"
    source = path.read_text("utf-8")
    assert old in source
    changed = _codes(compile(source.replace(old, new, 1), str(path), "exec"))
    by_place = {(code.co_qualname, code.co_firstlineno): code for code in changed}
    for function in functions:
        if (code := function.__code__).co_filename == str(path):
            monkeypatch.setattr(
                function, "__code__", by_place[code.co_qualname, code.co_firstlineno]
            )
