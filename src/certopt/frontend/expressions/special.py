"""The functions of `scipy.special` that the primitives spell out, for one item each.

Each is undefined where SciPy's is NaN or infinite.
"""

import math
from collections.abc import Callable
from typing import Any

from certopt.frontend.expressions import functions
from certopt.frontend.expressions.conditions import UNDEFINED, both, either, where
from certopt.frontend.expressions.domains import if_positive, seem_positive
from certopt.frontend.expressions.expression import Expression, apply, const, pi, refuse, total

# Up to here a ratio of gamma functions is written as a product, which has far tighter bounds.
_LONGEST_PRODUCT = 100


def log(x: Any) -> Expression:
    x = const(x)
    return const(0) if x._op == "const" and x._value == 1 else apply("log", x)


def exp(x: Expression) -> Expression:
    return apply("exp", x)


def whole_value(x: Expression) -> int | None:
    return int(x._value) if x._op == "const" and x._value.denominator == 1 else None


def is_whole(x: Expression) -> Any:
    return whole_value(x) is not None if x._op == "const" else apply("floor", x) == x


def lgamma(x: Expression) -> Expression:
    if (k := whole_value(x)) is not None and 0 < k <= _LONGEST_PRODUCT:
        return log(math.factorial(k - 1))
    return functions.require("lgamma")(x)


def gamma(x: Expression) -> Expression:
    return functions.require("gamma")(x)


def log_rising(x: Expression, k: Expression) -> Expression:
    """log Γ(x + k) − log Γ(x), for x > 0 and k ≥ 0."""
    if x._op != "const" and (count := whole_value(k)) is not None and count <= _LONGEST_PRODUCT:
        return total(log(x + j if j else x) for j in range(count))
    return lgamma(x + k) - lgamma(x)


def betaln(a: Expression, b: Expression) -> Expression:
    return lgamma(a) + lgamma(b) - lgamma(a + b)


def xlogy(x: Expression, y: Expression) -> Expression:
    if x._op == "const":
        return x * (log(y) if x._value else y)
    if y._op == "const" and y._value > 0:
        return x * log(y)
    return where(x == 0, 0 * y, x * log(y))


def ndtr(x: Expression) -> Expression:
    return apply("erfc", -x / apply("sqrt", const(2))) / 2


def _is_pole(x: Expression) -> Any:
    return both(x <= 0, is_whole(x))


def _rgamma(x: Expression) -> Expression:
    return where(x > 0, 1 / gamma(x), where(is_whole(x), 0, 1 / gamma(x)))


def _of_positives(name: str, build: Callable[..., Expression]) -> Callable[..., Expression]:
    """Where a negative argument, or the sum, is a pole, SciPy's value is a matter of convention."""

    def function(a: Expression, b: Expression) -> Expression:
        if not seem_positive([a, b], or_zero=True):
            refuse(f"{name} needs arguments whose bounds keep them at 0 or above: or use gammaln")
        return build(a, b) + if_positive(a) + if_positive(b)

    return function


def binom(n: Expression, k: Expression) -> Expression:
    """SciPy gives NaN for a negative whole n."""
    if (count := whole_value(k)) is not None and 0 <= count <= _LONGEST_PRODUCT:
        value = math.prod([n - j for j in range(count)], start=const(1)) / math.factorial(count)
    else:
        value = gamma(n + 1) * _rgamma(k + 1) * _rgamma(n - k + 1)
    return where(_is_pole(n + 1), UNDEFINED, value)


def comb(n: Expression, k: Expression) -> Expression:
    if whole_value(k) is not None:
        value = binom(n, k)
    else:
        value = exp(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1))
    return where(either(k < 0, k > n), 0, value)


def _huber(delta: Expression, r: Expression) -> Expression:
    inner = apply("min", abs(r), delta)
    return inner**2 / 2 + delta * apply("max", abs(r) - delta, const(0)) + if_positive(delta, True)


def _rel_entr(x: Expression, y: Expression) -> Expression:
    return where(x == 0, if_positive(y, True), x * log(x) - x * log(y))


# By the names of SciPy's ufuncs.
FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "gamma": gamma,
    "gammaln": lgamma,
    "loggamma": lambda x: lgamma(x) + if_positive(x),
    "rgamma": _rgamma,
    "beta": _of_positives("beta", lambda a, b: exp(betaln(a, b))),
    "betaln": _of_positives("betaln", betaln),
    "binom": binom,
    "ndtr": ndtr,
    "log_ndtr": lambda x: log(ndtr(x)),
    "erfcx": lambda x: exp(x**2) * apply("erfc", x),
    "logit": lambda x: log(x) - log(1 - x),
    "log_expit": lambda x: -log(1 + exp(-x)),
    "xlogy": xlogy,
    "xlog1py": lambda x, y: xlogy(x, 1 + y),
    "entr": lambda x: where(x == 0, 0, -x * log(x)),
    "rel_entr": _rel_entr,
    "kl_div": lambda x, y: _rel_entr(x, y) - x + y,
    "huber": _huber,
    "exp10": lambda x: 10**x,
    "exprel": lambda x: where(x == 0, 1, (exp(x) - 1) / x),
    "cosm1": lambda x: apply("cos", x) - 1,
    "sindg": lambda x: apply("sin", x * pi / 180),
    "cosdg": lambda x: apply("cos", x * pi / 180),
}
