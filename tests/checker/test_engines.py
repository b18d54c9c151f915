"""Batches must not make a small file costly, and no step that either engine confirms is false."""

import json
import math
import random
import tracemalloc
import zlib
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from certificate_files import header, sealed, variables
from forgeries import CLOSE, CUT, LINEAR, TAILS

import certopt as co
from certopt.certificate.description import number_text
from certopt.certificate.writer import FIRST_LINE
from certopt.checker import allowance, engines
from certopt.checker.methods import cells
from certopt.checker.operations import OPERATIONS
from certopt.checker.quick import program
from certopt.checker.reading import Invalid
from certopt.checker.rules import tails
from certopt.checker.rules.table import RULES
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject, thin
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import double_up


def summed(nodes, terms):
    """Adds nodes for the sum of the terms, and returns the last."""
    total, *rest = terms
    for term in rest:
        nodes.append(["add", [total, term], None])
        total = len(nodes) - 1
    return total


def written(folder, head, words):
    line = head if isinstance(head, bytes) else json.dumps(head).encode()
    body = zlib.compress(line + b"\n" + np.array(words, "<f8").tobytes(), 1)
    (folder / "made.cert").write_bytes(sealed(FIRST_LINE + body))
    return folder / "made.cert"


def slices(count, leaf):
    """A tree that cuts the first variable at count - 1 points between 0 and 1."""
    return [word for k in range(1, count) for word in (CUT, 0, k / count, *leaf)] + leaf


def many_lines(n, m):
    nodes = variables(n)
    f, lines = summed(nodes, range(n)), 2 * (2 * n + 1) * (m + 1)
    triples = [word for line in range(lines) for word in (line, 0, 1)]
    words = [LINEAR, 2 * n + len(triples), *[0] * 2 * n, *triples]
    return header(nodes, f, 0, constraints=[0] * m), words


def many_slopes(n, m, steps, triples=(0, 0, 1), used=0):
    """Each constraint is the objective again, so the slopes far outnumber the nodes."""
    nodes = variables(n)
    f = summed(nodes, range(n))
    leaf = [LINEAR, 2 * n + len(triples), *[0] * 2 * n, *triples]
    each = [word for j in range(1 + used) for word in (0, j, 1)]
    first = [CUT, 0, 2**-20, LINEAR, 2 * n + len(each), *[0] * 2 * n, *each]
    return header(nodes, f, 0, constraints=[f] * m), first + slices(steps, leaf)


def many_tails(n):
    nodes = [*variables(n), ["const", [], "0/1"]]
    head = header(nodes, n, 0, (-math.inf, math.inf), terms=list(range(n)))
    ends = [word for i in range(n) for word in (i, -2, n + i, 2)]
    return head, [-TAILS, 1 + n, 1, *[1] * n, 2 * n, *ends, *CLOSE]


def many_children(children, depth):
    """Each child's message is about the hub, whose boxes are halved in the last variable alone."""
    n = children + 2
    nodes = [*variables(n), ["mul", [n - 2, n - 1], None]]
    nodes += [["mul", [i, n - 2], None] for i in range(children)]
    terms = [*range(n + 1, n + 1 + children), n, n - 1]
    f, boxes, cells = summed(nodes, terms), [-1], [0, 0, -1]
    for _ in range(depth):
        boxes, cells = [1, *boxes, *boxes], [0, 0, 0, *cells, *cells]
    words = [*range(n), *[-1, 0, 0, 0, -1] * children, *boxes, 0, *cells, -1, 0, 0, -1]
    return header(nodes, f, 0, method="cells", terms=terms), words


@pytest.mark.parametrize(
    ("made", "is_valid"),
    [
        (lambda: many_lines(20, 30), True),
        (lambda: many_slopes(12, 30, 200, (), used=30), False),
        (lambda: many_slopes(16, 30, 60, used=30), True),
        (lambda: many_slopes(200, 400, 1), True),
        (lambda: many_tails(600), True),
        (lambda: many_children(100, 11), True),
    ],
    ids=["lines", "steps with no lines", "slopes", "unused slopes", "pieces of tails", "children"],
)
def test_memory_does_not_grow_with_a_product_of_two_counts(made, is_valid, tmp_path, monkeypatch):
    """The sizes of batches are scaled down, so that small files show the growth."""
    monkeypatch.setattr(program, "_MOST_STORED", 2**14)
    monkeypatch.setattr(cells, "BATCH_BYTES", 2**16)
    path = written(tmp_path, *made())
    tracemalloc.start()
    try:
        verdict = co.check(path, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert verdict.valid == is_valid and "malformed" not in verdict.reason
    assert peak < 4_500_000


def test_a_relaxation_with_too_many_slopes_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(allowance, "MOST_NODES", 2000)
    assert co.check(written(tmp_path, *many_slopes(40, 30, 1, used=20)), workers=1)
    verdict = co.check(written(tmp_path, *many_slopes(40, 30, 1, used=30)), workers=1)
    assert "a relaxation is too large for its file" in verdict.reason


@pytest.mark.parametrize("engine", engines.ENGINES)
@pytest.mark.parametrize("claim", [1.0, math.nextafter(1, 2)])
def test_huge_offsets_may_cancel_in_a_message(engine, claim, tmp_path):
    """The second bag's ceiling is 1 + 2^200 - 2^200."""
    nodes, huge = [*variables(2), ["mul", [0, 1], None], ["add", [2, 1], None]], 2.0**200
    head = header(nodes, 3, claim, (1.0, 2.0), method="cells", terms=[2, 1])
    words = [0, 1, -1, -huge, huge, huge, -1, -1, huge, claim, -1]
    assert co.check(written(tmp_path, head, words), engine=engine).valid == (claim == 1)


def false_tails(steps):
    nodes = [*variables(2), ["powi", [0], 2], ["powi", [1], 2], ["sub", [3, 2], None]]
    nodes += [["abs", [4], None]]
    leaf = [TAILS, 3, 1, 1, 1]
    words = [word for k in range(steps) for word in (CUT, 0, k, *leaf)] + leaf
    return header(nodes, 5, 1, (-math.inf, math.inf)), words


def test_a_false_step_is_refused_before_the_rest_of_its_batch_is_tried(tmp_path, monkeypatch):
    proves, tried = tails._proves, set()
    monkeypatch.setattr(tails, "_MOST_PIECES", 16)
    monkeypatch.setattr(tails, "_proves", lambda e, x: tried.add(x.box[0]) or proves(e, x))
    assert "tails are not proved" in co.check(written(tmp_path, *false_tails(9)), workers=1).reason
    assert len(tried) == 1


@pytest.mark.parametrize("engine", engines.ENGINES)
@pytest.mark.parametrize("gap", [Fraction(1, 2**80), Fraction(1, 2**2000), -Fraction(1, 2**2000)])
def test_a_relaxation_is_not_limited_to_doubles(engine, gap, tmp_path):
    nodes = [*variables(1), ["const", [], "1/3"], ["mul", [0, 1], None], ["sub", [2, 1], None]]
    path = written(tmp_path, header(nodes, 3, -gap, (1.0, 2.0)), [LINEAR, 5, 2, 2, 0, 0, 1])
    assert co.check(path, engine=engine, workers=1).valid == (gap > 0)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b'"lower"', b'"lower": "inf", "lower"', "repeats a key"),
        (b'"sense"', b'"sense": "max", "sense"', "repeats a key"),
        (b'"words": 0', b'"words": true', "not an integer"),
        (b"{", b"\xef\xbb\xbf{", "malformed"),
    ],
)
def test_a_header_must_be_as_specified(old, new, reason, tmp_path):
    line = json.dumps(header(variables(1), 0, 0)).encode()
    assert co.check(written(tmp_path, line, [1, 0]), workers=1)
    assert reason in co.check(written(tmp_path, line.replace(old, new, 1), [1, 0])).reason


def number(rng):
    hard = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, 5e-324, -1e-300, 1e160, -1e300, 700.0]
    return rng.choice(hard) if rng.random() < 0.4 else rng.uniform(-3, 3)


def false_lemma(rng):
    """A random function of two variables, and a point at which it is just below the bound."""
    operations = [op for op, entry in OPERATIONS.items() if entry.arity and entry.in_files]
    operations += ["add", "mul"] * 8
    while True:
        nodes, point = [*variables(2), ["const", [], "1/3"]], [number(rng), number(rng)]
        for op in rng.choices(operations, k=rng.randint(1, 6)):
            args = [len(nodes) - 1, *rng.choices(range(len(nodes)), k=OPERATIONS[op].arity - 1)]
            nodes.append([op, rng.sample(args, len(args)), rng.randint(-2, 4)])
        head = header(nodes, len(nodes) - 1, 0, (-math.inf, math.inf), terms=[0, 1])
        statement, (lemma,) = Statement(head | {"file_bytes": 1000}), head["lemmas"]
        s = Subject(statement, lemma)
        values, decoration = s.evaluate(s.roots, thin(point))
        if decoration <= DEFINED and math.isfinite(value := double_up(values[s.roots[0]][1])):
            bound = Fraction(value) + Fraction(1, 2**1100)
            return Subject(statement, lemma | {"bound": number_text(bound)}), point


@pytest.mark.parametrize("seed", range(12))
def test_no_step_closes_a_box_that_holds_a_point_below_the_bound(seed):
    rng = random.Random(seed)
    s, point = false_lemma(rng)
    for code in (1, 2, 3, 4, 9, 10, 11):
        rows = []
        for _ in range(8):
            reach = [0, 1e-9, 0.01, 1, math.inf]
            box = [end for x in point for end in (x - rng.choice(reach), x + rng.choice(reach))]
            centre = [x if math.isfinite(x) else y for x, y in zip(box[::2], point, strict=True)]
            alphas = [abs(number(rng)), rng.randrange(2)]
            line = [*centre, *point, 0, 0, number(rng), 0, 1, abs(number(rng))]
            given = {2: centre, 3: centre + alphas, 9: line, 10: point + alphas, 11: [0, *centre]}
            rows.append(engines.row([0] * 5 + box + given.get(code, [])))
        assert not any(RULES[code].replay(engines.Quick(s), rows))
        for row in rows:
            with suppress(Invalid):
                assert not any(RULES[code].replay(engines.Precise(s, 128), [row]))
