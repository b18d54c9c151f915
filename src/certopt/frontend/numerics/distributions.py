"""The distributions of `scipy.stats`, at one point each, in forms that sum to tight bounds.

Logarithms are multiplied out, so that the terms which data share are collected.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from certopt.frontend.expressions.conditions import UNDEFINED, and_then, or_else, truth, where
from certopt.frontend.expressions.domains import if_positive
from certopt.frontend.expressions.expression import (
    TRUE,
    Density,
    Expression,
    Truth,
    apply,
    const,
    is_same,
    negation,
    pi,
    refuse,
    total,
)
from certopt.frontend.expressions.special import (
    betaln,
    exp,
    is_whole,
    lgamma,
    log,
    log_rising,
    ndtr,
    whole_value,
)

_ZERO, _ONE = const(0), const(1)
# The distribution function of a discrete law is a sum with a term for each count.
MAX_TERMS = 1000


@dataclass
class Law:
    """At one point. Within the support, the density is exp(rest) times the powers."""

    rest: Expression
    # Terms that are 0 where the parameters are valid, and undefined elsewhere.
    needs: list[Expression] = field(default_factory=list)
    # Each is tested only where those before it hold.
    support: list[Any] = field(default_factory=list)
    # Pairs of a base, which is not negative within the support, and its exponent.
    powers: list[tuple[Expression, Expression]] = field(default_factory=list)

    def _inside(self) -> Truth:
        return reduce(and_then, map(truth, self.support), TRUE)

    def log_density(self, outside: Any = -math.inf) -> Expression:
        terms = [self.rest, *(_log_power(*pair) for pair in self.powers), *self.needs]
        inside = self._inside()
        return _sum(terms) if inside is TRUE else where(inside, _sum(terms), outside)

    def density(self) -> Expression:
        zeros = [and_then(truth(base == 0), truth(k > 0)) for base, k in self.powers]
        vanishes = reduce(or_else, zeros, negation(self._inside()))
        logarithm = self.log_density(UNDEFINED)
        return Density(where(vanishes, _sum(self.needs), exp(logarithm)), logarithm)

    def if_valid(self, value: Expression) -> Expression:
        return _sum([value, *self.needs])


def _sum(terms: list[Expression]) -> Expression:
    return total(term for term in terms if not is_same(term, _ZERO))


def _log_power(base: Expression, k: Expression) -> Expression:
    """log(base**k), where 0**0 is 1."""
    if k._op == "const":
        return k * log(base) if k._value else _ZERO
    return where(base > 0, k * log(base), where(k == 0, 0, UNDEFINED))


# Each takes y = x − loc, the scale s, and the shapes. `rest` lacks the term −log(s).


def _norm(y: Expression, s: Expression) -> Law:
    return Law(-(y**2) / s**2 / 2 - log(2 * pi) / 2)


def _lognorm(y: Expression, s: Expression, sigma: Expression) -> Law:
    normal = _norm(log(y) - log(s), sigma).rest
    return Law(normal - log(sigma) - log(y) + log(s), [if_positive(sigma)], [y > 0])


def _gamma(y: Expression, s: Expression, a: Expression) -> Law:
    return Law(-y / s - (a - 1) * log(s) - lgamma(a), [if_positive(a)], [y >= 0], [(y, a - 1)])


def _chi2(y: Expression, s: Expression, df: Expression) -> Law:
    law = _gamma(y, 2 * s, df / 2)
    law.rest -= log(2)
    return law


def _beta(y: Expression, s: Expression, a: Expression, b: Expression) -> Law:
    rest = -betaln(a, b) - (_ZERO if is_same(s, _ONE) else (a + b - 2) * log(s))
    needs = [if_positive(a), if_positive(b)]
    return Law(rest, needs, [y >= 0, y <= s], [(y, a - 1), (s - y, b - 1)])


def _hazard(y: Expression, s: Expression, c: Expression) -> Expression:
    """(y/s)**c for y > 0, and 0 for any other y."""
    return where(y > 0, exp(c * (log(y) - log(s))), 0)


def _weibull(y: Expression, s: Expression, c: Expression) -> Law:
    rest = log(c) - (c - 1) * log(s) - _hazard(y, s, c)
    return Law(rest, [if_positive(c)], [y >= 0], [(y, c - 1)])


def _student(y: Expression, s: Expression, df: Expression) -> Law:
    constant = lgamma((df + 1) / 2) - lgamma(df / 2) - log(df) / 2 - log(pi) / 2
    return Law(constant - (df + 1) / 2 * log(1 + y**2 / s**2 / df), [if_positive(df)])


def _counted(k: Expression) -> list[Any]:
    return [k >= 0, is_whole(k)]


def _poisson(k: Expression, s: Expression, mu: Expression) -> Law:
    return Law(-mu - lgamma(k + 1), [if_positive(mu, or_zero=True)], _counted(k), [(mu, k)])


def _binom(k: Expression, s: Expression, n: Expression, p: Expression) -> Law:
    needs = [if_positive(x, or_zero=True) for x in (n, p, 1 - p)]
    needs.append(where(is_whole(n), 0, UNDEFINED))
    rest = log_rising(n - k + 1, k) - lgamma(k + 1)
    return Law(rest, needs, [*_counted(k), k <= n], [(p, k), (1 - p, n - k)])


def _nbinom(k: Expression, s: Expression, n: Expression, p: Expression) -> Law:
    needs = [if_positive(n), if_positive(p), if_positive(1 - p, or_zero=True)]
    return Law(log_rising(n, k) - lgamma(k + 1) + n * log(p), needs, _counted(k), [(1 - p, k)])


def _clipped(z: Expression) -> Expression:
    return apply("min", apply("max", z, _ZERO), _ONE)


def _decaying(hazard: Expression) -> Expression:
    return Density(exp(-hazard), -hazard)


@dataclass(frozen=True)
class Family:
    law: Callable[..., Law]
    # The probability of a greater value, with the arguments of `law`.
    tail: Callable[..., Expression] | None = None
    # That of a lesser one, where it has a better form than 1 less the tail.
    head: Callable[..., Expression] | None = None
    is_discrete: bool = False


def _symmetric(law: Callable[..., Law], tail: Callable[[Expression], Expression]) -> Family:
    return Family(law, lambda y, s: tail(y / s), lambda y, s: tail(-y / s))


FAMILIES = {
    "norm": _symmetric(_norm, lambda z: ndtr(-z)),
    "laplace": _symmetric(
        lambda y, s: Law(-abs(y) / s - log(2)),
        lambda z: where(z > 0, exp(-z) / 2, 1 - exp(z) / 2),
    ),
    "logistic": _symmetric(
        lambda y, s: Law(-2 * log(2 * apply("cosh", y / s / 2))), lambda z: 1 / (1 + exp(z))
    ),
    "cauchy": _symmetric(
        lambda y, s: Law(-log(pi) - log(1 + y**2 / s**2)),
        lambda z: const(1) / 2 - apply("atan", z) / pi,
    ),
    "lognorm": Family(
        _lognorm,
        lambda y, s, sigma: where(y > 0, ndtr((log(s) - log(y)) / sigma), 1),
        lambda y, s, sigma: where(y > 0, ndtr((log(y) - log(s)) / sigma), 0),
    ),
    "expon": Family(
        lambda y, s: Law(-y / s, support=[y >= 0]),
        lambda y, s: _decaying(apply("max", y, _ZERO) / s),
    ),
    "uniform": Family(
        lambda y, s: Law(_ZERO, support=[y >= 0, y <= s]),
        lambda y, s: _clipped(1 - y / s),
        lambda y, s: _clipped(y / s),
    ),
    "weibull_min": Family(_weibull, lambda y, s, c: _decaying(_hazard(y, s, c))),
    "gamma": Family(_gamma),
    "chi2": Family(_chi2),
    "beta": Family(_beta),
    "t": Family(_student),
    "poisson": Family(_poisson, is_discrete=True),
    "binom": Family(_binom, is_discrete=True),
    "nbinom": Family(_nbinom, is_discrete=True),
    "bernoulli": Family(lambda k, s, p: _binom(k, s, _ONE, p), is_discrete=True),
}


def _law(family: Family, y: Expression, s: Expression, shapes: tuple[Expression, ...]) -> Law:
    law = family.law(y, s, *shapes)
    law.rest = _sum([law.rest, -log(s)])
    law.needs.append(if_positive(s))
    return law


def value(name: str, method: str, y: Expression, s: Expression, *shapes: Expression) -> Expression:
    """`method` of the distribution at x = loc + y, with the scale s."""
    family = FAMILIES[name]
    law = _law(family, y, s, shapes)
    if method in ("pdf", "pmf"):
        return law.density()
    if method in ("logpdf", "logpmf"):
        return law.log_density()
    is_tail = method.endswith("sf")
    if family.is_discrete:
        head = _summed(name, y, shapes)
        chance = 1 - head if is_tail else head
    elif family.tail is None:
        refuse(
            f"{name}.{method} needs an incomplete gamma or beta function, which certopt lacks: "
            "write a weighted sum of the pdf at fixed points"
        )
    elif is_tail or family.head is None:
        chance = family.tail(y, s, *shapes)
        chance = chance if is_tail else 1 - chance
    else:
        chance = family.head(y, s, *shapes)
    if not isinstance(chance, Density):
        return law.if_valid(log(chance) if method.startswith("log") else chance)
    logarithm = law.if_valid(chance._log)
    return logarithm if method.startswith("log") else Density(law.if_valid(chance), logarithm)


def _summed(name: str, k: Expression, shapes: tuple[Expression, ...]) -> Expression:
    last = whole_value(apply("floor", k))
    if last is None or last >= MAX_TERMS:
        refuse(f"the cdf and sf of {name} need a count that is a number below {MAX_TERMS:,}")
    laws = (_law(FAMILIES[name], const(j), _ONE, shapes) for j in range(last + 1))
    return total(law.density() for law in laws)
