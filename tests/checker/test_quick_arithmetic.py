"""The quick arithmetic holds the true values, and is tight enough to replay the solver."""

import ast
import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from itf1788 import ENTIRE, FORWARD, REVERSE, vectors
from mpmath.libmp import from_float, mpf_add
from operations import FUNCTIONS, NARROWINGS, Operation, enclose, random_boxes

from certopt.checker import quick
from certopt.checker.engines import doubles, row
from certopt.checker.operations import OPERATIONS
from certopt.checker.quick import constants, intervals, jumps, pairs
from certopt.checker.quick.elementary import ANGLE_REACH, ERF_REACH, EXP_REACH, _power_of_two
from certopt.checker.quick.pairs import Pair
from certopt.checker.quick.program import Program
from certopt.checker.rules.hc4 import _root
from certopt.checker.subject import paired
from certopt.primitives.jumps import SWITCHES
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import EMPTY, PARTIAL, SMOOTH
from certopt.reference.ends import ONE, ZERO, from_doubles, from_ratio, less, to_fraction

# Enough for a sum of any two pairs to be exact.
BITS = 2300
KERNELS = [x for x in [*FUNCTIONS, *NARROWINGS] if x.op not in ("at_least", "at_most")]
RATIONAL = {"add", "sub", "mul", "div", "sqrt", "factor", "whole"}
# Where a kernel changes its method. A tail puts the number on either side.
EDGES = [EXP_REACH, EXP_REACH / 2, ERF_REACH, ANGLE_REACH, pairs.SMALL, 1 / pairs.SMALL, 2.0**1000]
EDGES += [1.0, 0.75, 1.5, 1 / 256, 1 / 128, 2.0**52]
every_kernel = pytest.mark.parametrize("operation", KERNELS, ids=str)


def with_tails(heads, rng):
    """Proper intervals of pairs near these doubles. A third have no tail, and some a tiny one."""
    scale = rng.choice([0, 0, 1, 1, 1, 2.0**-60, 2.0**-900], heads.shape)
    tails = np.where(np.abs(heads) < 1e308, heads * 2.0**-54 * scale, 0)
    tails = np.where(heads + tails == heads, tails * rng.uniform(-1, 1, heads.shape), 0)
    return Pair(heads, np.where(heads[0] == heads[1], np.sort(tails, axis=0), tails))


def exactly(x):
    """Intervals of pairs, as mpmath's."""
    assert (x.head + x.tail == x.head).all() and np.isfinite(x.tail).all()
    rows = zip(x.head.tolist(), x.tail.tolist(), strict=True)
    ends = [[mpf_add(*map(from_float, pair)) for pair in zip(*own, strict=True)] for own in rows]
    return list(zip(*ends, strict=True))


def run(operation, operands):
    setting = [] if operation.k is None else [operation.k]
    count = operands[0].head.shape[1]
    if operation.op == "where":
        setting = [np.full((3, count), SMOOTH)]
    value, decorations = jumps.OPERATIONS[operation.op](*setting, *operands)
    return value, [SMOOTH] * count if decorations is None else decorations.tolist()


def on_mpmath(operation, box, bits):
    a = Arithmetic(bits)
    value = getattr(a, operation.op)(*box, *([] if operation.k is None else [operation.k]))
    return value, a.decoration


def ordinary_boxes(arity, count, rng):
    starts = rng.normal(size=(count, arity)) * rng.choice([0.01, 0.5, 3, 30], (count, 1))
    widths = rng.choice([0, 1e-9, 0.1, 2], (count, arity)) * rng.random((count, arity))
    return np.stack((starts, starts + widths), axis=2).tolist()


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def test_every_operation_has_a_kernel():
    assert OPERATIONS.keys() - jumps.OPERATIONS.keys() == {"var", "const", "pi"}
    assert {x.op for x in KERNELS} == jumps.OPERATIONS.keys()


@every_kernel
def test_it_holds_the_range_that_mpmath_finds(operation, seed=0, count=400):
    rng = np.random.default_rng(seed)
    boxes = random_boxes(operation.arity, count, seed) + ordinary_boxes(operation.arity, count, rng)
    boxes += [[(sign * x, sign * x)] * operation.arity for x in EDGES for sign in (1, -1) * 4]
    operands = [with_tails(np.array(sides).T, rng) for sides in zip(*boxes, strict=True)]
    assert_holds(operation, operands)


def assert_holds(operation, operands):
    value, decorations = run(operation, operands)
    given = zip(*map(exactly, operands), strict=True)
    for box, (lo, hi), decoration in zip(given, exactly(value), decorations, strict=True):
        # More bits only where fewer cannot show it, as for sin x <= x at a tiny x.
        for bits in (BITS,) if operation.op in RATIONAL else (160, BITS, 2 * BITS):
            (least, most), true_decoration = on_mpmath(operation, box, bits)
            holds = true_decoration == EMPTY or not (less(least, lo) or less(hi, most))
            if holds:
                break
        assert holds, box
        assert true_decoration == EMPTY or true_decoration <= decoration < EMPTY, box
        assert true_decoration != EMPTY or decoration >= PARTIAL or operation in NARROWINGS, box


@pytest.mark.parametrize(
    ("op", "step", "first", "last"),
    [
        ("exp", np.log(2) / 256, -3, 3), ("exp", np.log(2) / 256, -261_000, 261_000),
        ("log", 1 / 256, 191, 385), ("atan", 1 / 128, 0, 128), ("erf", 1 / 64, 0, 3),
        ("erfc", 1 / 64, 1600, 1665), ("sin", np.pi / 512, -3, 3), ("cos", np.pi / 512, 0, 2**39),
    ],
)  # fmt: skip
def test_it_holds_midway_between_entries_of_a_table(op, step, first, last):
    """There the series is at its worst, and more so with the longest tail."""
    rng = np.random.default_rng(2)
    heads = (rng.integers(first, last, 40) + rng.uniform(0.499, 0.501, 40)) * step
    x = pairs.two_sum(heads, np.spacing(heads) * rng.choice([-0.5, 0.5], 40))
    assert_holds(Operation(op), [Pair(*(np.tile(part, (2, 1)) for part in x))])


@pytest.mark.parametrize("op", ["sin", "cos", "tan"])
def test_it_finds_a_turn_or_a_pole_between_neighbouring_pairs(op):
    a, counts = Arithmetic(200), (2 ** np.random.default_rng(3).uniform(0, 31, 60)).astype(int)
    turns = [a.mul(a.pi(), from_ratio(k, 2, 200)) for k in [*counts.tolist(), -1, -2, -3]]
    x = Pair(*map(np.hstack, zip(*map(constants.enclose, turns), strict=True)))
    for ends in ([0, 1], [0, 0], [1, 1]):
        assert_holds(Operation(op), [x.at(ends)])


@pytest.mark.parametrize("op", sorted(SWITCHES))
def test_a_jump_is_exact_where_only_a_tail_decides_it(op):
    heads = [-(2.0**60), -1.0, 0.0, 0.5, 1.0, 2.0**60]
    tails = [-1.5, -1.0, -(2.0**-70), 0.0, 2.0**-70, 1.0]
    ends = [(head, tail) for head in heads for tail in tails if head + tail == head]
    sides = list(itertools.combinations_with_replacement(ends, 2))
    boxes = list(itertools.product(sides, repeat=Operation(op).arity))
    boxes = boxes[:: 1 + len(boxes) // 3000]
    operands = [Pair(*np.array(own).T) for own in zip(*boxes, strict=True)]
    value, decorations = run(Operation(op), operands)
    expected = [
        on_mpmath(Operation(op), box, BITS) for box in zip(*map(exactly, operands), strict=True)
    ]
    assert list(zip(exactly(value), decorations, strict=True)) == expected


def test_a_conditional_treats_every_decoration_as_mpmath_does():
    tests = [(0.0, 0.25), (0.0, 0.5), (0.5, 1.0), (1.0, 1.0)]
    rows = list(itertools.product(tests, itertools.product(range(EMPTY + 1), repeat=3)))
    sides = [[test for test, _ in rows], [(1.0, 3.0)] * len(rows), [(2.0, 4.0)] * len(rows)]
    operands = [Pair(np.transpose(own), np.zeros((2, len(rows)))) for own in sides]
    value, decorations = jumps.where(np.transpose([own for _, own in rows]), *operands)
    for (test, inherited), *found in zip(rows, exactly(value), decorations, strict=True):
        a = Arithmetic(BITS)
        expected = a.where(from_doubles(*test), from_doubles(1, 3), from_doubles(2, 4), inherited)
        assert found == [expected, a.decoration], (test, inherited)


def test_powers_of_two_do_not_depend_on_the_width_of_numpys_default_integer():
    exponents = np.array([-300, 300], dtype=np.int32)
    assert _power_of_two(exponents).tolist() == [2.0**-300, 2.0**300]


@every_kernel
def test_it_is_nearly_always_inside_the_solvers_enclosure(operation):
    boxes = ordinary_boxes(operation.arity, 2000, np.random.default_rng(1))
    heads = [np.array(sides).T for sides in zip(*boxes, strict=True)]
    value, decorations = run(operation, [Pair(x, np.zeros_like(x)) for x in heads])
    ends = pairs.to_double(value, intervals.OUTWARD).T.tolist()
    solvers = enclose("fast", operation.tape(), boxes)
    wider = [
        decoration > theirs or lo < least or most < hi
        for (lo, hi), decoration, (least, most, theirs) in zip(
            ends, decorations, solvers, strict=True
        )
        # Near overflow and underflow it is coarse.
        if all(x == 0 or 1e-230 < abs(x) < 1e300 for x in (least, most)) and least != most
    ]
    assert sum(wider) <= 0.005 * len(boxes)


@pytest.mark.parametrize(
    ("op", "box", "value"),
    [
        ("add", [0.5, 0.25], 0.75), ("mul", [3, 0.5], 1.5), ("div", [3, 4], 0.75),
        ("sqrt", [6.25], 2.5), ("exp", [0], 1), ("log", [1], 0), ("sin", [0], 0), ("cos", [0], 1),
        ("tan", [0], 0), ("atan", [0], 0), ("asin", [0], 0), ("acos", [1], 0), ("sinh", [0], 0),
        ("cosh", [0], 1), ("tanh", [0], 0), ("asinh", [0], 0), ("acosh", [1], 0), ("atanh", [0], 0),
        ("erf", [0], 0), ("erfc", [0], 1), ("pow", [1, 0.3], 1), ("xlogx", [1], 0),
    ],
)  # fmt: skip
def test_it_is_exact_where_the_solver_is(op, box, value):
    operands = [Pair(np.full((2, 1), float(x)), np.zeros((2, 1))) for x in box]
    assert exactly(run(Operation(op), operands)[0]) == [from_doubles(value, value)]


@pytest.mark.parametrize(
    ("table", "function"),
    [
        (constants.powers_of_two, lambda a, j: a.pow(from_doubles(2, 2), from_ratio(j, 256, 200))),
        (constants.logarithms, lambda a, j: a.log(from_ratio(192 + j, 256, 200))),
        (constants.arctangents, lambda a, j: a.atan(from_ratio(j, 128, 200))),
        (constants.sines, lambda a, j: a.sin(a.mul(a.pi(), from_ratio(j, 512, 200)))),
    ],
)
def test_the_tables_are_as_accurate_as_the_proof_assumes(table, function):
    for j, (head, tail) in enumerate(zip(*table(), strict=True)):
        value = to_fraction(function(Arithmetic(200), j)[0])
        error = abs(Fraction(head) + Fraction(tail) - value)
        assert error <= abs(value) / 2**103 + Fraction(1, 2**190) and head + tail == head


def itf1788_formula(name, k):
    """Its results are the operation's, and then 1 if that is empty."""

    def formula(a, numbers):
        first, second, third = paired(numbers)
        op, own = FORWARD[name.partition("Rev")[0]]
        if name.startswith("mulRev"):
            value = a.factor(third, second, first)
        elif name in REVERSE and op == "powi":
            value = a.meet(second, _root(a, first, second, own or k))
        elif name in REVERSE:
            value = a.meet(second, OPERATIONS[op].preimages[0](a, first, second))
        elif op == "powi":
            value = a.powi(first, own or k)
        else:
            value = getattr(a, op)(*(first, second)[: Operation(op).arity])
        return [value, a.choose(a.decoration >= EMPTY, (ONE, ONE), (ZERO, ZERO))]

    return formula


@pytest.mark.parametrize("name", [*FORWARD, *REVERSE])
def test_it_holds_the_results_of_itf1788(name):
    if name not in vectors():
        pytest.skip(f"the standard has no bare vector for {name}")
    for k, cases in vectors()[name].items():
        rows = [row(np.ravel([*box, ENTIRE, ENTIRE][:3])) for box, _ in cases]
        results = Program(itf1788_formula(name, k), 6).run(rows)
        for (box, pieces), result in zip(cases, results, strict=True):
            lo, hi, is_empty, _ = doubles(result)
            assert all(not is_empty and lo <= a and b <= hi for a, b in pieces), (k, box)


def test_a_formula_cannot_branch_on_its_numbers():
    with pytest.raises(NotImplementedError, match="branch"):
        Program(lambda a, x: [(x[0], x[0])] if a.less(x[0], ZERO) else [], 1)
    with pytest.raises(NotImplementedError, match="compare"):
        Program(lambda a, x: [(x[0], x[0])] * (x[0] == ZERO), 1)
    with pytest.raises(NotImplementedError, match="constant"):
        Program(lambda a, x: [a.add((x[0], x[0]), from_ratio(1, 3, 128))], 1)


def test_rows_stay_apart_across_blocks_and_calls():
    """Wide levels are cut into several calls, and many rows into several blocks."""

    def formula(a, numbers):
        a.require(a.less(ZERO, numbers[0]), "")
        return [a.mul((x, x), from_doubles(k, k)) for k, x in enumerate(numbers)]

    table = np.random.default_rng(0).integers(-9, 99, (9000, 7)).astype(float)
    for given, result in zip(table, Program(formula, 7).run(map(row, table)), strict=True):
        expected = tuple((given * range(7)).repeat(2)) if given[0] > 0 else None
        assert (result and doubles(result)) == expected


def test_it_calls_nothing_of_libm():
    """NumPy's exact operations, sqrt among them, and its handling of arrays."""
    exact = {
        "abs",
        "sqrt",
        "copysign",
        "sign",
        "minimum",
        "maximum",
        "isfinite",
        "greater",
        "divmod",
        "inf",
    }
    arrays = {"array", "concatenate", "empty", "errstate", "float64", "frombuffer", "hstack"}
    arrays |= {"int64", "intp", "ones_like", "s_", "tile", "uint8", "unique", "where", "zeros"}
    for path in Path(quick.__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        used = {
            f"{node.value.id}.{node.attr}"
            for node in nodes
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("np", "math")
        }
        assert used <= {f"np.{name}" for name in exact | arrays | {"zeros_like", "shape"}}, (
            path.name
        )
        powers = [x for x in nodes if isinstance(x, ast.BinOp) and isinstance(x.op, ast.Pow)]
        assert all(x.left.value == 2 for x in powers), path.name
