"""The method `lifted`: true proofs pass, forged ones fail, and each test of the checker is needed."""

import ast
import math
import tracemalloc
from fractions import Fraction

import mpmath
import pytest
from certificate_files import check_on_both, check_on_mpmath
from forged_liftings import ABS, CLOSE, FORGED, LINEAR, TRUE, Lifting, combination, write
from planted_errors import CHECKER, checker_functions, disabled_checks, plant_error

from certopt.checker.allowance import Allowance
from certopt.checker.lifted import curves

pytestmark = pytest.mark.xdist_group("lifted")

# Limits on size, and tests without which a later line raises an error or is still sound.
UNNEEDED = {
    "an exponent is too large", "the lifting is too large for its file", "there are too many columns",
    "a row's numbers are too long", "a factor is no atom", "a column is no monomial", "a column is no sum",
    "a power cannot be multiplied out", "an exponent is not whole", "a row's number is taken",
    "a product has no column", "a factor is unbounded", "a factor is unbounded or fixed",
    "a script has a record that is unknown, or that only the root may have", "a script ends inside a record",
    "a multiplier has the wrong sign", "a sum of rows does not rule its box out", "a corner is at infinity",
    "a function is undefined at the point of its line", "a row has no known reason", "a column is no share",
    "shares do not fit a cone", "a lifted tree has a rule that is not its own", "an end is bounded twice",
}  # fmt: skip
# The file, a piece of its source, a weaker piece, and the forgery that then gets through.
WEAKENINGS = [
    ("columns", "sides[i][0] >= 0 and ", "", "whole from -1"),
    ("columns", " and sides[i][1] <= 1", "", "whole up to 2"),
    ("columns", "{i for i in self.integer if", "{i for i in sides if", "not binary"),
    ("columns", "k % 2 == 0", "True", "odd power"),
    ("columns", "is_real and (k > 0", "(k > 0", "root of a negative"),
    ("columns", " and (k > 0 or j in self.nonzero)", "", "division by 0"),
    ("columns", "found[j] and k > 0", "found[j]", "quotient that is not whole"),
    ("columns", "c.denominator == 1 and ", "", "sum that is not whole"),
    ("expansion", "c == 1 and splits", "splits", "root of a multiple"),
    ("expansion", "c == 1 and splits", "c == 1", "root of a square"),
    ("expansion", "own == op and", "True and", "other function"),
    ("expansion", "terms is None", "True", "other argument"),
    ("expansion", '1 if op == "max" else -1', "1", "min for max"),
    ("expansion", "operand, sign), result, -sign)", "operand, 1), result, -1)", "above its minimum"),
    ("expansion", "[k for _, k in inside] == [1]", "True", "log of a square"),
    ("expansion", "self._s.roots[1:]", "[]", "constrained end"),
    ("expansion", "hiding.append(number)", "pass", "hidden end"),
    ("expansion", " and c < 0", "", "convex"),
    ("stated_rows", "2 * c", "3 * c", "not dominant"),
    ("stated_rows", "is_same and columns", "columns", "wider cone"),
    ("stated_rows", " and columns.is_nonnegative(v)", "", "negative cone"),
    ("relations", 'op == "powi" or atoms(z)', "True or atoms(z)", "real power of a square"),
    ("relations", "c.denominator > 1 and", "False and", "exponential of a square"),
    ("relations", "(z, w) == (a.monomial(v + y),", "(z, w) == (z,", "other ratio"),
    ("scripts", "room < 0 and not unbounded", "room < 0", "unbounded sum"),
    ("scripts", "unbounded in ([], [j]) and ", "", "unbounded move"),
    ("scripts", " and self.system.nonzero[j]", "", "zero is a point"),
    ("scripts", "j in (z, y) and ", "", "no factor"),
    ("scripts", "y == NONE and j in", "j in", "perspective as a curve"),
    ("scripts", "self._span(y)[0] >= 0", "True", "negative scale"),
    ("scripts", "self.system.integer[z]", "True", "chord of a real"),
    ("products", "holds_zero and not is_nonzero", "False", "factor of 0"),
    ("products", "b is None else b)) > 0", "b is None else b)) > 2**999", "unbounded product"),
    ("products", " > z[1] * z[1]", " >= z[1] * z[1]", "other root of a gap"),
    ("curves", "most > slope", "False", "falls on the left"),
    ("curves", "least < slope", "False", "falls on the right"),
    ("curves", "for end in (a, b)", "for end in (a,)", "low secant"),
    ("curves", " and hi <= (end + shift) * q", "", "two bends"),
    ("curves", "if lo < 0 < hi", "if False", "across a pole"),
    ("root", "odd % 2 and ", "", "even cycle"),
    ("root", " and not any(k % 2 for k in degrees.values())", "", "path"),
    ("root", "self.system.integer[j] and ", "", "split of a real"),
    ("root", " and not c % ONE", "", "split by a fraction"),
    ("root", " and not level % ONE", "", "split at a fraction"),
    ("root", "slope > 0 and ", "", "all leak"),
    ("root", " and spare <= slope", "", "all too low"),
    ("root", "size * claimed[end]", "size", "all leak"),
    ("methods/lifted", "    system.curves.prove(batch.is_quick)", "", "curve in a tree"),
    ("methods/lifted", "    root.system.curves.prove(replay.is_quick)", "", "high image"),
    ("methods/lifted", "_require_within(script.box,", "(script.box,", "narrowed too far"),
    ("methods/lifted", "_require_within(root.box,", "(root.box,", "small box"),
]  # fmt: skip


def requirements():
    paths = [*sorted(CHECKER.glob("lifted/*.py")), CHECKER / "methods" / "lifted.py"]
    for node, (file, old, new) in disabled_checks(paths):
        call = node.exc if isinstance(node, ast.Raise) else node
        if (reason := getattr(call.args[-1], "value", "")) not in UNNEEDED:
            yield pytest.param(file, old, new, reason, id=f"{file}:{node.lineno}")


@pytest.fixture(scope="module")
def forged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lifted")
    return {name: own.write(folder / f"{name}.cert") for name, own in FORGED.items()}


@pytest.fixture(scope="module")
def functions(forged):
    check_on_mpmath(forged["no proof"])
    return checker_functions()


@pytest.mark.parametrize("name", TRUE)
def test_a_true_proof_is_accepted(name, tmp_path):
    path = TRUE[name].write(tmp_path / "true.cert")
    for verdict in (check_on_both(path), check_on_mpmath(path)):
        assert verdict and verdict.lower == TRUE[name].claim, verdict


@pytest.mark.parametrize("name", FORGED)
def test_a_forgery_is_false_and_is_rejected(name, forged):
    own = FORGED[name]
    point = dict(zip(own.sides, own.at, strict=True))
    names = vars(math) | {"sinc": mpmath.sincpi, "pi": lambda: math.pi} | point
    assert all(lo <= point[x] <= hi for x, (lo, hi) in own.sides.items())
    assert all(point[x] % 1 == 0 for x in own.integers)
    assert all(eval(g, names) <= 0 for g in own.constraints) and eval(own.f, names) < own.claim
    for verdict in (check_on_both(forged[name]), check_on_mpmath(forged[name])):
        assert not verdict and own.reason in str(verdict), verdict


@pytest.mark.parametrize(("file", "old", "new", "reason"), list(requirements()))
def test_a_forgery_needs_each_requirement(file, old, new, reason, forged, functions, monkeypatch):
    plant_error(monkeypatch, functions, file, old, new)
    likeliest = sorted(FORGED, key=lambda name: FORGED[name].reason not in reason)
    assert any(check_on_mpmath(forged[name]) for name in likeliest)


@pytest.mark.parametrize(("file", "old", "new", "name"), WEAKENINGS)
def test_a_forgery_catches_a_weaker_test(file, old, new, name, forged, functions, monkeypatch):
    file = file if "/" in file else f"lifted/{file}"
    plant_error(monkeypatch, functions, file, old, new)
    assert check_on_mpmath(forged[name])


def _curves():
    named = {"sinc": mpmath.sincpi, "xlogx": lambda x: x * mpmath.log(x), "abs": abs}
    named["lgamma"] = lambda x: mpmath.log(abs(mpmath.gamma(x)))
    for op in (*curves._BENDS, *curves._WAVES):
        yield (op, 0), named.get(op) or getattr(mpmath, op)
    for k in (-3, -2, -1, 3, 4):
        yield ("powi", k), lambda x, k=k: x**k
    for k in (Fraction(-1, 2), Fraction(1, 3), Fraction(3, 2)):
        yield ("pow", k), lambda x, k=k: x ** float(k)


@pytest.mark.parametrize(("curve", "function"), [pytest.param(*c, id=str(c[0])) for c in _curves()])
def test_the_tables_of_convexity_agree_with_second_differences(curve, function):
    used = 0
    for step in range(-112, 112):
        lo, hi = (step + 0.125) / 16, (step + 0.875) / 16
        for is_concave in (False, True):
            if curves._bends(curve, is_concave, lo, hi):
                a, b, c = (function(mpmath.mpf(x)) for x in (lo, (lo + hi) / 2, hi))
                assert (a - 2 * b + c) * (-1 if is_concave else 1) >= -1e-15
                used += 1
    assert used


@pytest.mark.parametrize(
    ("key", "entry"),
    [
        ("rows", ["abs", 1, True]),
        ("rows", ["abs", -1, 1]),
        ("rows", ["sum", True]),
        ("rows", ["dominant", -2, [], []]),
        ("columns", ["function", "floor", 0]),
        ("columns", ["function", "pi", 0]),
        ("columns", ["function", "exp", 2]),
        ("columns", ["function", "exp", -1]),
        ("columns", ["sum", [[2, "1/1"]]]),
        ("columns", ["polynomial", [], []]),
        ("columns", ["share", 0, -1]),
        ("relations", ["abs", 1, -2, -1, "0/1", -1]),
        ("relations", [["abs"], 1, 0, -1, "0/1", -1]),
        ("ends", -1),
    ],
    ids=str,
)
def test_a_malformed_entry_spoils_a_true_proof(key, entry, tmp_path):
    header, words = ABS.parts()
    header["lemmas"][0][key].append(entry)
    assert not check_on_mpmath(write(tmp_path / "bad.cert", header, words))


def _wide_sum(count, first="1/1"):
    """A true proof, with a sum of many columns that it does not need."""
    header, words = LINEAR.parts()
    lemma, form = header["lemmas"][0], [[j, "1/1"] for j in range(2, 2 + count)]
    lemma["columns"] = [["function", "sin", 0]] * count + [["sum", [[0, first], *form]]]
    return header, words, lemma, count + 2


def long_rows():
    header, words, lemma, column = _wide_sum(100, f"1/{2**4000:x}")
    lemma["rows"] += [["sum", column]] * 30
    return header, words


def long_limits():
    header, words = Lifting("x", {"x": (0, 1)}, -1, CLOSE, "x").parts()
    header["lower"] = header["lemmas"][0]["bound"] = f"-{2**200_000:x}/1"
    header["lemmas"][0]["rows"] *= 100
    return header, words


def large_matrix():
    header, words, lemma, column = _wide_sum(300)
    lemma["rows"].append(["dominant", -1, [column], []])
    return header, words


def long_exponent():
    header, words = LINEAR.parts()
    factors = [[0, f"1/{2**1000 + k:x}"] for k in range(30)]
    header["lemmas"][0]["columns"] = [["monomial", factors]]
    return header, words


def many_liftings():
    header, words, _, _ = _wide_sum(2000)
    header["lemmas"] *= 12
    return header, words * 12


@pytest.mark.parametrize(
    "parts", [long_rows, long_limits, large_matrix, long_exponent, many_liftings]
)
def test_what_takes_much_room_or_time_is_counted(parts, tmp_path, monkeypatch):
    path = write(tmp_path / "large.cert", *parts())
    assert check_on_mpmath(path)
    monkeypatch.setattr(Allowance, "products", 15_000)
    assert "too large for its file" in str(check_on_mpmath(path))


def test_bounding_all_holds_one_sum_at_a_time(tmp_path):
    header, _, lemma, column = _wide_sum(300)
    lemma["rows"].append(["sum", column])
    script = [7, 200, *[*combination(1, 1), 0] * 200, *CLOSE]
    path = write(tmp_path / "wide.cert", header, [len(script), 0, *script])
    tracemalloc.start()
    verdict, (_, peak) = check_on_mpmath(path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert verdict and peak < 2_000_000
