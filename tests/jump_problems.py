"""Seeded random problems with jumps, each judged in exact fractions and by its certificate.

A formula is a nested tuple, so its exact value owes nothing to certopt's graph.
For a longer run, give a first seed and a count: `python tests/jump_problems.py 1000 500`.
"""

import math
import operator
import random
import sys
import tempfile
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from certificate_files import check_on_both
from second_checker.checker import check as second_check

import certopt as co

NAMES = ("x", "y", "z")
_VARIABLES = [co.variable(name) for name in NAMES]
_CONSTANTS = [Fraction(k, 6) for k in (-12, -6, -3, -2, 0, 0, 2, 3, 4, 6, 6, 9, 12)]
_NUDGE = Fraction(1, 2**40)
_COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")


class Undefined(Exception):
    pass


def _if_defined(is_defined, value):
    if not is_defined:
        raise Undefined
    return value


# The operations that are not Python's own: in fractions, and as an expression.
_SPECIAL = {
    "floor": (math.floor, co.floor),
    "ceil": (math.ceil, co.ceil),
    "sign": (lambda u: (u > 0) - (u < 0), co.sign),
    "min": (min, co.minimum),
    "max": (max, co.maximum),
    "square": (lambda u: u * u, lambda u: u**2),
    "invert": (operator.not_, operator.invert),
    # These two have a closed and an open domain, and yet a rational value.
    "rooted": (lambda u: _if_defined(u >= 0, u), lambda u: co.sqrt(u) ** 2),
    "logged": (lambda u: _if_defined(u > 0, u), lambda u: co.exp(co.log(u))),
}


def exact(formula, point):
    """The value at a point of fractions; None where there is none."""

    def value(op, *args):
        if op in ("var", "const"):
            return point[args[0]] if op == "var" else args[0]
        if op == "where":
            return value(*args[1 if value(*args[0]) else 2])
        found = (_SPECIAL[op][0] if op in _SPECIAL else getattr(operator, op))(
            *(value(*arg) for arg in args)
        )
        return Fraction(found) if type(found) is int else found

    try:
        return value(*formula)
    except (Undefined, ZeroDivisionError):
        return None


def expression(formula):
    op, *args = formula
    if op in ("var", "const"):
        return _VARIABLES[args[0]] if op == "var" else co.const(args[0])
    build = co.where if op == "where" else _SPECIAL[op][1] if op in _SPECIAL else None
    return (build or getattr(operator, op))(*map(expression, args))


class Formulas:
    """Parts are often used again, so that a branch shares nodes with what is outside it."""

    def __init__(self, rng, variables):
        self._rng, self._variables, self._made = rng, list(variables), []

    def _constant(self):
        return "const", self._rng.choice(_CONSTANTS)

    def linear(self):
        rng = self._rng
        u, v = (("var", rng.choice(self._variables)) for _ in range(2))
        scaled = "mul", ("const", rng.choice([c for c in _CONSTANTS if c])), v
        return rng.choice([u, u, ("sub", u, self._constant()), ("add", u, scaled), scaled])

    def condition(self, depth):
        rng = self._rng
        if depth > 0 and rng.random() < 0.25:
            op = rng.choice(["and_", "or_", "invert"])
            return op, *(self.condition(depth - 1) for _ in range(1 + (op != "invert")))
        other = self._constant() if rng.random() < 0.7 else self.linear()
        return rng.choice(_COMPARISONS), self.number(rng.choice([0, depth])), other

    def number(self, depth):
        rng = self._rng
        if self._made and rng.random() < 0.15:
            return rng.choice(self._made)
        if depth <= 0:
            return self.linear() if rng.random() < 0.85 else self._constant()
        kind = rng.choice(["where"] * 3 + ["step", "mod", "unary", "unary", "binary", "binary"])
        first = self.number(depth - 1)
        if kind == "where":
            made = "where", self.condition(depth - 1), first, self.number(depth - 1)
        elif kind == "step":
            made = rng.choice(["floor", "ceil", "sign"]), first
        elif kind == "mod":
            made = (
                rng.choice(["mod", "floordiv"]),
                first,
                ("const", Fraction(rng.choice([1, 2, 3, -2]), rng.choice([1, 1, 3]))),
            )
        elif kind == "unary":
            made = rng.choice(["square", "square", "abs", "rooted", "rooted", "logged"]), first
        else:
            op = rng.choice(["add", "sub", "mul", "mul", "truediv", "min", "max"])
            made = op, first, self.number(depth - 1)
        self._made.append(made)
        return made

    def objective(self):
        rng = self._rng
        total = self.number(rng.choice([1, 2, 2, 3]))
        for i in self._variables:
            bowl = "square", ("sub", ("var", i), self._constant())
            total = (
                "add",
                total,
                rng.choice([bowl, bowl, ("var", i), ("mul", self.number(1), ("var", i))]),
            )
        return total


@dataclass
class Sample:
    """A problem, and what it is made of. Each constraint is a formula and a relation to 0."""

    objective: tuple
    bounds: list
    integers: list = field(default_factory=list)
    constraints: list = field(default_factory=list)

    def problem(self):
        return co.Problem(
            expression(self.objective),
            dict(zip(NAMES, self.bounds, strict=False)),
            constraints=[
                getattr(operator, relation)(expression(g), 0) for g, relation in self.constraints
            ],
            integers=[NAMES[i] for i in self.integers],
        )

    def value(self, point):
        """None unless the point is feasible."""
        for i, (x, (lo, hi)) in enumerate(zip(point, self.bounds, strict=True)):
            if (lo is not None and x < lo) or (hi is not None and x > hi):
                return None
            if i in self.integers and x.denominator != 1:
                return None
        for g, relation in self.constraints:
            if (found := exact(g, point)) is None or not getattr(operator, relation)(found, 0):
                return None
        return exact(self.objective, point)

    def points(self, rng, count):
        """Most jumps lie at sixths, so these lie on them and just to either side."""

        def coordinate(i):
            lo, hi = (
                far if end is None else end
                for end, far in zip(self.bounds[i], (-9, 9), strict=True)
            )
            x = Fraction(rng.randint(math.ceil(6 * lo), math.floor(6 * hi)), 6)
            x *= rng.choice([1, 1, 1, 1000]) if None in self.bounds[i] else 1
            nudge = rng.choice([0, 0, 0, _NUDGE, -_NUDGE, Fraction(rng.randint(-9, 9), 96)])
            return Fraction(round(x)) if i in self.integers else x + nudge

        return {tuple(map(coordinate, range(len(self.bounds)))) for _ in range(count)}

    def values(self, points):
        return {p: value for p in points if (value := self.value(p)) is not None}


def random_sample(rng):
    n = rng.choice([1, 1, 2, 2, 2, 3])
    formulas = Formulas(rng, range(n))
    objective = formulas.objective()
    if n > 1 and rng.random() < 0.25:
        parts = [Formulas(rng, group).objective() for group in ([0], range(1, n))]
        objective = rng.choice(["add", "add", "mul"]), *parts
    sides = [(-3, 3), (-2, 2), (0, 2), (-1, 0), (Fraction(-4, 3), Fraction(5, 3))] * 3
    bounds = [rng.choice([*sides, (1, 1), (None, None), (0, None)]) for _ in range(n)]
    sample = Sample(objective, bounds, [i for i in range(n) if rng.random() < 0.2])
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
        g = "add", formulas.number(rng.choice([1, 2])), formulas.linear()
        sample.constraints.append((g, rng.choice(["le", "le", "ge", "ge", "eq"])))
    if n < 3 and rng.random() < 0.08:
        # The objective hides in a constraint, from which the solver substitutes it.
        sample.constraints.append((("sub", objective, ("var", n)), rng.choice(["le", "eq"])))
        sample.objective, sample.bounds = ("var", n), [*bounds, (None, None)]
    return sample


def _options(rng):
    named = [{"bound": name} for name in ("natural", "mean-value", "taylor", "lipschitz")]
    others = [{"engine": "mpmath"}, {"cut": "longest"}, {"atol": "1e-25"}, {"eq_tol": 1e-6}]
    return {"atol": 1e-5} | rng.choice([{}] * 8 + [{"all_minimizers": True}] * 3 + named + others)


def _assert_true(sample, result, rng, eq_tol):
    points = sample.points(rng, 100 * len(sample.bounds))
    if sample.objective[0] == "var" and sample.constraints:
        hidden = sample.constraints[-1][0][1]
        points = {(*p[:-1], z) for p in points if (z := exact(hidden, p)) is not None}
    if result.x is not None:
        order = [result.names.index(name) for name in NAMES[: len(sample.bounds)]]
        x = tuple(Fraction(result.x[i]) for i in order)
        points |= {tuple(c + rng.choice([0, _NUDGE, -_NUDGE]) for c in x) for _ in range(20)}
        if (result.x_box[:, 0] == result.x_box[:, 1]).all() and not eq_tol:
            assert (found := sample.value(x)) is not None and found <= result.upper, "the witness"
    for point, value in sample.values(points).items():
        assert result.lower <= value, f"{point} is cut off"


def judge(seed, boxes=400, seconds=0.5):
    """Solve one problem, test all that it claims, and return its result."""
    rng = random.Random(seed)
    sample, options = random_sample(rng), _options(rng)
    problem = sample.problem()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.cert"
        limits = {"callback": lambda progress: progress.boxes > boxes, "time_limit": seconds}
        result = co.solve(problem, certificate=path, workers=1, **limits, **options)
        _assert_true(sample, result, rng, options.get("eq_tol"))
        verdicts = [check_on_both(path, problem)]
        if result.stats.boxes < 300:
            verdicts.append(co.check(path, engine="mpmath", workers=1))
            assert (second := second_check(path.read_bytes())).status != "invalid", second.reason
    for verdict in verdicts:
        assert verdict, verdict.reason
        assert (verdict.lower, verdict.upper) == (result.lower, result.upper)
    return result


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        try:
            judge(seed)
        except AssertionError as error:
            print(seed, error)
