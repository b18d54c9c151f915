"""The checker loads just what docs/checking.md says that it trusts, and says which rules it used."""

import json
import re
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

import pytest

import certopt as co
from certopt.checker.rules.table import RULES
from certopt.cli import main

ROOT = Path(__file__).parents[2]
SOURCE = Path(co.__file__).parent
KEANE = ROOT / "proofs" / "certificates" / "keane-2.cert"


def loaded_by(script, *arguments):
    command = [sys.executable, "-c", f"import sys\n{script}\nprint(*sys.modules)", *arguments]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return set(printed.splitlines()[-1].split())


def test_the_list_of_trusted_modules_is_exact():
    page = (ROOT / "docs" / "checking.md").read_text("utf-8")
    listed = set(re.findall(r"`((?:checker|reference|runtime)\.[\w.*]+)`", page))
    names = loaded_by("import certopt.checker.verdict, certopt.checker.quick.program")
    own = {name.removeprefix("certopt.") for name in names if name.startswith("certopt.")}
    modules = {name for name in own if (SOURCE / f"{name.replace('.', '/')}.py").exists()}
    unlisted = {f"certopt.{name}" for name in modules if not any(fnmatch(name, x) for x in listed)}
    # The package itself loads the names of the functions, which the import contracts keep out.
    assert unlisted <= loaded_by("import certopt")
    assert {x for x in listed if not any(fnmatch(name, x) for name in modules)} == set()


@pytest.mark.parametrize("engine", ["fast", "mpmath"])
@pytest.mark.parametrize(
    "path", [KEANE, ROOT / "tests" / "fixtures" / "cells-1.cert"], ids=lambda path: path.stem
)
def test_only_the_fast_engine_loads_numpy(engine, path):
    script = "from certopt.cli import main; assert main(['check', *sys.argv[1:]]) == 0"
    names = loaded_by(script, str(path), "--engine", engine, "--workers", "1")
    assert not names & {"numba", "scipy", "certopt.tree", "certopt.engines.fast"}
    assert ("numpy" in names) == ("certopt.checker.quick" in names) == (engine == "fast")


def test_each_rule_has_the_name_of_its_file_and_of_its_specification():
    page = (ROOT / "docs" / "certificates.md").read_text("utf-8")
    for code, rule in RULES.items():
        assert sys.modules[f"certopt.checker.rules.{rule.name}"].RULE is rule
        assert f"\n| {code} | {rule.name}" in page


def test_the_command_says_which_rules_were_used(capsys):
    rules = co.check(KEANE).rules
    assert {"hc4", "x_taylor"} <= rules.keys() and rules == co.check(KEANE, engine="mpmath").rules
    assert main(["check", str(KEANE)]) == 0
    assert f"hc4 ({rules['hc4']})" in capsys.readouterr().out.splitlines()[1]
    assert main(["check", str(KEANE), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rules"] == rules
    assert {"kept", "basins"} <= co.check(ROOT / "tests" / "fixtures" / "cover-1.cert").rules.keys()


@pytest.mark.parametrize("engine", ["quick", None, ["fast"]])
def test_an_unknown_engine_is_refused(engine):
    with pytest.raises(co.CertoptError, match="engine must be"):
        co.check(KEANE, engine=engine)
