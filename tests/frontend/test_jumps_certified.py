"""One problem with jumps, stated in each format, then solved and checked."""

import json

import pytest

import certopt as co
from certopt.cli import main

# The least value is -2, at the one point x = 1: there ceil(x) is still 1.
FORMULA = "where(x < 1, x^2, x - 4) + ceil(x)"
FILES = {
    "minibex": "variables x in [-0.5, 3]; minimize chi(1 - x, x - 4, x^2) + ceil(x);",
    "printed": f"minimize\n t1\nwhere\n t1 = {FORMULA}\nover\n x in [-0.5, 3]",
    "nl": "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nO0 0\n"
    "o0\no35\no22\nv0\nn1\no5\nv0\nn2\no1\nv0\nn4\no14\nv0\nb\n0 -0.5 3\n",
}


def stated(form, folder):
    if form == "formula":
        return co.Problem(FORMULA, {"x": (-0.5, 3)})
    if form == "sympy":
        sp = pytest.importorskip("sympy")
        x = sp.Symbol("x")
        return co.Problem(sp.Piecewise((x**2, x < 1), (x - 4, x <= 2)) + sp.ceiling(x), [(-0.5, 3)])
    (folder / "model").write_text(FILES[form])
    return co.load(folder / "model")


@pytest.mark.parametrize("form", ["formula", "sympy", *FILES])
def test_a_minimum_at_a_jump(form, tmp_path):
    result = co.solve(stated(form, tmp_path), certificate=tmp_path / "proof", workers=1)
    assert result.success and result.lower <= -2 <= result.upper
    assert result.x[0] == 1
    (tmp_path / "shown").write_text(co.check(tmp_path / "proof", workers=1).model)
    assert co.check(tmp_path / "proof", co.load(tmp_path / "shown"), workers=1)


def test_on_the_command_line(tmp_path, capsys):
    proof, common = str(tmp_path / "proof"), ["--workers", "1"]
    formula = "where(x > 0 & x % 1 == 0, -x, 1) + where(1 < 2, x // 2, 9)"
    assert (
        main(["solve", formula, "--var", "x=0:3.5", "--json", "--certificate", proof, *common]) == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert answer["lower"] <= -2 <= answer["upper"] < -1.999
    assert main(["check", proof, *common]) == 0
    assert "where(x > 0 & " in capsys.readouterr().out
