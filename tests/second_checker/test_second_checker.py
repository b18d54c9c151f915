"""The checker that was written from docs/certificates.md alone agrees with certopt's own."""

import hashlib
import json
import math
import random
import struct
import zlib
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb
from forged_jumps import FORGED_JUMPS
from second_checker import intervals
from second_checker.checker import check
from second_checker.reader import ARITY, number, unpack
from second_checker.rules import RULES

# isort: split
import certopt as co

ROOT = Path(__file__).parents[2]
KEPT = sorted([*ROOT.glob("proofs/certificates/*.cert"), *ROOT.glob("tests/fixtures/*.cert")])
FREE = (None, None)
SQUARE = {"x": (-2, 2), "y": (-2, 2)}
WAVE = "sin(3*x) + x^2/10"
X, Y = co.variable("x"), co.variable("y")
# name: formula, variables, options of the problem, options of the search
FRESH = {
    "wave": (WAVE, {"x": (-5, 5)}, {}, {}),
    "mean value": (WAVE, {"x": (-5, 5)}, {}, {"bound": "mean-value"}),
    "lipschitz": (WAVE, {"x": (-5, 5)}, {}, {"bound": "lipschitz", "lipschitz": "box"}),
    "piyavskii": (WAVE, {"x": (-5, 5)}, {}, {"bound": "piyavskii", "lipschitz": "domain"}),
    "tails": ("x^4 - x*y + y^4 - 3*x^2 + y", {"x": FREE, "y": FREE}, {}, {"cut": "longest"}),
    "sum": (WAVE + " + cos(2*y) + y^2/7 + y", {"x": FREE, "y": FREE}, {}, {}),
    "integer": ("x*y - (x - 0.3)^2 - y^2 + y/3", SQUARE, {"integers": ["y"], "sense": "max"}, {}),
    "face": ("exp(x*y) - x*y/2 + 9*y - y^2 + sin(3*x)", {"x": (-1, 1), "y": (0, 1)}, {}, {}),
    "kinks": ("abs(x - y) + max(x*x, y) - min(x, y/2) - x/3", SQUARE, {}, {}),
    "circular": ("tan(x) - asin(x) + acos(x/2) + atan(3*x)^2", {"x": (-1, 1)}, {}, {}),
    "angle": ("atan2(x, y) + x^2 - x*y + pi*y^2", {"x": (-1, 2), "y": ("1/3", "pi")}, {}, {}),
    "hyperbolic": ("cosh(x) - sinh(x/2) + tanh(3*x) - asinh(x)", {"x": (-3, 3)}, {}, {}),
    "inverse": ("atanh(x)^2 - acosh(x + 2) + erf(x) + erfc(3*x)", {"x": (-0.9, 0.9)}, {}, {}),
    "logarithms": ("x*log(x) + 1/x - sqrt(x) + x^1.5 - log(x + 1)", {"x": (0, 4)}, {}, {}),
    "powers": ("x^y + x/2 + y/8", {"x": (-2, 2), "y": (1, 3)}, {"integers": ["y"]}, {}),
    "gamma": ("gamma(x) + x^2/9", {"x": (0, None)}, {}, {}),
    "between poles": ("gamma(x) - x/3", {"x": (-2, -1)}, {}, {}),
    "across poles": ("lgamma(x) + x^2/4", {"x": (-6.5, 4)}, {}, {}),
    "factorial": ("sqrt(24 - gamma(x)) - x", {"x": (1, 9)}, {"integers": ["x"]}, {}),
    "sinc": ("sinc(x) - sinc(3*x - 4)/2", {"x": (-4, 6)}, {}, {}),
    "negated": ("-exp(-x^2)*sin(x)", {"x": (-2, 2)}, {}, {}),
    "steps": (
        co.floor(3 * X) / 4 - co.ceil(Y) + (X - 1) ** 2 + Y**2 + co.sign(X - Y),
        SQUARE,
        {},
        {},
    ),
    "remainder": ((X % 3 - 1) ** 2 + X / 7, {"x": (-7, 8)}, {}, {}),
    "oblique": (co.where(X + 2 * Y > 1, X**2 + Y**2, 3 + X * Y / 4), SQUARE, {}, {}),
    "isolated": (co.where((X == 1) | ~(Y < 1), X * Y, 4) + Y**2, SQUARE, {}, {}),
    "guarded": (
        co.where((X > 0) & (Y > X), X * co.log(X) + co.sqrt(Y - X), 1 + Y**2),
        SQUARE,
        {},
        {},
    ),
    "far branches": (co.where(X > 1, X**2 - 3 * X, X**4 + X), {"x": FREE}, {}, {}),
    "far steps": (co.floor(X) + co.ceil(X) ** 2 + X / 2, {"x": FREE}, {}, {}),
    "sum of jumps": (co.where(X > 0, co.log(X + 1), 1) + Y % 1 + Y**2 / 5, SQUARE, {}, {}),
    "no whole number": ("x", {"x": (0.2, 0.8)}, {"integers": ["x"]}, {}),
    "nowhere defined": ("log(x)", {"x": (-2, -1)}, {}, {}),
}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    path, files = tmp_path_factory.mktemp("fresh") / "fresh.cert", {}
    for name, (formula, variables, problem, search) in FRESH.items():
        problem = co.Problem(formula, variables, **problem)
        co.solve(problem, certificate=path, workers=1, atol=1e-3, **search)
        files[name] = path.read_bytes()
    return files


@pytest.fixture
def both(tmp_path):
    """The verdicts of this checker and of certopt's."""

    def verdicts(data):
        (tmp_path / "file.cert").write_bytes(data)
        return check(data), co.check(tmp_path / "file.cert")

    return verdicts


def opened(data):
    version, header, words = unpack(data)
    return version, header, list(struct.unpack(f"<{len(words) // 8}d", words))


def packed(version, header, words):
    contents = json.dumps(header).encode() + b"\n" + struct.pack(f"<{len(words)}d", *words)
    data = b"certopt certificate %d\n" % version + zlib.compress(contents)
    return data + hashlib.sha256(data).digest()


def text(value):
    return "{:x}/{:x}".format(*Fraction(value).as_integer_ratio())


def assert_valid(second, first):
    assert second.status == "valid", second.reason
    assert first.valid, first.reason
    # certopt rounds the bounds outward to doubles.
    assert second.lower == first.lower or first.lower < second.lower < math.nextafter(
        first.lower, math.inf
    )
    assert second.upper == first.upper or first.upper > second.upper > math.nextafter(
        first.upper, -math.inf
    )


def assert_invalid(second, first, reason=""):
    assert second.status == "invalid"
    assert reason in second.reason
    assert not first.valid


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_kept_certificates(path, both):
    data = path.read_bytes()
    header = unpack(data)[1]
    methods = {lemma["method"] for lemma in header["lemmas"]}
    if header["model"]["constraints"] or header.get("cover") or "cells" in methods:
        assert check(data).status == "unsupported"
    else:
        assert_valid(*both(data))


def test_fresh_certificates_are_valid_and_use_every_rule_and_operation(fresh, both):
    steps, operations = set(), set()
    for data in fresh.values():
        second, first = both(packed(*opened(data)))  # so packing alone spoils no forgery below
        assert_valid(second, first)
        steps |= set(second.steps)
        if second.steps:
            operations |= {node[0] for node in unpack(data)[1]["nodes"]}
    assert steps == {"combination", *(rule.__name__ for rule, _, _ in RULES.values())}
    assert operations == set(ARITY)


@pytest.mark.parametrize("name", [name for name in FRESH if not name.startswith("no")])
def test_a_raised_bound_is_rejected(name, fresh, both):
    version, header, words = opened(fresh[name])
    sign, key = (1, "lower") if header["model"]["sense"] == "min" else (-1, "upper")
    # Without a witness, only the lemmas can show that the claim is false.
    least = sign * number(header[key]) + Fraction(1, 100)
    header.update(witness=None, lower="-inf", upper="inf")
    header[key] = text(sign * least)
    assert_invalid(*both(packed(version, header, words)), "weaker than the claim")
    header["lemmas"][-1]["bound"] = text(least)
    assert_invalid(*both(packed(version, header, words)))


def test_damaged_steps_get_the_same_verdict(fresh, both):
    rng, rejected = random.Random(0), 0
    for name in ("tails", "piyavskii", "lipschitz", "integer", "face"):
        for _ in range(8):
            version, header, words = opened(fresh[name])
            i = rng.randrange(min(len(words), 100))
            words[i] += rng.choice([-1, 1, 0.5])
            second, first = both(packed(version, header, words))
            assert (second.status == "valid") == first.valid, (name, i, second, first.reason)
            rejected += not first.valid
    assert rejected >= 25  # some damage, such as to a centre, leaves a true proof


@pytest.mark.parametrize(
    "words",
    [
        [1, 0],
        [2, 1, 0],
        [3, 2, 0, 0],
        [3, 2, 0, 9],
        [4, 0],
        [5, 0],
        [-5, 0, 1, 0, 5, 1, 0],
        [-5, 0, 1, 1, -5, 1, 0],
        [6, 0],
        [7, 1, 0],
        [8, 2, 3, 1],
        [11, 2, 0, 0],
        [12, 1, 0],
        [13, 1, 0],
        [-1, 0, 1, 0, 5, 1, 0],
        [0, 0, 5, 1, 0, 1, 0],
    ],
    ids=str,
)
def test_no_rule_proves_a_false_bound_at_once(words, fresh, both):
    version, header, _ = opened(fresh["wave"])
    header.update(witness=None, lower="0/1", upper="inf")
    header["lemmas"][-1]["bound"] = "0/1"
    assert_invalid(*both(packed(version, header, words)))


@pytest.mark.parametrize("name", FORGED_JUMPS)
def test_forgeries_with_jumps_are_rejected(name, tmp_path):
    assert check(FORGED_JUMPS[name].certificate(tmp_path).content()).status == "invalid"


def add_to_last_node(header, operation):
    """Add 0·0 or 0/0 to the rewritten objective."""
    n, lemma = len(header["nodes"]), header["lemmas"][-1]
    header["nodes"] += [["const", [], "0/1"], [operation, [n, n], None]]
    header["nodes"] += [["add", [lemma["node"], n + 1], None]]
    lemma["node"] = n + 2


def swap_sine(header, _):
    next(node for node in header["nodes"] if node[0] == "sin")[0] = "cos"


def undefine(header, words):
    add_to_last_node(header, "div")
    words[:] = [1, 0]


# name: the certificate, the change to its header and words, and this checker's reason
FORGERIES = {
    "upper bound": ("wave", lambda h, _: h.update(upper=h["lower"]), "does not reach"),
    "no witness": ("wave", lambda h, _: h.update(witness=None), "without a witness"),
    "moved witness": ("wave", lambda h, _: h["witness"].update(point=["1/1"]), "does not reach"),
    "outside": ("wave", lambda h, _: h["witness"].update(point=["6/1"]), "above a bound"),
    "not whole": ("integer", lambda h, _: h["witness"].update(point=["0/1", "1/2"]), "not whole"),
    "undefined": ("logarithms", lambda h, _: h["witness"].update(point=["lo"]), "undefined"),
    "small box": ("wave", lambda h, _: h.update(box=[["-0x1.0p+0", "0x1.0p+0"]]), "contain"),
    "empty box": ("wave", lambda h, _: h.update(box=[["0x1.0p+0", "0x0.0p+0"]]), "contain"),
    "other function": ("wave", swap_sine, "rewriting"),
    "smaller domain": ("wave", undefine, "rewriting"),
    "lost term": ("sum", lambda h, _: h["lemmas"][-1]["terms"].pop(), "do not sum"),
    "word too many": ("wave", lambda _, w: w.append(0), "left over"),
    "word too few": ("wave", lambda _, w: w.pop(), "too soon"),
    "infinite word": ("wave", lambda _, w: w.append(math.inf), "not finite"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_forgeries_are_rejected(name, fresh, both):
    source, forge, reason = FORGERIES[name]
    version, header, words = opened(fresh[source])
    forge(header, words)
    assert_invalid(*both(packed(version, header, words)), reason)


def test_another_true_rewriting_is_accepted(fresh, both):
    version, header, words = opened(fresh["wave"])
    add_to_last_node(header, "mul")
    assert_valid(*both(packed(version, header, words)))


def test_only_version_2_refuses_an_unknown_key(fresh, both):
    _, header, words = opened(fresh["wave"])
    header["more"] = 1
    assert_valid(*both(packed(1, header, words)))
    assert_invalid(*both(packed(2, header, words)))


def test_damaged_files_are_rejected(fresh, both):
    data = fresh["powers"]
    for damaged in (b"", data[:-1], data[:40] + data[41:], packed(1, *opened(data)[1:])):
        assert_invalid(*both(damaged))


def at_point(operation, x, y=None):
    """A ball around the value of an operation, which is not finite where that is undefined."""
    match operation:
        case "add" | "sub" | "mul":
            return getattr(x, f"__{operation}__")(y)
        case "div":
            return x / y
        case "pow" | "pown" | "powi":
            undefined = operation == "pow" and (x < 0 or x == 0 == y)
            return arb.nan() if undefined else x**y
        case "min" | "max":
            return min(x, y) if operation == "min" else max(x, y)
        case "atan2":
            return arb.nan() if x == 0 == y else arb.atan2(x, y)
        case "less_than" | "equal":
            return arb(int(x < y if operation == "less_than" else x == y))
        case "sign":
            return x.sgn()
        case "neg":
            return -x
        case "abs":
            return abs(x)
        case "xlogx":
            return x * x.log()
        case "lgamma":
            return abs(x.gamma()).log()
        case "sinc":
            return x.sinc_pi()
    return getattr(x, operation)()


@pytest.mark.parametrize("operation", [name for name, arity in ARITY.items() if arity in (1, 2)])
def test_an_enclosure_holds_the_values_of_its_operation(operation):
    rng = random.Random(operation)
    marks = [-1e15, -7, -3, -2, -1.5, -1, -0.3, -1e-300, 0, 1e-300, 0.3, 0.5, 1, 1.5, 2, 3, 7, 1e15]
    ends = [-math.inf, *marks, math.inf]
    for _ in range(300):
        at = [rng.choice(marks) for _ in range(ARITY[operation])]
        arguments = [
            intervals.Interval(
                arb(rng.choice([a, rng.choice([e for e in ends if e <= a])])),
                arb(rng.choice([a, rng.choice([e for e in ends if e >= a])])),
            )
            for a in at
        ]
        k = [rng.randint(-3, 4)] if operation == "powi" else []
        with intervals.precision(64):
            enclosure, decoration = intervals.apply(operation, *arguments, *k)
        with intervals.precision(2000):
            value = at_point(operation, *map(arb, at + k))
        if value.is_finite():
            assert decoration != intervals.EMPTY, (at, arguments)
            assert not (value < enclosure.lo or value > enclosure.hi), (at, arguments)
        else:
            assert decoration <= intervals.PARTIAL, (at, arguments)
