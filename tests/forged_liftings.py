"""Small proofs by the method `lifted`: true ones, and proofs of false bounds that each have one flaw.

Variables and columns are single letters. In a script, "x" is a column, and "x>=" and "x<=" are its ends.
"""

import ast
import re
from fractions import Fraction
from math import inf
from typing import NamedTuple

import numpy as np
from certificate_files import header, variables

from certopt.certificate.description import number_text
from certopt.certificate.writer import packed

_BINARY = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}


def _text(number):
    return "{:x}/{:x}".format(*Fraction(number).as_integer_ratio())


class _Nodes(list):
    """A node list of formulas just as they are written."""

    def __init__(self, names):
        super().__init__(variables(len(names)))
        self.names = names

    def place(self, formula):
        return self._place(ast.parse(formula, mode="eval").body)

    def _place(self, tree):
        match tree:
            case ast.Name(name):
                return self.names.index(name)
            case ast.Constant(value):
                node = ["const", [], _text(value)]
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(k))):
                node = ["powi", [self._place(base)], k]
            case ast.BinOp(left, op, right):
                node = [_BINARY[type(op)], [self._place(left), self._place(right)], None]
            case ast.UnaryOp(_, operand):
                node = ["neg", [self._place(operand)], None]
            case ast.Call(function, args):
                node = [function.id, [self._place(arg) for arg in args], None]
        if node not in self:
            self.append(node)
        return self.index(node)


class Lifting(NamedTuple):
    f: str
    sides: dict
    claim: float
    script: list
    # The form of the objective's row, which is row 0, and the other rows.
    form: str
    rows: tuple = ()
    columns: dict = {}  # noqa: RUF012
    folds: dict = {}  # noqa: RUF012
    relations: tuple = ()
    # Each is at most 0, or is 0 if it starts with "=".
    constraints: tuple = ()
    integers: str = ""
    ends: str = ""
    tree: tuple = ()
    # For a forgery: a feasible point where f is below the claim, and what the checker must say.
    at: tuple = ()
    reason: str = ""

    def forged(self, reason, claim, at, **changes):
        return self._replace(reason=reason, claim=claim, at=at, **changes)

    def _column(self, name):
        return -1 if name in ("", "-") else [*self.sides, *self.columns].index(name)

    def _columns(self, names):
        return [self._column(name) for name in names]

    def _form(self, text):
        terms = re.findall(r"(-?) ?([\d./]*) ?([a-z]?)", text)
        return [[self._column(j), _text(sign + (c or "1"))] for sign, c, j in terms if c or j]

    def _monomial(self, text):
        return [[self._column(part[0]), _text(part[2:] or 1)] for part in text.split()]

    def _entry(self, text):
        kind, _, rest = text.partition(" ")
        if kind in ("sum", "monomial"):
            return [kind, self._form(rest) if kind == "sum" else self._monomial(rest)]
        if kind == "polynomial":
            return [kind, [[self._monomial(term), "1/1"] for term in rest.split(" + ")]]
        if kind == "share":
            return [kind, *self._columns(rest.split())]
        return ["function", kind, self._column(rest)]

    def _row(self, reason, first, *rest):
        if reason in ("sum", "abs"):
            return [reason, self._column(first), *rest]
        if reason == "extreme":
            return [reason, self._form(first)]
        return [reason, first, *map(self._columns, rest[:-1]), self._form(rest[-1])]

    def _relation(self, text):
        """The operation, w and z, and then as many as are needed of y, k and v."""
        op, w, z, y, k, v = [*(parts := text.split()), *["-", "0", "-"][len(parts) - 3 :]]
        return [op, *self._columns((w, z, y)), _text(k), self._column(v)]

    def _word(self, word):
        if not isinstance(word, str):
            return word
        return self._column(word[0]) + (len(self.sides) + len(self.columns)) * word.endswith("<=")

    def parts(self):
        """The header and the words."""
        nodes = _Nodes(list(self.sides))
        f, constraints = nodes.place(self.f), [nodes.place(g.lstrip("=")) for g in self.constraints]
        lemma = {
            "method": "lifted",
            "terms": [nodes.place(formula) for formula in self.folds],
            "folds": [self._columns(names) for names in self.folds.values()],
            "columns": [self._entry(text) for text in self.columns.values()],
            "ends": self._columns(self.ends),
            "rows": [self._row(*row) for row in [("root", 0, "", self.form), *self.rows]],
            "relations": [self._relation(text) for text in self.relations],
        }
        found = header(nodes, f, self.claim, (-inf, inf), constraints, **lemma)
        for variable, (name, side) in zip(
            found["model"]["variables"], self.sides.items(), strict=True
        ):
            variable[0], variable[3] = name, name in self.integers
            for place, end in enumerate(side, 1):
                if abs(end) < inf:
                    variable[place] = len(found["nodes"])
                    found["nodes"].append(["const", [], number_text(float(end))])
        for stated, g in zip(found["model"]["constraints"], self.constraints, strict=True):
            stated[1] = "==" if g.startswith("=") else "<="
        found["box"] = [[float(end).hex() for end in side] for side in self.sides.values()]
        words = [len(self.script), bool(self.tree), *self.script, *self.tree]
        return found, [self._word(word) for word in words]

    def write(self, path):
        return write(path, *self.parts())


def write(path, found, words):
    path.write_bytes(b"".join(packed(found, [np.array(words, float)], b"certopt certificate 2\n")))
    return path


def combination(*entries):
    """A bare code has the multiplier 1."""
    listed = [entry if isinstance(entry, tuple) else (entry, 1) for entry in entries]
    return [len(listed), *(word for entry in listed for word in entry)]


def close(*entries):
    return [1, *combination(*entries), 0]


def move(end, value, *entries):
    return [1, *combination(*entries), 1, end, value]


def relate(end, value, r=0):
    return [2, r, end, value]


def corner(t, r=0):
    return -1 - 6 * r - t


def line(sign, slope, intercept, p=0):
    """Of relation 0."""
    return corner(4 if sign > 0 else 5), 1, slope, intercept, p


def split(level, first, second, weight=1, limit=-1):
    """The cut -y <= limit with the code 5, from the two sides of weight·x = level."""
    sides = [len(first), *first, len(second), *second]
    return [6, 5, 1, "y", -1, limit, 1, "x", weight, level, *sides]


def leaf(script):
    return [15, len(script), *script]


def narrowing(script, end, value):
    return [-15, len(script), *script, 1, end, value]


def sides(**given):
    return given


def on_curve(op, side, claim, sign, *tangent):
    """A bound on sign·op(x) from one line. For a power, `op` is its exponent."""
    minus = "-" * (sign < 0)
    script = close(0, line(sign, *tangent))
    own = Lifting(f"{minus}{op}(x)", sides(x=side), claim, script, f"{minus}w")
    if isinstance(op, str):
        return own._replace(
            columns={"w": f"{op} x"}, folds={f"{op}(x)": "w"}, relations=[f"{op} w x"]
        )
    kind, formula = (
        "powi" if isinstance(op, int) else "pow",
        f"x**{op}" if op > 0 else f"1/x**{-op}",
    )
    return own._replace(
        f=f"{minus}({formula})", columns={"w": f"monomial x^{op}"}, relations=[f"{kind} w x - {op}"]
    )


UNIT, WIDE, HIGH, ALL = (0, 1), (-1, 1), (1, 2), (-inf, inf)
CLOSE, XY = close(0), {"w": "monomial x y"}
LINEAR = Lifting("x + y", sides(x=UNIT, y=UNIT), -0.125, CLOSE, "x + y")
CONSTRAINED = Lifting(
    "x", sides(x=(0, 2)), 0.875, close(0, 1), "x", [("root", 1, "", "1 - x")], constraints=["1 - x"]
)
FOLDED = Lifting(
    "(x + y)**2",
    sides(x=HIGH, y=HIGH),
    3.875,
    move("s>=", 2, 1) + relate("w>=", 4) + CLOSE,
    "w",
    [("sum", "s")],
    {"s": "sum x + y", "w": "monomial s^2"},
    {"(x + y)**2": "s"},
    ["powi w s - 2"],
)
PRODUCT = Lifting(
    "x*y", sides(x=HIGH, y=HIGH), 0.875, relate("w>=", 1) + CLOSE, "w", [], XY, {}, ["mul w x y"]
)
FACTOR = Lifting(
    "x",
    sides(x=(0, 2), y=(0, 2)),
    0.375,
    move("w>=", 1, 1) + relate("x>=", 0.5) + CLOSE,
    "x",
    [("root", 1, "", "1 - w")],
    XY,
    {},
    ["mul w x y"],
    ["1 - x*y"],
)
ROOT = Lifting(
    "x",
    sides(x=(-9, 9)),
    -2.125,
    move("w<=", 4, 1) + relate("x>=", -2) + CLOSE,
    "x",
    [("root", 1, "", "w - 4")],
    {"w": "monomial x^2"},
    {},
    ["powi w x - 2"],
    ["x**2 - 4"],
)
GAP = ROOT._replace(
    sides=sides(x=(-1, 9)),
    claim=1.875,
    script=move("w>=", 4, 1) + relate("x>=", 2) + CLOSE,
    rows=[("root", 1, "", "4 - w")],
    constraints=["4 - x**2"],
)
BINARY = Lifting("x**2 - x", sides(x=UNIT), -0.125, CLOSE, "", integers="x")
QUOTIENT = Lifting(
    "x",
    sides(x=UNIT),
    0.5,
    move("x<=", 0.5, 0) + relate("o<=", 0),
    "x",
    [],
    {"q": "monomial x^-1", "o": "monomial"},
    {},
    ["mul o q x"],
    ["1/x - 2"],
    "x",
)
SQRT = Lifting(
    "x",
    sides(x=WIDE),
    -0.5,
    relate("x>=", 0) + CLOSE,
    "x",
    [],
    {"r": "monomial x^1/2"},
    {},
    ["powi x r - 2"],
    ["sqrt(x) - 2"],
)
LOG = Lifting(
    "x",
    sides(x=WIDE),
    -0.5,
    move("x<=", -0.5, 0) + relate("l<=", 0) + relate("l>=", 1),
    "x",
    [],
    {"l": "log x"},
    {"log(x)": "l"},
    ["log l x"],
    ["log(x)"],
)
POWER = Lifting(
    "x**y",
    sides(x=HIGH, y=HIGH),
    -0.125,
    CLOSE,
    "e",
    [],
    {"l": "log x", "m": "monomial y l", "e": "exp m"},
    {"x**y": "le"},
)
IMAGE = on_curve("exp", UNIT, 0.875, 1, 0, 0)._replace(script=relate("w>=", 1) + CLOSE)
PREIMAGE = IMAGE._replace(
    f="x",
    form="x",
    sides=sides(x=WIDE),
    claim=-0.125,
    constraints=["1 - exp(x)"],
    rows=[("root", 1, "", "1 - w")],
    script=move("w>=", 1, 1) + relate("x>=", 0) + CLOSE,
)
ABS = Lifting(
    "abs(x)",
    sides(x=HIGH),
    0.875,
    close(0, 1),
    "a",
    [("abs", "a", 1)],
    {"a": "abs x"},
    {"abs(x)": "a"},
)
MAX = Lifting(
    "max(x, y)",
    sides(x=HIGH, y=UNIT),
    0.875,
    close(0, (1, 0.5), (2, 0.5)),
    "1/2 x + 1/2 y + 1/2 a",
    [("abs", "a", 1), ("sum", "s")],
    {"s": "sum x - y", "a": "abs s"},
    {"max(x, y)": "--a-"},
)
FOLDED_MAX = MAX._replace(
    script=close(0, 1),
    form="m",
    rows=[("extreme", "x - m")],
    columns=MAX.columns | {"m": "sum 1/2 x + 1/2 y + 1/2 a"},
    folds={"max(x, y)": "--am"},
)
ENDS = Lifting(
    "-x**2",
    sides(x=UNIT),
    -1.125,
    close(0, line(-1, -1, 0)),
    "-w",
    [],
    {"w": "monomial x^2"},
    {},
    ["powi w x - 2"],
    ends="x",
)
# With x whole, the chord x <= x² holds.
CHORD = ENDS._replace(
    f="x**2 - x",
    form="w - x",
    sides=sides(x=(-2, 2)),
    claim=-0.125,
    script=close(0, line(1, 1, 0)),
    ends="",
    integers="x",
)
SQUARES = {"p": "monomial x^2", "q": "monomial y^2"}
DOMINANT = Lifting(
    "x*x + y*y - 2*x*y",
    sides(x=ALL, y=ALL),
    -0.125,
    close(0, 1),
    "p + q - 2 w",
    [("dominant", -1, "", "2 w - p - q")],
    XY | SQUARES,
)
FACTORED = Lifting(
    "(x + 3*y)**2 + 1",
    sides(x=ALL, y=ALL),
    0,
    close(1),
    "d + 1",
    [("dominant", 0, "s", "t + 1")],
    {"s": "sum x + 3 y", "t": "monomial s^2", "d": "polynomial x^2" + " + x y" * 6 + " + y^2" * 9},
)
# y² <= u·v, and 2y - u <= y²/u.
CONE = Lifting(
    "v",
    sides(y=HIGH, u=UNIT, v=(0, 9)),
    0.875,
    close(0, 2, line(1, 2, -1, 1)),
    "v",
    [("root", 1, "", "q - m"), ("shares", 1, "h - v")],
    {"q": "monomial y^2", "m": "monomial u v", "h": "share y u"},
    {},
    ["powi h y u 2"],
    ["y*y - u*v"],
)
PERSPECTIVE = Lifting(
    "x*x/y",
    sides(x=HIGH, y=UNIT),
    0.875,
    close(0, line(1, 2, -1, 1)),
    "w",
    [],
    {"w": "monomial x^2 y^-1"},
    {},
    ["powi w x y 2"],
)
MEAN = Lifting(
    "-sqrt(x*y)",
    sides(x=UNIT, y=UNIT),
    -1.125,
    close(0, line(-1, -0.5, -0.5, 1)),
    "-w",
    [],
    {"w": "monomial x^1/2 y^1/2"},
    {},
    ["pow w x y 1/2"],
)
# y·exp(x) >= xy + y.
RATIO = Lifting(
    "y*exp(x) - x*y - y",
    sides(x=WIDE, y=UNIT),
    -0.125,
    close(0, line(1, 1, 1)),
    "w - z - y",
    [],
    {"e": "exp x", "z": "monomial x y", "w": "monomial y e"},
    {"exp(x)": "e"},
    ["exp w z y 0 x"],
)
# x/y = exp(s) >= 1 + s.
EXPONENTIAL = Lifting(
    "x/y - log(x) + log(y)",
    sides(x=HIGH, y=HIGH),
    0.875,
    close(0, 1, line(1, 1, 1)),
    "w - k + l",
    [("sum", "s")],
    {"k": "log x", "l": "log y", "s": "sum k - l", "w": "monomial x y^-1"},
    {"log(x)": "k", "log(y)": "l"},
    ["exp w s"],
)
MULTIPLE = Lifting(
    "y - x*y",
    sides(x=(0, 2), y=UNIT),
    -0.125,
    [4, 5, 1, "y", -1, *close(0, 5)],
    "y - w",
    [("root", 1, "", "x - 1")],
    XY,
    constraints=["x - 1"],
)
EQUAL = MULTIPLE._replace(constraints=["=x - 1"], script=[4, 5, 1, "y", 0, *close(0, 5)])
TRIANGLE = [5, 5, 3, 0, 1, 1, 1, 2, 1]
CYCLE = Lifting(
    "x*y + y*z + x*z - x - y - z",
    sides(x=UNIT, y=UNIT, z=UNIT),
    -1.125,
    TRIANGLE + close(0, (5, 0.5)),
    "u + v + w - x - y - z",
    [],
    XY | {"u": "monomial y z", "v": "monomial x z"},
    {},
    ["mul w x y", "mul u y z", "mul v x z"],
)
# y >= |2x - 1|, so y >= 1 if x is whole.
LEFT, RIGHT = close((5, -1), 1, (6, 2)), close((5, -1), 2, (6, -2))
SPLIT = Lifting(
    "y",
    sides(x=(-2, 2), y=(-9, 9)),
    0.5,
    split(0, LEFT, RIGHT, limit=-0.75) + close(0, 5),
    "y",
    [("root", 1, "", "1 - 2 x - y"), ("root", 2, "", "2 x - 1 - y")],
    constraints=["1 - 2*x - y", "2*x - 1 - y"],
    integers="x",
)


# x <= y/2 + 1 and y <= x/2 + 1, so neither is above 2.
def bound_all(x, y):
    return [7, 2, *combination(1), 1, "x<=", x, *combination(2), 1, "y<=", y]


BOUNDED = Lifting(
    "-x",
    sides(x=ALL, y=ALL),
    -2.125,
    bound_all(2, 2) + CLOSE,
    "-x",
    [("root", 1, "", "x - 1/2 y - 1"), ("root", 2, "", "y - 1/2 x - 1")],
    constraints=["x - y/2 - 1", "y - x/2 - 1"],
)
TREE = SPLIT._replace(script=[], tree=[0, 0, "x", 0, *leaf(close(0, 1)), *leaf(close(0, 2))])
NARROWED = CONSTRAINED._replace(
    script=[], tree=[0, *narrowing(move("x>=", 1, 1), "x>=", 1), *leaf(CLOSE)]
)

TRUE = {
    "linear": LINEAR,
    "constrained": CONSTRAINED,
    "folded": FOLDED,
    "product": PRODUCT,
    "factor": FACTOR,
    "root": ROOT,
    "gap": GAP,
    "binary": BINARY,
    "quotient": QUOTIENT,
    "sqrt": SQRT,
    "log": LOG,
    "power": POWER,
    "image": IMAGE,
    "preimage": PREIMAGE,
    "abs": ABS,
    "max": MAX,
    "folded max": FOLDED_MAX,
    "ends": ENDS,
    "chord": CHORD,
    "dominant": DOMINANT,
    "factored": FACTORED,
    "cone": CONE,
    "perspective": PERSPECTIVE,
    "mean": MEAN,
    "ratio": RATIO,
    "exponential": EXPONENTIAL,
    "multiple": MULTIPLE,
    "equal": EQUAL,
    "cycle": CYCLE,
    "split": SPLIT,
    "bounded": BOUNDED,
    "bounded unevenly": BOUNDED._replace(
        claim=-8.125,
        script=bound_all(8, 2) + CLOSE,
        rows=[("root", 1, "", "x - 3 y - 2"), ("root", 2, "", "y - 1/8 x - 1")],
        constraints=["x - 3*y - 2", "y - x/8 - 1"],
    ),
    "tree": TREE,
    "narrowed": NARROWED,
    "sum in a root": LINEAR._replace(
        columns={"s": "sum x + y"}, rows=[("root", 0, "s", "s"), ("sum", "s")], script=close(1, 2)
    ),
    "min": MAX._replace(
        f="-min(x, y)", folds={"min(x, y)": "--a-"}, form="-1/2 x - 1/2 y + 1/2 a", claim=-1.125
    ),
    "xlogx": Lifting(
        "xlogx(x)",
        sides(x=UNIT),
        -1.125,
        close(0, line(1, 1, -1, 1)),
        "w",
        [],
        {"l": "log x", "w": "monomial x l"},
        {"xlogx(x)": "l"},
        ["xlogx w x"],
    ),
    "pi": Lifting("x + pi()", sides(x=UNIT), 3.14, CLOSE, "x + p", [], {"p": "pi"}, {"pi()": "p"}),
    "shifted ends": ENDS._replace(
        sides=sides(x=(-1, 1)),
        columns={"w": "monomial x^2", "t": "sum 1/2 x + 1/2"},
        ends="t",
        script=relate("w<=", 1) + CLOSE,
    ),
    "corner 0": PRODUCT._replace(script=close(0, corner(0))),
    "corner 1": PRODUCT._replace(f="-x*y", form="-w", claim=-4.125, script=close(0, corner(1))),
    "corner 2": PRODUCT._replace(f="-x*y", form="-w", claim=-4.125, script=close(0, corner(2))),
    "corner 3": PRODUCT._replace(claim=-0.125, script=close(0, corner(3))),
    "square's tangent": CHORD._replace(
        integers="", claim=-0.375, script=close(0, line(1, 1, -0.25))
    ),
    "tangent": on_curve("exp", UNIT, 0.875, 1, 1, 1),
    "secant": on_curve("exp", UNIT, -3.125, -1, -2, -1),
    "wave": on_curve("sin", (0, 3), -1.125, -1, 0, -1.0625, 1.57),
    "kept": PRODUCT._replace(script=[3, 5, corner(0), *close(0, 5)]),
    "multiple at an upper end": MULTIPLE._replace(
        f="x*y - x - y + 1", form="w - x - y + 1", script=[4, 5, 1, "y", 1, *close(0, 5)]
    ),
    "scaled cycle": CYCLE._replace(
        f="x*y + y*z + x*z",
        form="u + v + w",
        sides=sides(x=WIDE, y=WIDE, z=WIDE),
        script=TRIANGLE + close(0, (5, 2)),
    ),
    "cut in a tree": SPLIT._replace(
        script=split(0, LEFT, RIGHT, limit=-0.75), tree=[0, *leaf(close(0, 5))]
    ),
    "early close": LINEAR._replace(tree=[0, *leaf([])]),
}

NO_ROW, NO_BOUND, NO_RELATION = "is not the function", "does not prove a bound", "does not hold"
OFF, CROSSES, OPEN = "stay off its function", "may cross its line", "does not rule its box out"
CONVEX, CONCAVE, NO_CONE = "not proved convex", "may not be concave", "is no cone"
NO_POWER, NO_LINE, NO_CYCLE = "a power may be undefined", "a line is not proved", "no odd cycle"
BETWEEN, NOT_BOUNDED = "between its sides", "not proved bounded"
# If x were 0 or 1, this would show that f >= 0.
AT_ENDS = CHORD._replace(sides=sides(x=UNIT), integers="", ends="x")

FORGED = {
    # Columns and their expansion.
    "two arguments": Lifting(
        "atan2(x, 2) - atan2(x, 1)",
        sides(x=HIGH),
        0,
        CLOSE,
        "",
        [],
        {"a": "atan2 x"},
        {"atan2(x, 2)": "a", "atan2(x, 1)": "a"},
    ).forged("of no known kind", -0.125, (1,)),
    "division by 0": QUOTIENT.forged(NO_POWER, 0.5, (0,), constraints=[]),
    "root of a negative": SQRT.forged(NO_POWER, -0.5, (-1,), constraints=[]),
    "log of a negative": LOG.forged(
        "a function may be undefined", -0.5, (-1,), constraints=[], folds={}
    ),
    "not binary": BINARY.forged(NO_ROW, -0.125, (0.5,), integers=""),
    "whole up to 2": BINARY.forged(NO_ROW, -0.125, (2,), f="x - x**2", sides=sides(x=(0, 2))),
    "whole from -1": BINARY.forged(NO_ROW, -0.125, (-1,), f="x - x**2", sides=sides(x=WIDE)),
    "odd power": Lifting("x**3", sides(x=WIDE), 0, CLOSE, "w", [], {"w": "monomial x^3"}).forged(
        OPEN, -0.5, (-1,)
    ),
    "sum that is not whole": Lifting(
        "x",
        sides(x=(1, 1)),
        0,
        move("s>=", 0.5, 1) + move("s<=", 0.5, (1, -1)),
        "x",
        [("sum", "s")],
        {"s": "sum 1/2 x"},
        integers="x",
    ).forged("leaves part", 2, (1,)),
    "quotient that is not whole": Lifting(
        "1/x",
        sides(x=(2, 3)),
        0,
        relate("q<=", 0.5),
        "q",
        [],
        {"q": "monomial x^-1"},
        {},
        ["powi q x - -1"],
        integers="x",
    ).forged("leaves part", 1, (2,)),
    "other sum": FOLDED.forged(
        "a sum is not what",
        8,
        (1, 1),
        columns={"s": "sum x + y + 1", "w": "monomial s^2"},
        script=move("s>=", 3, 1) + relate("w>=", 9) + CLOSE,
    ),
    "root of a square": Lifting("x - sqrt(x**2)", sides(x=WIDE), 0, CLOSE, "").forged(
        "may be negative", -1, (-1,)
    ),
    "root of a multiple": Lifting("sqrt(x/4) - sqrt(x)", sides(x=UNIT), 0, CLOSE, "").forged(
        "may be negative", -0.25, (1,)
    ),
    "other function": IMAGE.forged(
        "a function is not what", 0.5, (0,), f="sin(x)", folds={"sin(x)": "w"}
    ),
    "other argument": IMAGE.forged(
        "a function is not what", 0.5, (1,), f="exp(-x)", folds={"exp(-x)": "w"}
    ),
    "min for max": MAX.forged(NO_ROW, 0.875, (1, 0), f="min(x, y)", folds={"min(x, y)": "--a-"}),
    "above its minimum": FOLDED_MAX.forged(
        "does not compare",
        0.875,
        (1, 0),
        f="min(x, y)",
        columns=MAX.columns | {"m": "sum 1/2 x + 1/2 y - 1/2 a"},
        folds={"min(x, y)": "--am"},
    ),
    "power of 0": POWER.forged(
        "may be 0",
        0.5,
        (0, 1),
        f="x",
        form="x",
        sides=sides(x=UNIT, y=HIGH),
        integers="x",
        constraints=["x**y - 2"],
        relations=["log l x"],
        script=move("x<=", 0.5, 0) + relate("l<=", 0) + relate("l>=", 1),
    ),
    "log of a square": Lifting(
        "x",
        sides(x=WIDE),
        0,
        CLOSE,
        "x",
        [],
        {"w": "monomial x^2", "l": "log w"},
        {"log(x**2)": "l"},
        constraints=["log(x**2)"],
    ).forged(OPEN, -0.5, (-1,)),
    "above pi": TRUE["pi"].forged(OPEN, 3.1415926535897936, (0,)),
    "polynomial": FACTORED.forged(
        NO_ROW, 1.5, (0, 0), form="d + 2", rows=[("dominant", 0, "s", "t + 2")]
    ),
    # Ends.
    "convex": AT_ENDS.forged(CONCAVE, -0.125, (0.5,)),
    "constrained end": CONSTRAINED.forged(
        CONCAVE,
        0.75,
        (0.5,),
        sides=sides(x=UNIT),
        constraints=["0.5 - x"],
        rows=[("root", 1, "", "0.5 - x")],
        ends="x",
        script=move("x>=", 0.5, 1) + CLOSE,
    ),
    "hidden end": Lifting(
        "abs(2*x - 1)",
        sides(x=UNIT),
        0,
        [],
        "a",
        [("abs", "a", 1), ("abs", "a", -1), ("sum", "s")],
        {"s": "sum 2 x - 1", "a": "abs s"},
        {"abs(2*x - 1)": "a"},
        ends="x",
    ).forged(CONCAVE, 0.5, (0.5,), script=move("x<=", 0.75, 0, 1, 3) + close(0, 2, (3, -1))),
    "ends not apart": LINEAR.forged(
        "ends apart", 0.75, (0.5,), f="x", form="x", sides=sides(x=(0.5, 1)), ends="x"
    ),
    # Stated rows.
    "other root": LINEAR.forged(NO_ROW, 0.5, (0, 0), form="x + y + 1"),
    "no sum": PRODUCT.forged("is no sum", 1.5, (1, 1), rows=[("sum", "w")], script=close(0, 1)),
    "no abs": ABS.forged(
        "no absolute value", 0.875, (1,), f="sin(x)", columns={"a": "sin x"}, folds={"sin(x)": "a"}
    ),
    "twice abs": ABS.forged("no absolute value", 1.5, (1,), rows=[("abs", "a", 2)]),
    "not dominant": DOMINANT.forged(
        CONVEX,
        -0.125,
        (1, 1),
        f="x*x + y*y - 3*x*y",
        form="p + q - 3 w",
        rows=[("dominant", -1, "", "3 w - p - q")],
    ),
    "positive source": FACTORED.forged("may be positive", 2, (0, 0)),
    "cubic": Lifting(
        "x**2 + 2*x**3 + 1",
        sides(x=(-3, 3)),
        0,
        close(0, 1),
        "p + 2 c + 1",
        [("dominant", -1, "", "-p - 2 c - 1")],
        {"p": "monomial x^2", "c": "monomial x^3"},
    ).forged("not quadratic", -1, (-3,)),
    "wider cone": CONE.forged(
        NO_CONE,
        0.875,
        (1, 1, 0.5),
        constraints=["y*y - 2*u*v"],
        rows=[("root", 1, "", "q - 2 m"), CONE.rows[1]],
    ),
    "negative cone": CONE.forged(
        NO_CONE, -0.5, (0, 0, -1), sides=sides(y=UNIT, u=UNIT, v=WIDE), script=close(0, 2)
    ),
    # Relations.
    "other product": PRODUCT.forged(
        NO_RELATION, 0.5, (1, -1), sides=sides(x=HIGH, y=WIDE), relations=["mul w x x"]
    ),
    "one factor": Lifting(
        "x", sides(x=HIGH), 0, relate("x<=", -1), "x", relations=["mul x x"]
    ).forged("lacks a factor", 2, (1,)),
    "other curve": IMAGE.forged(
        NO_RELATION, 0.5, (0,), f="sin(x)", columns={"w": "sin x"}, folds={"sin(x)": "w"}
    ),
    "real power of a square": Lifting(
        "x",
        sides(x=WIDE),
        0,
        relate("x>=", 0) + CLOSE,
        "x",
        [],
        {"w": "monomial x^2"},
        {},
        ["pow x w - 1/2"],
    ).forged(NO_RELATION, -0.5, (-1,)),
    "exponential of a square": Lifting(
        "x",
        sides(x=WIDE),
        0,
        relate("x>=", 0) + CLOSE,
        "x",
        [],
        {"w": "monomial x^2", "l": "log w", "s": "sum 1/2 l"},
        {"log(x**2)": "l"},
        ["exp x s"],
        ["log(x**2)"],
    ).forged(NO_RELATION, -0.5, (-1,)),
    "open share": Lifting(
        "y + u",
        sides(y=HIGH, u=(0, 0)),
        0,
        close(line(1, 2, -1, 1)),
        "y + u",
        [],
        {"h": "share y u"},
        {},
        ["powi h y u 2"],
    ).forged(NO_RELATION, 1.5, (1, 0)),
    "other ratio": RATIO.forged(
        NO_RELATION,
        -0.125,
        (-1, 1),
        f="y*exp(x) - 2*y",
        form="w - 2 y",
        relations=["exp w y y 0 x"],
    ),
    "negative scale": RATIO.forged(NO_LINE, -0.125, (1, -1), sides=sides(x=WIDE, y=WIDE)),
    "low perspective": PERSPECTIVE.forged(OFF, 1.5, (1, 1), script=close(0, line(1, 2, 0, 1))),
    "low mean": MEAN.forged(OFF, -0.875, (1, 1), script=close(0, line(-1, -0.5, -0.25, 1))),
    # Combinations.
    "no proof": LINEAR.forged("leaves part", 0.5, (0, 0), script=[]),
    "short sum": LINEAR.forged(OPEN, 0.5, (0, 0)),
    "cut short": LINEAR.forged("ends inside", 0.5, (0, 0), script=CLOSE[:-1]),
    "wrong sign": CONSTRAINED.forged(
        "wrong sign",
        0.5,
        (0,),
        constraints=["x - 1"],
        rows=[("root", 1, "", "x - 1")],
        script=close(0, (1, -1)),
    ),
    "moved too far": CONSTRAINED.forged(NO_BOUND, 1.25, (1,), script=move("x>=", 1.5, 1) + CLOSE),
    "moved the other end": LINEAR.forged(
        NO_BOUND, 0.5, (0, 0), script=move("x>=", 0.75, 0) + CLOSE
    ),
    "unbounded sum": LINEAR.forged(OPEN, 0.5, (1, -1), sides=sides(x=HIGH, y=ALL)),
    "unbounded move": LINEAR.forged(
        NO_BOUND, 0.5, (1, -1), sides=sides(x=HIGH, y=ALL), script=move("x<=", 0.5, 0)
    ),
    "zero is a point": LINEAR.forged(
        "leaves part", 0.5, (0, 0), integers="x", script=move("x<=", 0.5, 0)
    ),
    "tiny slope": on_curve("exp", (-(2.0**100),) * 2, 0, 1, 2.0**-170, 2.0**-70).forged(
        "too large or too small", 2.0**-71, (-(2.0**100),)
    ),
    # Bounds from relations.
    "high product": PRODUCT.forged(NO_BOUND, 1.25, (1, 1), script=relate("w>=", 1.5) + CLOSE),
    "unbounded product": PRODUCT.forged(NO_BOUND, 0.5, (1, 0), sides=sides(x=HIGH, y=(-inf, 2))),
    "high factor": FACTOR.forged(
        NO_BOUND, 0.625, (0.5, 2), script=move("w>=", 1, 1) + relate("x>=", 0.75) + CLOSE
    ),
    "factor of 0": FACTOR.forged(
        NO_BOUND,
        -0.5,
        (-1, 0),
        sides=sides(x=WIDE, y=UNIT),
        constraints=["-x*y"],
        rows=[("root", 1, "", "-w")],
        script=move("w>=", 0, 1) + relate("x>=", 0) + CLOSE,
    ),
    "no factor": FACTOR.forged(
        NO_BOUND,
        0.375,
        (1, 1, 0),
        f="z",
        form="z",
        sides=sides(x=(0, 2), y=(0, 2), z=UNIT),
        script=move("w>=", 1, 1) + relate("z>=", 0.5) + CLOSE,
    ),
    "high square": FOLDED.forged(
        NO_BOUND, 4.5, (1, 1), script=move("s>=", 2, 1) + relate("w>=", 5) + CLOSE
    ),
    "low square": ENDS.forged(NO_BOUND, -0.75, (1,), script=relate("w<=", 0.5) + CLOSE, ends=""),
    "short root": ROOT.forged(
        NO_BOUND, -1.5, (-2,), script=move("w<=", 4, 1) + relate("x>=", -1) + CLOSE
    ),
    "other root of a gap": GAP.forged(NO_BOUND, 1.875, (-2,), sides=sides(x=(-2, 9))),
    "high image": IMAGE.forged(
        "values are not covered", 1.25, (0,), script=relate("w>=", 1.5) + CLOSE
    ),
    "high preimage": PREIMAGE.forged(
        "arguments are not covered",
        0.25,
        (0,),
        script=move("w>=", 1, 1) + relate("x>=", 0.5) + CLOSE,
    ),
    "perspective as a curve": PERSPECTIVE.forged(
        NO_BOUND, 0.75, (1, 2), sides=sides(x=HIGH, y=HIGH), script=relate("w>=", 1) + CLOSE
    ),
    # Local rows.
    "corner at infinity": PRODUCT.forged(
        "at infinity", 0.5, (1, 0), sides=sides(x=HIGH, y=(-inf, 2)), script=close(0, corner(0))
    ),
    "corner of a perspective": PERSPECTIVE.forged(
        "no such row", 0.75, (1, 2), sides=sides(x=HIGH, y=HIGH), script=close(0, corner(0))
    ),
    "chord of a real": CHORD.forged(NO_LINE, -0.125, (0.5,), integers=""),
    "high chord": CHORD.forged(NO_LINE, 0.25, (1,), script=close(0, line(1, 1, 0.5))),
    "low secant of a square": ENDS.forged(
        NO_LINE, -0.75, (1,), script=close(0, line(-1, -0.5, 0)), ends=""
    ),
    "high tangent": on_curve("exp", UNIT, 0, 1, 1, 1.5).forged(OFF, 1.25, (0,)),
    "falls on the left": on_curve("exp", (-9, 0), 0, 1, 0, 1).forged(OFF, 0.5, (-9,)),
    "falls on the right": on_curve("cosh", (-1, 0), 0, 1, 0, 1.5, -1).forged(OFF, 1.25, (0,)),
    "falls for ever": on_curve("exp", (-inf, 0), 0, 1, 0, 1).forged(OFF, 0.5, (-9,)),
    "low secant": on_curve("exp", UNIT, 0, -1, -1, -1).forged(OFF, -2.5, (1,)),
    "two bends": on_curve("sin", (0, 6.25), 0, 1, 0, -0.125).forged(CROSSES, -0.5, (4.7,)),
    "past an inflection": on_curve("sinc", (0, 2), 0, 1, 0, -0.0625).forged(
        CROSSES, -0.125, (1.5,)
    ),
    "across a pole": on_curve(-2, WIDE, 0, -1, 0, -1).forged("undefined at the point", -2, (0.5,)),
    # The root's records.
    "kept line": on_curve("exp", UNIT, 0, 1, 0, 0).forged(
        OFF, 1.25, (0,), script=[3, 5, corner(4), 1, 1.5, 0, *close(0, 5)]
    ),
    "taken code": PRODUCT.forged("is taken", 1.5, (1, 1), script=[3, 0, corner(0), *CLOSE]),
    "multiple of a positive row": Lifting(
        "x",
        sides(x=(0.25, 1)),
        0,
        [4, 5, 0, "x", 1, *close(5, corner(1))],
        "x",
        [],
        {"w": "monomial x^2"},
        {},
        ["mul w x x"],
    ).forged("may be positive", 0.5, (0.25,)),
    "multiple of an unbounded column": MULTIPLE.forged(
        "is unbounded", -0.125, (0, -1), sides=sides(x=(0, 2), y=ALL)
    ),
    "multiple of an inequality": EQUAL.forged(
        "is unbounded", -0.125, (0, -1), constraints=["x - 1"], sides=sides(x=(0, 2), y=WIDE)
    ),
    "even cycle": CYCLE.forged(
        NO_CYCLE,
        -0.25,
        (1, 0, 0),
        f="x*y - x/2 - y/2 + 0*z",
        form="w - 1/2 x - 1/2 y",
        script=[5, 5, 0, *close(5)],
    ),
    "path": CYCLE.forged(
        NO_CYCLE,
        -0.25,
        (1, 0, 0),
        f="x*y - x/2 - y/2 + 0*z",
        form="w - 1/2 x - 1/2 y",
        script=[5, 5, 1, 0, 1, *close(0, (5, 0.5))],
    ),
    "loop": AT_ENDS.forged(
        "no product of two",
        -0.125,
        (0.5,),
        ends="",
        relations=["mul w x x"],
        script=[5, 5, 1, 0, 1, *close(0, (5, 0.5))],
    ),
    "split of a real": SPLIT.forged(BETWEEN, 0.5, (0.5, 0), integers=""),
    "split at a fraction": SPLIT.forged(
        BETWEEN,
        1.25,
        (1, 1),
        sides=sides(x=(1, 2), y=(-9, 9)),
        script=split(0.5, close(6), RIGHT, limit=-1.5) + close(0, 5),
    ),
    "split by a fraction": SPLIT.forged(
        BETWEEN,
        1.25,
        (1, 1),
        sides=sides(x=(1, 2), y=(-9, 9)),
        script=split(0, close(6), close((5, -1), 2, (6, -4)), 0.5, -1.5) + close(0, 5),
    ),
    "one side of a split": SPLIT.forged(
        "a cut is not proved",
        1.25,
        (1, 1),
        sides=sides(x=(1, 2), y=(-9, 9)),
        script=split(0, close(6), [], limit=-1.5) + close(0, 5),
    ),
    "all too low": BOUNDED.forged(NOT_BOUNDED, -1.75, (2, 2), script=bound_all(1.5, 1.5) + CLOSE),
    "all leak": BOUNDED.forged(
        NOT_BOUNDED,
        -2.125,
        (3, 3),
        constraints=["x - y", "y - x"],
        rows=[("root", 1, "", "x - y"), ("root", 2, "", "y - x")],
    ),
    "all but one": BOUNDED.forged(
        "spoils a bound", -1.5, (2, 2), script=[7, 1, *combination(1), 1, "x<=", 1, *CLOSE]
    ),
    "all below 0": BOUNDED.forged(
        "is not positive",
        0.5,
        (1, 1),
        script=bound_all(-1, -1) + CLOSE,
        constraints=["x - 2*y", "y - 2*x"],
        rows=[("root", 1, "", "x - 2 y"), ("root", 2, "", "y - 2 x")],
    ),
    # Trees.
    "gap between reals": TREE.forged(OPEN, 0.5, (0.5, 0), integers=""),
    "open leaf": LINEAR.forged("leaves part", 0.5, (0, 0), script=[], tree=[0, *leaf([])]),
    "open leaf at 0": LINEAR.forged(
        "leaves part",
        0.5,
        (0,),
        f="x",
        form="x",
        sides=sides(x=(0, 0)),
        script=[],
        tree=[2, "x>=", 0, "x<=", 0, *leaf([])],
    ),
    "small box": CONSTRAINED.forged(
        "not covered", 1.25, (1,), script=[], tree=[1, "x>=", 1.5, *leaf(CLOSE)]
    ),
    "narrowed too far": NARROWED.forged(
        "not covered", 1.25, (1,), tree=[0, *narrowing(move("x>=", 1, 1), "x>=", 1.5), *leaf(CLOSE)]
    ),
    "curve in a tree": IMAGE.forged(
        "values are not covered",
        1.25,
        (0,),
        script=[],
        tree=[2, "x>=", 0, "x<=", 1, *leaf(relate("w>=", 1.5) + CLOSE)],
    ),
    "cut in a tree": LINEAR.forged(
        "only the root", 0.5, (0, 0), script=[], tree=[0, *leaf([5, 5, 0, *close(5)])]
    ),
    "other rule": LINEAR.forged("not its own", 0.5, (0, 0), script=[], tree=[0, 1, 0]),
}
