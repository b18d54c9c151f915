"""Errors planted in the checker. With each one, some forgery must get through.

So the forgeries would catch that error, and no test in a rule is there for nothing.
"""

import ast
from functools import partial

import pytest
from certificate_files import check_on_both
from forged_jumps import FORGED_JUMPS
from forged_witnesses import FORGED_WITNESSES
from forgeries import FORGED_COVERS, FORGERIES
from planted_errors import CHECKER, checker_functions, disabled_checks, plant_error

pytestmark = pytest.mark.xdist_group("weakened")

# The file, a piece of its source, and a weaker piece.
WEAKENINGS = [
    ("subject", "less(value[0], self.claim)", "less(value[1], self.claim)"),
    ("subject", "self.a.less(x[0], y[0]) | self.a.less(y[1], x[1])", "self.a.less(x[0], y[0])"),
    ("subject", "self.a.less(x[0], y[0]) | self.a.less(y[1], x[1])", "self.a.less(y[1], x[1])"),
    ("subject", ", *level[len(level) & ~1 :]]", "]"),
    ("rules/base", "s.is_positive(step.narrows) & s.a.all", "s.a.all"),
    ("rules/base", "(step.narrows > 0 and all(inside))", "step.narrows > 0"),
    ("rules/base", "(step.narrows > 0 and all(inside))", "(step.narrows == 0 or all(inside))"),
    ("rules/base", "result is not None for", "True for"),
    ("rules/natural", "(decoration >= EMPTY)", "(decoration >= EMPTY - 1)"),
    ("rules/natural", "[1] >= EMPTY", "[1] >= EMPTY - 1"),
    ("rules/mean_value", "s.slopes(f, box, values)", "s.slopes(f, centre, {})"),
    ("rules/taylor", "decoration <= SMOOTH", "decoration <= SMOOTH + 1"),
    ("rules/taylor", "terms.append(a.mul(alpha, a.mul(below, above)))", "pass"),
    ("rules/taylor", "a.neg(a.mul(_HALF, ", "a.neg(a.mul(NOUGHT, "),
    ("rules/taylor", "NOUGHT), change)", "NOUGHT), NOUGHT)"),
    ("rules/hc4", "a.whole(side) if flag else side", "a.whole(side)"),
    ("rules/hc4", "a.either_sign(x, a.sqrt", "a.meet(x, a.sqrt"),
    ("rules/hc4", "a.max(a.neg(r), NOUGHT)", "NOUGHT"),
    ("rules/monotone_face", "(rises | falls)", "rises"),
    ("rules/monotone_face", "may_rise = j > 0 and", "may_rise = j == 0 or"),
    ("rules/monotone_face", "a.neg(slopes[i])", "slopes[i]"),
    ("rules/stationarity", "decoration <= SMOOTH", "decoration <= SMOOTH + 1"),
    ("rules/stationarity", "[not integer]", "[]"),
    ("rules/stationarity", "needs[i].append(is_slack)", "pass"),
    ("rules/gradient_sign", " & a.less(lo, step.box[i][0])", ""),
    ("rules/gradient_sign", " & a.less(step.box[i][1], hi)", ""),
    ("rules/newton", "for edge in s.edges(i)", "for edge in ()"),
    ("rules/newton", "s.is_negative(curvature[1])", "s.is_positive(curvature[1])"),
    ("rules/newton", "a.choose(free[i], left, side)", "left"),
    ("rules/monotone_face", "s.is_positive(slope[0]) & a.no(", "a.no("),
    ("rules/monotone_face", " & a.no(a.less(new[1], lo[1]))", ""),
    ("rules/kept", "a <= lo and hi <= b", "hi <= b"),
    ("rules/tails", "| s.reaches(value)", "| True"),
    ("rules/tails", "zip(step.box[i], (-1.0, 1.0)", "zip(step.box[i], (1.0, 1.0)"),
    ("rules/x_taylor", "(is_strict & a.no(", "(a.no("),
    ("rules/x_taylor", "a.sub(value, s.ranges[j])", "a.sub(value, (s.ranges[j][1],) * 2)"),
    ("rules/x_taylor", "list(map(s.hull, box, map(s.hull, *corners)))", "box"),
    ("rules/x_taylor", "a.sub(right, left))", "a.sub(left, right))"),
    ("rules/x_taylor", "ends[0] > 0", "ends[0] >= 0"),
    ("rules/lipschitz", "s.value(s.roots[0], centre), fall)", "s.value(s.roots[0], centre), centre[0])"),
    ("rules/piyavskii", "a.sub(right, left)", "a.sub(right, right)"),
    ("methods/tree", "s.integer[place // 2] and point", "point"),
    ("methods/tree", "point.is_integer() and ", ""),
    ("methods/tree", "pending += upper, box", "pending.append(box)"),
    ("methods/tree", "if not done:", "if done:"),
    ("methods/cells", "a.sub(value, offset)", "value"),
    ("methods/cells", "map(a.min, corners[::2]", "map(a.max, corners[::2]"),
    ("methods/cells", "    sum_of_terms(s)", ""),
    ("methods/cells", "require(s.reaches(", "require(True or s.reaches("),
    ("methods/cells", "require(not leaves", "require(True or not leaves"),
    ("methods/cells", "list(replay.spread(s, check_message, tasks))", "list(tasks)"),
    ("methods/cells", "decoration <= CONTINUOUS", "decoration <= EMPTY"),
    ("methods/messages", "require(all(map(le, floor", "require(True or all(map(le, floor"),
    ("methods/messages", "require(ceilings.keys()", "require(True or ceilings.keys()"),
    ("methods/messages", "_on_halves(ceiling, axis, 1.0)", "[[math.inf] * len(ceiling)] * 2"),
    ("methods/messages", "cells.add(cell)", "pass"),
    ("quick/program", "if ok else None", "if True else None"),
    ("quick/program", "flags.min(axis=0)", "flags.max(axis=0)"),
    ("quick/recording", "self._decorations.append(x[0].number // 2)", "pass"),
]  # fmt: skip
# The same, for what only a function that jumps can show.
AT_JUMPS = [
    ("rules/cases", "(point + 1, hi)", "(point + 2, hi)"),
    ("rules/cases", "(lo, point)", "(lo, point - 1)"),
    ("rules/cases", "whole(entries[place][1], -(2**52), 2**52, \"a switch's state\")", "entries[place][1]"),
    ("rules/cases", "None not in list(islice(", "b'' in list(islice("),
    ("rules/cases", "s.a.neg(state)", "state"),
    ("rules/cases", "kind, pair = op if", "kind, pair = 'floor' if"),
    ("rules/cases", "is_defined & ", ""),
    ("rules/cases", "roots[0]] >= EMPTY", "roots[0]] >= EMPTY - 1"),
    ("rules/cases", "decorations[arg] <= DEFINED", "True"),
    ("rules/cases", "if nodes[k][0] in _JUMPS]", "if False]"),
    ("rules/cases", 'if nodes[k][0] == "where"]', "if False]"),
    ("rules/cases", "list(map(s.hull, sides, centre))", "sides"),
    ("rules/cases", ' + (kind == "floor")', ""),
    ("rules/cases", ' - (kind == "ceil")', ""),
    ("rules/cases", "0.0 if lo >= 0", "0.0 if lo >= -1"),
    ("rules/hc4", "is_needed & not_second, is_needed & not_first", "is_needed, is_needed"),
    ("rules/hc4", "a.choose(uses[place], holder, ENTIRE)", "holder"),
    ("rules/hc4", "decorations[k] >= EMPTY", "decorations[k] >= EMPTY - 1"),
    ("rules/hc4", "is_needed & not_first & not_second", "is_needed & (not_first | not_second)"),
    ("rules/tails", '"sub" if op == "floor" else "add"', '"add"'),
    ("rules/tails", "[0, degree, degree]", "[degree] * 3"),
    ("equivalence", "tuple(self._branch_domain(arg, own) for arg in args[1:])", "()"),
    ("equivalence", "self._graph.strict_order(roots)", "order"),
    ("equivalence", "abs(c) if keeps_sign else c", "c"),
    ("methods/combination", "if number not in needed:", "if False:"),
]  # fmt: skip

# The same, for the proof that a point is feasible.
IN_WITNESSES = [
    ("witness", "require(inverse is not None or", "require(True or"),
    ("witness", "less(lo, image[0]) and ", ""),
    ("witness", " and less(image[1], hi)", ""),
    ("witness", "[1] <= CONTINUOUS", "[1] <= DEFINED"),
    ("witness", "j in implied", "node in {model.constraints[k] for k in implied}"),
    ("witness", "order, box, a.precision)[0]", "order, centre, a.precision)[0]"),
    ("elimination", "right = a.sub(right, a.mul(factor, rights[done]))", "pass"),
    ("elimination", "row[i] = a.sub(row.get(i, _NOUGHT), a.mul(factor, entry))", "pass"),
    ("elimination", "reduce(a.sub, products, rights[k])", "rights[k]"),
    ("implied", "require(cited", "require(True or cited"),
    ("implied", "require(not rest", "require(True or not rest"),
    ("implied", "require(holds", "require(True or holds"),
    ("implied", "abs(value) <=", "value <="),
    ("implied", "lo == hi and ", ""),
    ("implied", "(~args[1],)", "(args[1],)"),
    ("implied", " and exponent == 2", ""),
]

# The proofs assume these, but no false bound is known to follow without them.
UNNEEDED = ("a multiplier has the wrong sign", "it needs a bounded box")


def requirements():
    """Each `require` of a formula in a rule's file, made to pass always."""
    for node, error in disabled_checks(sorted(CHECKER.glob("rules/*.py"))):
        is_one = isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
        if is_one and node.args[1].value not in UNNEEDED:
            yield error


@pytest.fixture(scope="module")
def functions(forged):
    return checker_functions()


@pytest.fixture
def plant(monkeypatch, functions):
    return partial(plant_error, monkeypatch, functions)


@pytest.fixture(scope="module")
def forged(tmp_path_factory):
    files = {}
    for name, forgery in (FORGERIES | FORGED_COVERS | FORGED_JUMPS).items():
        certificate = forgery.certificate(tmp_path_factory.mktemp("forged"))
        assert not certificate.check()
        files[name] = certificate.path
    return files


@pytest.mark.parametrize(("file", "old", "new"), [*WEAKENINGS, *requirements()])
def test_a_forgery_catches_it(file, old, new, forged, plant):
    plant(file, old, new)
    assert any(check_on_both(path) for path in forged.values())


@pytest.mark.parametrize(("file", "old", "new"), AT_JUMPS)
def test_a_forgery_with_jumps_catches_it(file, old, new, forged, plant):
    plant(file, old, new)
    assert any(check_on_both(forged[name]) for name in FORGED_JUMPS)


@pytest.fixture(scope="module")
def witnesses(tmp_path_factory):
    made = [f.certificate(tmp_path_factory.mktemp("witness")) for f in FORGED_WITNESSES.values()]
    assert not any(certificate.check() for certificate in made)
    return [certificate.path for certificate in made]


@pytest.mark.parametrize(("file", "old", "new"), IN_WITNESSES)
def test_a_forged_witness_catches_it(file, old, new, witnesses, plant):
    plant(file, old, new)
    assert any(check_on_both(path) for path in witnesses)


def test_planting_no_error_lets_nothing_through(forged, plant):
    for file in {file for file, _, _ in WEAKENINGS + AT_JUMPS}:
        plant(file, "import", "import")
    assert not any(check_on_both(path) for path in forged.values())
