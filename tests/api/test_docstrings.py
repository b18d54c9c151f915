"""Every public name has a NumPy-style docstring, with an example that runs."""

import doctest
import inspect
import re
import subprocess
import sys
import typing

import pytest

import certopt as co
from certopt import benchmarks, testing
from certopt.api.options import OPTION_NAMES
from certopt.benchmarks.minima import known_minimum

PUBLIC = {"certopt": co, "testing": testing, "known_minimum": known_minimum} | {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (co, benchmarks, testing)
    for name in module.__all__
}
every_name = pytest.mark.parametrize("name", PUBLIC)


def sections(text):
    _, *parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@every_name
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(inspect.getdoc(PUBLIC[name]))["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize(
    "name", [n for n in PUBLIC if inspect.isfunction(PUBLIC[n]) or n.endswith(".Problem")]
)
def test_every_parameter_is_described(name):
    found = sections(inspect.getdoc(PUBLIC[name]))
    lines = (found.get("Parameters", "") + found.get("Other Parameters", "")).splitlines()
    heads = [line.partition(" : ")[0] for line in lines if line[:1].strip()]
    described = {word.strip("* ") for head in heads for word in head.split(",")}
    assert described == set(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("function", [co.minimize, co.maximize, co.solve])
def test_the_options_are_typed_in_the_signature(function):
    parameters, hints = inspect.signature(function).parameters, typing.get_type_hints(function)
    usual = inspect.signature(co.minimize).parameters
    for name in OPTION_NAMES:
        assert parameters[name] == usual[name] and hints[name] is not typing.Any
    stating = {"objective", "bounds", "args", "constraints", "integers", "problem", "unknown"}
    assert set(parameters) - stating == set(OPTION_NAMES)


def test_it_runs_without_docstrings():
    script = "import certopt; certopt.maximize, certopt.sin"
    subprocess.run([sys.executable, "-B", "-OO", "-c", script], check=True)
