"""False proofs by reductions, scales and divisibility, each with one flaw.

Each names a point that disproves its claim, and an error in the checker that would let it through.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from forgeries import CLOSE, CUT, HC4

import certopt as co
from certopt.certificate.description import describe_model, describe_nodes, number_text
from certopt.certificate.writer import packed
from certopt.model.graph import Graph

INF = float("inf")
SCALES, DIVISIBILITY = 16, 17
LINE, HALF, UNIT, BOTH, ORIGIN, ONE = (-INF, INF), (0, INF), (0, 1), (-1, 1), (0, 0), (1, 1)
_FORMULAS = ("node", "replacement", "period", "objective")


class Forged(NamedTuple):
    """In the variables x and y, or x alone. `reduced` has what the steps are said to lead to."""

    f: str
    sides: list
    claim: float
    at: tuple
    reason: str
    # The file, a piece of its source, and a weaker piece. By default its `require` is dropped.
    error: tuple = ()
    steps: tuple = ()
    reduced: dict = {}  # noqa: RUF012
    words: list = CLOSE
    constraints: tuple = ()
    integers: str = ""
    eq_tol: float = 0

    def problem(self, f=None, constraints=None):
        return co.Problem(
            f or self.f,
            dict(zip("xy", self.sides, strict=False)),
            constraints=self.constraints if constraints is None else constraints,
            integers=list(self.integers),
        )

    def write(self, path, version=2):
        graph, model = Graph(), self.problem()._model

        def roots(f, constraints=()):
            own = self.problem(f, constraints)._model
            return graph.include(own.graph, own.roots)

        def step_record(step):
            nodes = {key: roots(step[key])[0] for key in _FORMULAS if key in step}
            return step | nodes | {"nodes": [roots(u)[0] for u in step.get("nodes", ())]}

        f, *constraints = graph.include(model.graph, model.roots)
        own = {"f": self.f, "constraints": self.constraints, "sides": self.sides} | self.reduced
        node, *restated = roots(own["f"], own["constraints"])
        reduction = {
            "objective": f,
            "steps": list(map(step_record, self.steps)),
            "constraints": restated,
            "box": _box(own["sides"]),
            "integers": ["xy".index(name) for name in own.get("integers", self.integers)],
        }
        lemma = {"node": node, "constraints": list(range(len(constraints))), "terms": []}
        header = {
            "model": describe_model(model),
            "nodes": describe_nodes(graph, range(len(graph)))[0],
            "constraints": [[g, "constraint", j] for j, g in enumerate(constraints)],
            "box": _box(self.sides),
            "reduction": reduction if self.steps else None,
            "lemmas": [
                lemma | {"method": "tree", "bound": number_text(own.get("bound", self.claim))}
            ],
            **{
                "lower": number_text(self.claim),
                "upper": "inf",
                "eq_tol": number_text(self.eq_tol),
            },
            **{"witness": None, "substitutions": [], "precision": 53, "words": 0},
        }
        words = [np.array(self.words, dtype=float)]
        path.write_bytes(b"".join(packed(header, words, b"certopt certificate %d\n" % version)))
        return path


def _box(sides):
    return [[float(end).hex() for end in side] for side in sides]


def symmetry(kind, *rates):
    listed = [[i, number_text(Fraction(rate))] for i, rate in enumerate(rates)]
    return ({"kind": kind, "variable": 0, "rates": listed},)


def period(length, *side):
    return ({"kind": "period", "variable": 0, "period": length, "side": _box([side])[0]},)


def shared(node):
    return ({"kind": "node", "variable": 0, "node": node},)


def identity(node, replacement):
    return ({"kind": "identity", "node": node, "replacement": replacement},)


def softplus(u, share, objective):
    shares = [number_text(share)]
    return ({"kind": "softplus", "nodes": [u], "shares": shares, "objective": objective},)


def sign(node, level):
    return ({"kind": "sign", "node": node, "level": number_text(level)},)


def to(f, *sides, **more):
    return {"f": f, "sides": sides, **more}


def charts(*entries):
    words = [word for entry in entries for word in (*entry, 0, 0, 0, 0, 0)[:6]]
    return [SCALES, len(words), *words]


def modulo(modulus, *multipliers):
    return [DIVISIBILITY, 1 + len(multipliers), modulus, *multipliers]


SHIFT, SCALING = symmetry("shift", 1), symmetry("scaling", 1)
SLIDE, STRETCH = symmetry("shift", 1, 1), symmetry("scaling", 1, 1)
LEAF, AT_ZERO = (0, 3), (1, 0, 0, 0, 1)
MOVES, PASSES, NOT_PROVED = "changes the objective", "does not pass", "does not prove"
_S, _P, _D = "reduction/symmetry", "reduction/period", "rules/divisibility"
_STEPS, _I = "reduction/steps", "reduction/identity"
_WHOLE = {"integers": "xy", "reason": NOT_PROVED}

FORGED = {
    "shifted objective": Forged("x + 1", [BOTH], 1, (-1,), MOVES, (), SHIFT, to("1", ORIGIN)),
    "shifted sign": Forged(
        "x", [BOTH], 0, (-1,), MOVES, (_S, " and not objective.shift", ""), SHIFT, to("0", ORIGIN)
    ),
    "scaled objective": Forged(
        "x", [(0.5, 2)], 1, (0.5,), MOVES, (_S, "problem.claim == 0 and ", ""), SCALING, to("1", ONE)
    ),
    "shifted constraint": Forged(
        "x - y", [(0, 2), UNIT], 9, (1, 0), "changes a constraint", (_S, " and not motion.shift", ""),
        SLIDE, to("-y", ORIGIN, (-2, 1), constraints=["0*y + 1 <= 0"]), [HC4, 0], ("x >= 1",),
    ),
    "scaled tolerance": Forged(
        "x/y", [(0.25, 1), ONE], 9, (0.25, 1), "changes a constraint", (_S, "is_cone and ", ""),
        STRETCH, to("1/y", ONE, (1, 5), constraints=["0*y + 1 == 0"]), [HC4, 0], ("x == 0",), "", 0.5,
    ),
    "still pivot": Forged(
        "x", [BOTH], 0, (-1,), "rate 1", (), symmetry("shift", 0), to("0", ORIGIN)
    ),
    "shifted integer": Forged(
        "abs(x - y - 0.5)", [UNIT, UNIT], 0.5, (0.5, 0), "moves an integer", (), SLIDE,
        to("abs(-y - 0.5)", ORIGIN, BOTH), [CUT, 0, -1, *CLOSE, *CLOSE], integers="y",
    ),
    "shifted sine": Forged("sin(x)", [BOTH], 0, (-1,), PASSES, (), SHIFT, to("sin(0)", ORIGIN)),
    "shifted product": Forged(
        "x*y", [BOTH, BOTH], 0, (-1, 1), PASSES, (_S, "constants[0] or constants[1])", "Fraction(1))"),
        symmetry("shift", 1, -1), to("0", ORIGIN, (-2, 2)),
    ),
    "unlike growths": Forged(
        "(x + 1)/x", [(1, 2)], 2, (2,), PASSES, (_S, "x != y or ", ""), SCALING, to("2", ONE)
    ),
    "root without its exponent": Forged(
        "sqrt(x)/x", [(1, 4)], 1, (4,), MOVES, (_S, "x.growth * power", "x.growth"), SCALING,
        to("sqrt(1)", ONE),
    ),
    "shifted angle": Forged(
        "atan2(x, y)", [BOTH, (2, 3)], 0, (-1, 2), PASSES, (_S, ' or (op == "atan2" and x.shift)', ""),
        SLIDE, to("atan2(0, y)", ORIGIN, (1, 4)),
    ),
    "side that does not slide": Forged(
        "y - x", [UNIT, UNIT], 0, (1, 0), "too small", (), SLIDE, to("y", ORIGIN, UNIT)
    ),
    "negative pivot": Forged(
        "sign(x)", [BOTH], 0, (-1,), "too small", (_S, "a.sign(sides", "a.abs(sides"), SCALING,
        to("sign(x)", UNIT),
    ),
    "real made whole": Forged(
        "abs(x - y - 0.5)", [UNIT, UNIT], 0.5, (0.5, 0), "need not be whole", (), SLIDE,
        to("abs(-y - 0.5)", ORIGIN, BOTH, integers="y"), [CUT, 0, -1, *CLOSE, *CLOSE],
    ),
    "another function": Forged(
        "y - x", [UNIT, UNIT], 0, (1, 0), "differs",
        (_STEPS, "require_same(graph, problem.with_nodes(fixed)", "(graph, problem.with_nodes(fixed)"),
        SLIDE, to("y + 1", ORIGIN, BOTH),
    ),
    "short side": Forged(
        "sin(x)", [LINE], 0, (-1,), "shorter than", (), period("2*pi", 0, 3), to("sin(x)", (0, 3))
    ),
    "half a period": Forged(
        "sin(x)", [LINE], -0.5, (-1,), PASSES, (_P, '"sin": x.fraction / 2', '"sin": x.fraction'),
        period("pi", 0, 3.25), to("sin(x)", (0, 3.25)),
    ),
    "period without π": Forged(
        "sin(x)", [LINE], 0, (-1,), PASSES, (_P, ' and x.powers == ((graph("pi"), 1),)', ""),
        period("2", 0, 3), to("sin(x)", (0, 3)),
    ),
    "period of a square": Forged(
        "-x^2", [LINE], -1, (2,), PASSES, (), period("1", 0, 1), to("-x^2", UNIT)
    ),
    "period of a line": Forged("x", [LINE], 0, (-1,), "not periodic", (), period("1", 0, 1), to("x", UNIT)),
    "period of 0": Forged("x", [LINE], 0, (-1,), "may be 0", (), period("0", 0, 1), to("x", UNIT)),
    "half a step": Forged(
        "floor(x) - x", [LINE], -0.5, (0.75,), PASSES, (_P, " and x.fraction.denominator == 1", ""),
        period("0.5", 0, 0.5), to("floor(x) - x", (0, 0.5)),
    ),
    "period of an integer": Forged(
        "sin(x)", [LINE], -0.97, (11,), "integer variable", (), period("2*pi", -3.5, 3.5),
        to("sin(x)", (-3.5, 3.5)), [CUT, 0, -2, *CLOSE, *CLOSE], integers="x",
    ),
    "variable outside its node": Forged(
        "(x + y) - x", [UNIT, BOTH], 0, (0, -1), "occurs outside", (), shared("x + y"),
        to("0", (-1, 2), BOTH),
    ),
    "node that stays whole": Forged(
        "abs(x/2 - 0.5)", [(0, 2)], 0.5, (1,), "need not be whole", (_STEPS, " - {i}", ""),
        shared("x/2"), to("abs(x - 0.5)", UNIT), [CUT, 0, 0, *CLOSE, *CLOSE], integers="x",
    ),
    "wrong square": Forged(
        "x*x - 2*x", [(0, 2)], 0, (1,), "differ", (), identity("x*x - 2*x", "(x - 1)^2"), {"f": "(x - 1)^2"}
    ),
    "new atom": Forged(
        "x", [UNIT], 9, (0,), "may be undefined", (), identity("x", "x + 0*log(x - 2)"),
        {"f": "x + 0*log(x - 2)"},
    ),
    "new divisor": Forged(
        "x", [ORIGIN], 9, (0,), "may be undefined", (_I, "monomial if k < 0", "monomial if False"),
        identity("x", "x^2/x"), {"f": "9"},
    ),
    "first term of a divisor": Forged(
        "1/(x + 1)", [(0.5, 1)], 1, (1,), "differ",
        (_I, "base.items() if len(base) == 1", "[*base.items()][:1] if base"),
        identity("1/(x + 1)", "1/x + 0/(x + 1)"), {"f": "1/x + 0/(x + 1)"},
    ),
    "lost linear part": Forged(
        "log(1 + exp(x)) - 2*x", [LINE], 0, (9,), "differs",
        (_STEPS, "require_same(graph, problem.with_nodes(mixtures)", "(graph, problem.with_nodes(mixtures)"),
        softplus("x", 1, "log(1 + exp(-x))"), {"f": "log(1 + exp(-x))"},
    ),
    "claim above the level": Forged(
        "x + 1", [HALF], 2, (0,), "proves less", (), sign("x", 1), {"f": "x", "bound": 0}
    ),
    "wrong level": Forged(
        "x + 1", [HALF], 2, (0,), "differs",
        (_STEPS, "require_same(graph, [objective]", "(graph, [objective]"),
        sign("x", 2), {"f": "x", "bound": 0},
    ),
    "negative sign": Forged(
        "x - 1", [BOTH], -1, (-1,), "prove less", (_STEPS, "constraints], claim=0)", "constraints])"),
        sign("x", -1), {"f": "x"},
    ),
    "low chart": Forged(
        "x*log(x)", [UNIT], -0.25, (0.375,), NOT_PROVED, ("rules/scales", "if less(", "if False and less("),
        words=charts(AT_ZERO, LEAF, LEAF, LEAF),
    ),
    "missing chart": Forged(
        "-x*exp(-x)", [HALF], 0, (1,), NOT_PROVED,
        ("rules/scales", 'engine.fail("a chart has no entry")', "True"), words=charts(AT_ZERO, LEAF, LEAF),
    ),
    "real unknown": Forged(
        "x", [LINE, LINE], INF, (0.5, 0), "not whole", (_D, " and s.integer[s.position[i]]", ""),
        words=modulo(1, 1), constraints=("2*x - 2*y == 1",), integers="y",
    ),
    "negative power": Forged(
        "x", [LINE], INF, (2,), "not whole", (_D, " and k > 0", ""),
        words=modulo(1, 1), constraints=("2*x^(-1) == 1",), integers="x",
    ),
    "relaxed parity": Forged(
        "x", [LINE, LINE], INF, (0, 0), error=(_D, "least + lo, most + hi", "least, most"),
        words=modulo(1, 1), constraints=("2*x - 2*y == 1",), eq_tol=1, **_WHOLE,
    ),
    "square that is a residue": Forged(
        "x", [LINE, LINE], INF, (2, 1), error=(_D, "else range(modulus)", "else range(1)"),
        words=modulo(3, 1), constraints=("x^2 - 3*y^2 == 1",), **_WHOLE,
    ),
    "last value of a side": Forged(
        "x", [UNIT, LINE], INF, (1, 0), error=(_D, "math.floor(hi) + 1", "math.floor(hi)"),
        words=modulo(5, 1), constraints=("x + 5*y == 1",), **_WHOLE,
    ),
    "empty sum": Forged(
        "x", [LINE, LINE], INF, (1, 0), error=(_D, "not least <= 0 <= most", "True"),
        words=modulo(1, 0), constraints=("x + 5*y == 1",), **_WHOLE,
    ),
}  # fmt: skip

TRUE = {
    "shift": Forged("y - x", [UNIT, UNIT], -1, (), "", (), SLIDE, to("y", ORIGIN, BOTH)),
    "scaling": Forged("x/y", [(1, 2), (1, 2)], 0.25, (), "", (), STRETCH, to("1/y", ONE, (0.25, 3))),
    "period": Forged("sin(x)", [LINE], -1, (), "", (), period("2*pi", 0, 7), to("sin(x)", (0, 7))),
    "node": Forged("exp(x*y)", [LINE, LINE], 0, (), "", (), shared("x*y"), to("exp(x)", LINE, LINE)),
    "identity": Forged(
        "x*x - 2*x", [LINE], -1, (), "", (), identity("x*x - 2*x", "(x - 1)^2 - 1"), {"f": "(x - 1)^2 - 1"}
    ),
    "softplus": Forged(
        "log(1 + exp(x)) - x", [LINE], 0, (), "", (), softplus("x", 1, "log(1 + exp(-x))"),
        {"f": "log(1 + exp(-x))"},
    ),
    "sign": Forged("x + 1", [HALF], 1, (), "", (), sign("x", 1) + SCALING, to("x", UNIT, bound=0)),
    "scales": Forged("-x*exp(-x)", [HALF], -0.375, (), "", words=charts(AT_ZERO, LEAF, LEAF, LEAF)),
    "divisibility": Forged(
        "x", [LINE, LINE], INF, (), "", words=modulo(3, 1), constraints=("x^2 - 3*y^2 == 2",), integers="xy"
    ),
}  # fmt: skip
