"""The formulas and boxes of the test problems. Every constant is exact."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import Any

from certopt.frontend.expressions.expression import Constraint, Expression, const, pi, total
from certopt.frontend.expressions.functions import require

Vector = list[Expression]
cos, exp, sin, sqrt = map(require, ("cos", "exp", "sin", "sqrt"))


@dataclass(frozen=True)
class Benchmark:
    objective: Callable[[Vector], Expression]
    # One pair of ends for all variables, or a pair for each.
    box: list[tuple[Any, Any]]
    description: str
    least_n: int = 1
    # Whether `least_n` is the only dimension.
    fixed: bool = False
    aliases: tuple[str, ...] = ()
    constraints: Callable[[Vector], list[Constraint]] = lambda x: []

    @property
    def default_n(self) -> int:
        return max(2, self.least_n)

    @property
    def dimensions(self) -> str:
        return str(self.least_n) if self.fixed else f"{self.least_n} or more"


def _table(text: str) -> list[list[Fraction]]:
    return [[Fraction(entry) for entry in row.split()] for row in text.split(";")]


def sphere(x: Vector) -> Expression:
    return total(v**2 for v in x)


def rosenbrock(x: Vector) -> Expression:
    return total(100 * (b - a**2) ** 2 + (a - 1) ** 2 for a, b in pairwise(x))


def rastrigin(x: Vector) -> Expression:
    return total(v**2 - 10 * cos(2 * pi * v) + 10 for v in x)


def griewank(x: Vector) -> Expression:
    waves = [cos(v / sqrt(const(i))) for i, v in enumerate(x, 1)]
    return sphere(x) / 4000 - reduce(mul, waves) + 1


def schaffer_f6(x: Vector) -> Expression:
    half, squares = const("0.5"), sphere(x)
    return half + (sin(sqrt(squares)) ** 2 - half) / (1 + squares / 1000) ** 2


def eggholder(x: Vector) -> Expression:
    return total(
        -(b + 47) * sin(sqrt(abs(b + 47 + a / 2))) - a * sin(sqrt(abs(a - (b + 47))))
        for a, b in pairwise(x)
    )


def rana(x: Vector) -> Expression:
    def term(a: Expression, b: Expression) -> Expression:
        plus, minus = sqrt(abs(b + a + 1)), sqrt(abs(b - a + 1))
        return a * cos(plus) * sin(minus) + (b + 1) * sin(plus) * cos(minus)

    return total(term(a, b) for a, b in pairwise(x))


def michalewicz(x: Vector) -> Expression:
    return -total(sin(v) * sin(i * v**2 / pi) ** 20 for i, v in enumerate(x, 1))


def goldstein_price(v: Vector) -> Expression:
    x, y = v
    first = 19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2
    second = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return (1 + (x + y + 1) ** 2 * first) * (30 + (2 * x - 3 * y) ** 2 * second)


def six_hump_camel(v: Vector) -> Expression:
    x, y = v
    return 4 * x**2 - const("2.1") * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def shekel(x: Vector) -> Expression:
    # Each row is a well's centre, then the reciprocal of its depth.
    wells = _table(
        "4 4 4 4 0.1; 1 1 1 1 0.2; 8 8 8 8 0.2; 6 6 6 6 0.4; 3 7 3 7 0.4;"
        "2 9 2 9 0.6; 5 5 3 3 0.3; 8 1 8 1 0.7; 6 2 6 2 0.5; 7 3.6 7 3.6 0.5"
    )
    return -total(
        1 / (sphere([v - c for v, c in zip(x, centre, strict=True)]) + offset)
        for *centre, offset in wells
    )


def hartmann(x: Vector) -> Expression:
    (depths,) = _table("1 1.2 3 3.2")
    scales = _table(
        "10 3 17 3.5 1.7 8; 0.05 10 17 0.1 8 14; 3 3.5 1.7 10 17 8; 17 8 0.05 10 0.1 14"
    )
    centres = _table(
        ".1312 .1696 .5569 .0124 .8283 .5886; .2329 .4135 .8307 .3736 .1004 .9991;"
        ".2348 .1451 .3522 .2883 .3047 .6650; .4047 .8828 .8732 .5743 .1091 .0381"
    )
    return -total(
        exp(-total((v - c) ** 2 * s for v, s, c in zip(x, scale, centre, strict=True))) * depth
        for depth, scale, centre in zip(depths, scales, centres, strict=True)
    )


def siam_4(v: Vector) -> Expression:
    x, y = v
    waves = exp(sin(50 * x)) + sin(60 * exp(y)) + sin(70 * sin(x)) + sin(sin(80 * y))
    return waves - sin(10 * (x + y)) + (x**2 + y**2) / 4


def keane(x: Vector) -> Expression:
    bump = total(cos(v) ** 4 for v in x) - 2 * reduce(mul, [cos(v) ** 2 for v in x])
    return -abs(bump) / sqrt(total(i * v**2 for i, v in enumerate(x, 1)))


def keane_constraints(x: Vector) -> list[Constraint]:
    return [reduce(mul, x) >= const("0.75"), total(x) <= const("7.5") * len(x)]


def shubert(x: Vector) -> Expression:
    return reduce(mul, [total(j * cos((j + 1) * v + j) for j in range(1, 6)) for v in x])


def himmelblau(v: Vector) -> Expression:
    x, y = v
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


COLLECTION = {
    "sphere": Benchmark(sphere, [(-100, 100)], "a sum of squares, on ±100"),
    "rosenbrock": Benchmark(rosenbrock, [(-100, 100)], "a narrow curved valley, on ±100", 2),
    "rastrigin": Benchmark(rastrigin, [(-100, 100)], "a bowl with a grid of dents, on ±100"),
    "griewank": Benchmark(griewank, [(-100, 100)], "a bowl less a product of waves, on ±100"),
    "schaffer-f6": Benchmark(
        schaffer_f6, [(-100, 100)], "rings of local minima, on ±100", aliases=("schaffer", "f6")
    ),
    "eggholder": Benchmark(eggholder, [(-512, 512)], "deep irregular wells, on ±512", 2),
    "rana": Benchmark(rana, [(-512, 512)], "ridges with many near-best minima, on ±512", 2),
    "michalewicz": Benchmark(michalewicz, [(0, pi)], "steep valleys (m = 10), on [0, π]"),
    "goldstein-price": Benchmark(
        goldstein_price, [(-2, 2)], "a polynomial of degree 8, on ±2", 2, fixed=True
    ),
    "six-hump-camel": Benchmark(
        six_hump_camel,
        [(-3, 3), (-2, 2)],
        "six local minima, two of them global, on ±3 × ±2",
        2,
        fixed=True,
        aliases=("camel", "six-hump", "six-hump-camel-back"),
    ),
    "shekel": Benchmark(
        shekel, [(0, 10)], "ten narrow wells, on [0, 10]", 4, fixed=True, aliases=("shekel-10",)
    ),
    "hartmann": Benchmark(
        hartmann,
        [(0, 1)],
        "four Gaussian wells, on [0, 1]",
        6,
        fixed=True,
        aliases=("hartmann-6", "hartman", "hartman-6"),
    ),
    "siam-4": Benchmark(
        siam_4,
        [(-1, 1)],
        "problem 4 of the SIAM 100-digit challenge, on ±1",
        2,
        fixed=True,
        aliases=("siam", "siam-problem-4", "trefethen"),
    ),
    "keane": Benchmark(
        keane,
        [(0, 10)],
        "Keane's bump, with two constraints, on [0, 10]",
        2,
        aliases=("keane-bump",),
        constraints=keane_constraints,
    ),
    "shubert": Benchmark(shubert, [(-10, 10)], "waves with many global minimizers, on ±10"),
    "himmelblau": Benchmark(himmelblau, [(-5, 5)], "four global minimizers, on ±5", 2, fixed=True),
}
