"""The manual and the examples run as written.

A page's `python` blocks and the `$ certopt` lines of its `console` blocks run in order, in one
namespace and one empty folder. An example whose first line starts with "# slow" is left out.
"""

import linecache
import os
import re
import runpy
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from certopt.cli import main

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]
EXAMPLES = [
    script
    for script in sorted(ROOT.glob("examples/*.py"))
    if not script.read_text("utf-8").startswith("# slow")
]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, monkeypatch):
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block[1] == "python":
            # The padding makes a traceback name the page's own line.
            padding = "\n" * text.count("\n", 0, block.start(2))
            source, name = padding + block[2], f"{page}, block at {len(padding) + 1}"
            # As in a notebook, tracing can then find a function's source.
            monkeypatch.setitem(linecache.cache, name, (0, None, source.splitlines(True), name))
            exec(compile(source, name, "exec"), namespace)
            continue
        for line in re.findall(r"^\$ certopt (.*)", block[2].replace("\\\n", ""), re.MULTILINE):
            try:
                status = main(shlex.split(line, comments=True))
            except SystemExit as stop:
                status = stop.code
            assert status == 0, line


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_example(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_the_papers_tables_in_brief():
    script = ROOT / "examples" / "paper_tables.py"
    command = [sys.executable, script, "--tables", "3", "--runs", "2", "--jobs", "1"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.count("Table 3") == 2 and "rosenbrock" in printed


def test_the_readme_model_is_certified():
    assert "certopt solve examples/spring.bch" in (ROOT / "README.md").read_text("utf-8")
    assert main(["solve", str(ROOT / "examples" / "spring.bch")]) == 0
