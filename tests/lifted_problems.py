"""Seeded problems that reach each part of the lifting, and an independent judge of their results."""

# ruff: noqa: SIM905

import math
import random
from fractions import Fraction

import numpy as np
import oracle
from soundness import assert_not_cut_off

import certopt as co

FUNCTIONS = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc gamma lgamma sinc "
    "exp log sqrt abs"
).split()
POWERS = "2 2 3 4 5 -1 -2 -3 0.5 1.5 2.5 0.3 -0.5 -1.5 (1/3) (2/3)".split()
EXTREMES = "1e-400 1e-130 1e-40 1e-20 1e-12 1e-7 1e7 1e12 1e20 1e40 1e130 1e400".split()
SIDES = [(-1, 1), (0, 1), (-2, 3), (0, 4), (-3, 0), (0.25, 5), (1, 3), (-4, -0.5), (-7, 9)]
SIDES += [("0.1", "2.7"), ("-1.3", "0.7")]
WHOLE_SIDES = [(0, 1), (0, 1), (0, 1), (-1, 1), (0, 5), (-3, 4), (1, 6), (-20, 30)]
OPEN_SIDES = [(0, math.inf), (1, math.inf), (-math.inf, 2), (-math.inf, math.inf)]
EXTREME_SIDES = [(0, 1e-35), (1e-40, 1), (-1e-9, 1e-9), (-1e9, 1e9), (0, 1e20), (-1e35, 1e35)]
EXTREME_SIDES += [(1e15, 1e15 + 8), (2, 2), (0, 0), (-1e300, 1e300), (1e31, 1e32), (-800, 800)]


class Draft:
    """Formula text for one problem. Most constraints are made to hold at the `planted` point."""

    def __init__(self, seed, family=None, extreme=0.2):
        self.rng = rng = random.Random(seed)
        self.family = family or FAMILIES[seed % len(FAMILIES)]
        self.is_extreme, whole, opened = rng.random() < extreme, rng.random(), rng.random() < 0.25
        count = rng.randint(4, 9) if self.family in (box_qp, big_m) else rng.randint(2, 5)
        self.names = [f"x{i}" for i in range(count)]
        share = 0.6 if self.family is big_m else 0 if whole < 0.5 else 0.4 if whole < 0.85 else 1
        self.integers = [name for name in self.names if rng.random() < share]
        self.bounds = {}
        for name in self.names:
            sides = WHOLE_SIDES if name in self.integers else SIDES
            if self.family is signomial and rng.random() < 0.85:
                sides = [side for side in sides if float(side[0]) >= 0]
            if opened and rng.random() < 0.6:
                sides = OPEN_SIDES
            elif self.is_extreme and rng.random() < 0.3:
                sides = EXTREME_SIDES
            self.bounds[name] = rng.choice(sides)
        self.planted, self.constraints = self.sample(), []
        objective = self.family(self)
        for _ in range(0 if self.family is box_qp else rng.choice((0, 0, 1, 1, 2))):
            self.constrain(rng.choice((self.linear, self.quadratic, self.term))())
        if opened and rng.random() < 0.7:
            objective += " + " + " + ".join(f"({name} - 1)^2" for name in self.names)
        self.sense = "max" if rng.random() < 0.2 else "min"
        is_turned = self.sense == "max" and rng.random() < 0.7
        self.objective = f"-({objective})" if is_turned else objective
        self.eq_tol = rng.choice((0, 1e-8))

    def __repr__(self):
        stated = f"{self.objective!r}, {self.bounds}, constraints={self.constraints}"
        return f"Problem({stated}, integers={self.integers}, sense={self.sense!r}) {self.eq_tol}"

    def problem(self):
        stated = {"constraints": self.constraints, "integers": self.integers, "sense": self.sense}
        return co.Problem(self.objective, self.bounds, **stated)

    def sample(self):
        """A point of the box, often on its boundary or on a coarse grid."""
        point, rng = [], self.rng
        for name, side in self.bounds.items():
            lo, hi = map(float, side)
            lo, hi = (lo + 1e-9, hi - 1e-9) if isinstance(side[0], str) else (lo, hi)
            near = min(max(-8.0, lo), hi), max(min(8.0, hi), lo)
            x = rng.choice((*near, rng.uniform(*near), rng.uniform(*near), rng.uniform(*near)))
            x = round(4 * x) / 4 if rng.random() < 0.5 else x
            if name in self.integers:
                x, lo, hi = round(x), np.ceil(lo), np.floor(hi)
            point.append(float(min(max(x, lo), hi)))
        return point

    def number(self, signs="+-"):
        rng = self.rng
        is_extreme = self.is_extreme and rng.random() < 0.12
        size = rng.choice(EXTREMES if is_extreme else "1 1 1 2 3 5 7 0.5 0.1 1.7 (1/3)".split())
        return f"(-{size})" if rng.choice(signs) == "-" else size

    def variable(self):
        return self.rng.choice(self.names)

    def some(self, least=1):
        return self.rng.sample(self.names, self.rng.randint(least, len(self.names)))

    def total(self, terms, signs="+-"):
        return "(" + " + ".join(f"{self.number(signs)}*{term}" for term in terms) + ")"

    def linear(self):
        return self.total(self.some() + ["1"] * (self.rng.random() < 0.5))

    def quadratic(self):
        pairs = (f"{self.variable()}*{self.variable()}" for _ in range(self.rng.randint(1, 5)))
        return self.total([*pairs, *self.some(0)])

    def squares(self):
        """Multiplied out, so that only a factorization shows whether the form is convex."""
        rng, names = self.rng, self.some(2)
        lines = [[rng.randint(-3, 3) for _ in names] for _ in range(rng.randint(1, len(names) + 1))]
        matrix = np.array(lines).T @ np.array(lines)
        shift = rng.choice(("0", "0", "1", "1e-9", "-1e-17", "-1e-12", "-1e-6", "-0.05"))
        terms = [
            f"({matrix[i, j]})*{a}*{b}" for i, a in enumerate(names) for j, b in enumerate(names)
        ]
        return "(" + " + ".join([*terms, *(f"({shift})*{name}^2" for name in names)]) + ")"

    def term(self, depth=2):
        rng = self.rng
        if not depth:
            return self.variable() if rng.random() < 0.65 else self.linear()
        a, b = self.term(rng.randrange(depth)), self.term(rng.randrange(depth))
        return rng.choice(
            [f"{rng.choice(FUNCTIONS)}({a})"] * 6
            + [f"({a}*{b})", f"({a}/{b})", f"({a}^{rng.choice(POWERS)})"] * 3
            + [f"({a} + {b})", f"min({a}, {b})", f"max({a}, {b})", f"({a}*log({a}))"]
            + [f"({self.number('+')}^{a})", f"sin(pi*{a})", f"({a}^{b})"]
        )

    def constrain(self, text):
        rng = self.rng
        (value,) = co.evaluate(co.Problem(text, self.bounds), [self.planted])
        value = float(value) if abs(value) < 1e30 and rng.random() < 0.95 else rng.randint(-9, 9)
        relation, slack = rng.choice(("<=", "<=", ">=", ">=", "==")), rng.choice((0, 0.25, 1))
        value += slack * {"<=": 1, ">=": -1, "==": 0}[relation]
        self.constraints.append(f"{text} {relation} {value!r}")


def composite(d):
    return d.total([d.term(d.rng.randint(1, 3)) for _ in range(d.rng.randint(1, 4))])


def curves(d):
    terms = [f"{d.rng.choice(FUNCTIONS)}({d.term(0)})" for _ in range(2)]
    terms.append(f"{d.term(0)}^{d.rng.choice(POWERS)}")
    return f"{d.total(terms)} + {d.quadratic()}"


def box_qp(d):
    pairs = [f"{a}*{b}" for a in d.names for b in d.names if a <= b and d.rng.random() < 0.7]
    if d.rng.random() < 0.3:
        d.constrain(d.linear())
    return d.total([*pairs, *d.names, *["*".join(d.some())] * (d.rng.random() < 0.3)])


def forms(d):
    if d.rng.random() < 0.5:
        d.constrain(f"{d.squares()} + {d.linear()}")
    return f"{d.squares()} + {d.linear()}"


def cones(d):
    u, v = d.variable(), d.variable()
    squares = d.total([f"{d.term(0)}^2" for _ in range(3)] + ["1"] * d.rng.randrange(2), "+")
    squares = d.squares() if d.rng.random() < 0.25 else squares
    cone = (f"{squares} <= 9*{u}*{v}", f"{squares} <= 30*{u}^2", f"sqrt({squares}) <= 9*{u} + 3")
    d.constraints += [d.rng.choice(cone)] * (d.rng.random() < 0.7)
    return d.linear() + f" + sqrt({squares})" * (d.rng.random() < 0.5)


def perspectives(d):
    def one():
        x, y = d.term(0), d.rng.choice((d.variable(), f"({d.variable()} + 0.001)"))
        ratio = d.rng.choice((f"({x}/{y})", f"(1 + {x}/{y})"))
        curved = f"{y}*{d.rng.choice(FUNCTIONS)}({ratio})", f"{y}*{ratio}^{d.rng.choice(POWERS)}"
        return d.rng.choice((*curved, *curved, f"{x}^2/{y}", f"{x}*log({x}/{y})", f"{x}/(2 + {x})"))

    return f"{d.total([one(), one()])} + {d.linear()}"


def log_sums(d):
    terms = [f"exp({d.term(0)})" for _ in range(3)] + ["1"] * d.rng.randrange(2)
    return f"{d.number()}*log({d.total(terms, '+')}) + {d.linear()}"


def signomial(d):
    def posynomial(signs):
        powers = "1 1 2 3 -1 -2 0.5 0.25 0.25 -0.5 1.5 (1/3)".split()
        factors = ([f"{x}^{d.rng.choice(powers)}" for x in d.some()] for _ in range(3))
        return d.total(map("*".join, factors), signs)

    if d.rng.random() < 0.6:
        d.constrain(posynomial("+"))
    return f"{posynomial('++-')} + {d.linear()}"


def big_m(d):
    for name in d.some(2):
        size = d.rng.choice(("10", "1000", "1e6"))
        d.constraints.append(f"{name} + {d.number()}*{d.variable()} <= {size}*{d.variable()} + 1")
    for _ in range(3):
        d.constrain(d.total(d.some(3)))
    return f"{d.total(d.names)} + {d.rng.choice((d.quadratic, d.linear))()}"


def tangle(d):
    """Terms that share their parts, so that they cancel, and columns play several roles."""
    rng, parts = d.rng, [*d.names[:3], d.number(), "pi"]
    for _ in range(rng.randint(4, 9)):
        a, b, c = (rng.choice(parts) for _ in range(3))
        name, k = rng.choice(("exp", "log", "log", "abs", "sqrt")), rng.choice(POWERS)
        found = [f"{a}*{b}", f"{a}/{b}", f"{a} + {b}", f"{a} - {b}", f"{a}^{k}", f"{name}({a})"] * 2
        found += [f"{a}*({b} + {c}) - {a}*{b}", f"{b}*{name}({a}/{b})", f"{b}*({a}/{b} + 1)^{k}"]
        found += [f"log(exp({a}) + exp({b}))", f"sqrt({a}^2 + {b}^2)", f"max({a}, {b})"]
        found += [f"{a}*log({a}/{b})", f"{a}^2/{b}", f"{a}^{b}", f"{a}/({a} + 1)"]
        parts += [f"({text})" for text in [rng.choice(found)] if len(text) < 200]
    if rng.random() < 0.3:
        a, b, c = rng.choices(parts, k=3)
        d.constraints.append(f"{a}^2 + {b}^2 <= {c}*{d.variable()}")
    return d.total(parts[-3:] + d.names)


def states(d):
    """Free variables that equations determine, as in optimal control."""
    previous, terms = d.variable(), []
    for i in range(d.rng.randint(3, 14)):
        d.bounds[name := f"s{i}"] = -math.inf, math.inf
        d.planted.append(0.0)
        d.constraints.append(f"{name} == {d.total([previous, d.term(d.rng.randrange(2))])}")
        terms.append(d.rng.choice((f"{name}^2", f"{name}*{d.variable()}", name)))
        previous = name
    return d.total(terms, "++-")


FAMILIES = [composite, curves, box_qp, forms, cones, perspectives, log_sums, signomial, big_m]
FAMILIES += [tangle, states]


def extremes(d):
    """Nested minima and maxima, whose operands may be equal, opposite, constant or undefined."""
    rng = d.rng
    parts = [d.number(), d.variable(), d.linear(), d.quadratic(), d.term(1), d.term(2)]
    for _ in range(rng.randint(2, 6)):
        a, b, op = rng.choice(parts[-3:]), rng.choice(parts), rng.choice(("min", "max"))
        zero = f"({a}*({b} + 1) - {a}*{b} - {a})"
        others = [b] * 6 + [a, f"-{a}", f"{b} - {a} - {b}", f"2*{a}", f"{a} + 1", f"abs({a})", "0"]
        others += [zero, f"{zero}^{rng.choice('2379')}", f"{a}*{d.variable()}"]
        text = f"{op}({', '.join(rng.sample([a, rng.choice(others)], 2))})"
        parts += [text] * (len(text) < 400)
    if rng.random() < 0.3:
        d.constrain(parts[-1])
    return f"{d.total(parts[-2:])} + {d.linear()}"


def open_sides(d):
    """Rows, or the objective, may bound together what none of them bounds alone."""
    rng = d.rng
    for name in d.some():
        d.bounds[name] = rng.choice([*OPEN_SIDES, (5, math.inf), (-math.inf, -3)])
    d.planted = d.sample()
    for _ in range(rng.randint(0, len(d.names) + 2)):
        d.constrain(rng.choice((d.linear, d.linear, d.linear, d.squares))())
    return f"{rng.choice((d.squares, d.squares, d.quadratic, d.linear))()} + {d.linear()}"


def polytopes(d):
    """Only all the rows together bound the variables, and a side may lie beyond them."""
    rng, count = d.rng, len(d.names)
    for name in d.some(2):
        d.bounds[name] = rng.choice([*OPEN_SIDES, *OPEN_SIDES[-1:] * 4])
    d.planted = d.sample()
    rows = np.array([[rng.choice((-3, -2, -1, 1, 2, 3)) for _ in d.names] for _ in range(count)])
    for row in [*rows, -rows.sum(axis=0)]:
        text = " + ".join(f"({c})*{name}" for c, name in zip(row, d.names, strict=True))
        limit = row @ d.planted + rng.choice((0, 0.1, 1, 5))
        d.constraints.append(f"{text} {rng.choice(('<=', '<=', '<=', '=='))} {limit}")
    if rng.random() < 0.3:
        d.bounds["z"] = rng.choice((3, 30, 3000)), math.inf
        d.planted.append(d.bounds["z"][0])
        d.constraints.append(f"z <= {d.total(d.names)}")
    return f"{rng.choice((d.quadratic, d.squares, d.term))()} + {d.linear()}"


def convex(d):
    """Mostly so, and continuous. Rows may repeat or contradict each other, and sides be points."""
    rng, d.integers = d.rng, []
    for name in d.some(0):
        d.bounds[name] = rng.choice([*OPEN_SIDES, *OPEN_SIDES, (2, 2), (1, 1 + 1e-9)])
    d.planted = d.sample()

    def one():
        a, b = d.term(0), d.term(0)
        found = [f"exp({a})", f"{a}^2", f"{a}^4", f"(-log({a}))", f"(-sqrt({a}))", f"abs({a})"]
        found += [f"({a}*log({a}))", f"({a}^2/{b})", f"(1/{a})", f"sqrt({a}^2 + {b}^2)"]
        return rng.choice([*found, f"log(exp({a}) + exp({b}))", f"max({a}^2, {b})", d.squares()])

    for _ in range(rng.randint(0, 3)):
        d.constrain(rng.choice((d.linear, d.linear, one))())
        d.constraints += d.constraints[-1:] * (rng.random() < 0.15)
    return f"{d.total([one() for _ in range(rng.randint(1, 4))], '+++++++-')} + {d.linear()}"


def switches(d):
    """Binary variables that switch continuous ones, so that probing has something to find."""
    rng, binaries = d.rng, [f"b{i}" for i in range(d.rng.randint(3, 7))]
    d.bounds |= dict.fromkeys(binaries, (0, 1))
    d.integers += binaries
    d.planted = d.sample()
    for name in binaries:
        d.constrain(d.total([d.term(rng.randrange(2)), f"3*{name}", rng.choice(binaries)]))
    d.constrain(d.total(binaries))
    return f"{d.total(binaries + d.names)} + {rng.choice((d.quadratic, d.linear, d.term))()}"


# Each is aimed at one part of the search.
AIMED_FAMILIES = [extremes, open_sides, polytopes, convex, switches]


def is_feasible(problem, point):
    """Only if the oracle is sure of it."""
    model = problem._model
    for condition in model.conditions:
        found = oracle.value(model.graph, condition.node, point)
        if isinstance(found, str) or not (found == 0 if condition.equality else found <= 0):
            return False
    return True


def assert_no_sample_is_cut_off(draft, result, count=300):
    problem = draft.problem()
    points = np.array([draft.planted, *(draft.sample() for _ in range(count))])
    values = co.evaluate(problem, points) * (1 if draft.sense == "min" else -1)
    bound = result.lower if draft.sense == "min" else -result.upper
    for point in points[values <= bound + 1e-6 * (1 + min(abs(bound), 1e300))][:40]:
        exact = list(map(Fraction, point))
        if is_feasible(problem, exact):
            assert_not_cut_off(problem, result, exact)
