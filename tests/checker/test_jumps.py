"""Rule 14, and HC4 through conditionals, on graphs that no front end would build."""

import math
import random
from contextlib import suppress
from fractions import Fraction

import oracle
import pytest
from certificate_files import Certificate, header, variables
from forged_jumps import cases, x
from forgeries import CLOSE, on
from second_checker.checker import check as second_check

import certopt as co
from certopt.certificate.description import number_text, read_model
from certopt.checker import engines
from certopt.checker.reading import Invalid
from certopt.checker.rules.cases import _switches
from certopt.checker.rules.table import RULES
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject
from certopt.primitives.jumps import SWITCHES
from certopt.primitives.table import PRIMITIVES

OPERATIONS = [
    *sorted(SWITCHES),
    *["where"] * 5,
    *["add", "sub", "mul"] * 2,
    "div",
    "sqrt",
    "log",
    "max",
]
MARKS = [k / 2 for k in range(-4, 5)]


def random_lemma(rng):
    """A function of two variables, with any node as a test; a point; and its exact value there."""
    while True:
        nodes = [*variables(2), ["const", [], "0/1"], ["const", [], "1/2"]]
        for op in rng.choices(OPERATIONS, k=rng.randint(2, 8)):
            args = [len(nodes) - 1, *rng.choices(range(len(nodes)), k=PRIMITIVES[op].arity - 1)]
            nodes.append([op, rng.sample(args, len(args)), None])
        nodes.append([rng.choice(["add", "sub"]), [len(nodes) - 1, rng.randrange(2)], None])
        head = header(nodes, len(nodes) - 1, 0, (-math.inf, math.inf), terms=[0, 1])
        model = read_model(head["model"])
        point = [rng.choice(MARKS) + rng.choice([0, 0, 2.0**-40, -(2.0**-40), 0.3]) for _ in "xy"]
        value = oracle.value(model.graph, model.objective, point)
        if isinstance(value, Fraction) and any(op in SWITCHES for op, _, _ in nodes):
            return head, point, value


def random_tree(rng, switches, box, place=1, states=None):
    """The entries of a well-formed tree of cases."""
    states, k, split = states or {}, rng.randrange(switches), rng.randint(-2, 1)
    lo, hi = states.get(k, (-math.inf, math.inf))
    if place < 8 and lo <= split < hi and rng.random() < 0.8:
        lower = random_tree(rng, switches, box, 2 * place, states | {k: (lo, split)})
        upper = random_tree(rng, switches, box, 2 * place + 1, states | {k: (split + 1, hi)})
        return [place, k, split, 0, 0, *lower, *upper]
    centre = [rng.choice([*filter(math.isfinite, side), rng.choice(MARKS)]) for side in box]
    return [place, k, rng.choice([0, 0, 1, -1, rng.uniform(-2, 2)]), *centre]


def steps_that_lose(point, rng, code, switches):
    """Each closes a box that holds the point, or keeps a part of it without the point."""
    for _ in range(6):
        reach = [0, 2.0**-40, 0.25, 1, math.inf]
        box = [(c - rng.choice(reach), c + rng.choice(reach)) for c in point]
        kept, i = list(box), rng.randrange(2)
        below, above = (math.nextafter(point[i], toward) for toward in (-math.inf, math.inf))
        kept[i] = rng.choice([(box[i][0], below), (above, box[i][1])])
        narrows = kept[i][0] <= kept[i][1] and rng.random() < 0.5
        given = random_tree(rng, switches, box) if code == 14 else []
        yield engines.row([narrows, *(end for side in kept + box for end in side), *given])


def confirmed(s, code, rows):
    """How many steps the quick arithmetic confirms, and how many mpmath does."""
    precise = 0
    for row in rows:
        with suppress(Invalid):
            precise += sum(RULES[code].replay(engines.Precise(s, 128), [row]))
    return sum(RULES[code].replay(engines.Quick(s), rows)), precise


@pytest.mark.parametrize("code", [4, 14])
def test_no_step_loses_a_point_below_the_bound(code, seeds=range(50)):
    with_true_bound = [0, 0]
    for seed in seeds:
        rng = random.Random(seed)
        head, point, value = random_lemma(rng)
        statement, (lemma,) = Statement(head | {"file_bytes": 1000}), head["lemmas"]
        above, below = (
            Subject(statement, lemma | {"bound": number_text(value + gap)})
            for gap in (Fraction(1, 2**70), Fraction(-1, 8))
        )
        rows = list(steps_that_lose(point, rng, code, len(_switches(above))))
        assert confirmed(above, code, rows) == (0, 0), seed
        if seed % 5 == 0:
            with_true_bound = list(
                map(sum, zip(with_true_bound, confirmed(below, code, rows), strict=True))
            )
    # So it is the point that stops these steps, and not the way that they are written.
    assert min(with_true_bound) >= len(seeds) / 5


def test_cases_prove_what_no_closed_box_can(tmp_path):
    certificate = Certificate(tmp_path, on(x - co.floor(x), 0, 1.5), time_limit=0)
    words = cases((1, 0, 0, 0), (2, 0, 0, 0), (3, 0, 0, 1))
    assert certificate.claim(0, words).check().rules == {"cases": 1}
    assert not certificate.claim(0, CLOSE).check()
    certificate.first_line = b"certopt certificate 1\n"
    assert not certificate.claim(0, words).check()


def test_a_case_that_a_jump_in_a_branch_contradicts_holds_no_point(tmp_path):
    """Only the frozen form reaches this bound, and it does not apply where the ceiling is at least 2."""
    problem = on(co.where(co.sin(40 * x) > 0, co.ceil(x / 4), 1) + x**2 - 5 * x, 2, 3)
    certificate = Certificate(tmp_path, problem, time_limit=0)
    k = [op for op, _, _ in certificate.header["nodes"] if op in SWITCHES].index("ceil")
    words = cases((1, k, 1, 0), (2, 0, 0, 2.5), (3, 0, 0, 2.5))
    assert certificate.claim(-5.75, words).check() and co.check(certificate.path, engine="mpmath")
    assert second_check(certificate.content()).status == "valid"


def test_a_constraint_is_empty_where_a_branch_of_the_objective_shares_its_node(tmp_path):
    problem = on(co.where(x > 0, co.sqrt(x), -1), -2, -1, co.sqrt(x) <= 1)
    certificate = Certificate(tmp_path, problem, time_limit=0).claim(5, CLOSE)
    assert certificate.check()
    assert co.check(certificate.path, engine="mpmath")


@pytest.mark.parametrize(
    ("point", "is_valid"), [(Fraction(1, 3), True), (1 / 3, False), (-1, False)]
)
def test_a_witness_takes_its_branch_exactly(point, is_valid, tmp_path):
    problem = on(co.where(3 * x == 1, 0, co.sqrt(x - 0.5) + 1), -1, 1)
    certificate = Certificate(tmp_path, problem, time_limit=0).claim(-math.inf, [])
    witness = dict.fromkeys(["unknowns", "equations", "radii", "inverse"], ())
    witness |= {"point": [number_text(point)], "precision": 53}
    certificate.header |= {"upper": number_text(9), "witness": witness}
    assert certificate.check().valid == is_valid
