"""What the kernel of the gamma functions rests on: proofs/gamma-and-sinc.md."""

from collections.abc import Iterator

from balls import LEAST, U, largest, require
from claims import Claim, _roundings, _transcribes, proof
from flint import arb

from certopt.engines.fast import balls as kernels
from certopt.engines.fast import coefficients as c
from certopt.engines.fast.functions import gamma


def _pair_error(pair: tuple[float, ...], value: arb) -> arb:
    require(abs(pair[1]) <= U * abs(pair[0]), "a constant's low part is too large")
    return (arb(pair[0]) + pair[1] - value) / pair[0]


@proof
def ball_operations() -> Iterator[Claim]:
    _transcribes(kernels.add, "5384b12f7a46")
    _transcribes(kernels.mul, "ca32e428985f")
    _transcribes(kernels.reciprocal, "209b363a60b4")
    # Each bound is a sum of multiples of u², of terms that have been through a few roundings.
    unit = U * U * (1 + _roundings(6))
    yield Claim("BALL_ERROR, sum", (1 + 2) * unit, kernels.BALL_ERROR)
    yield Claim("BALL_ERROR, product", (1 + 1 + 2 + 3) * unit, kernels.BALL_ERROR)
    yield Claim("BALL_ERROR, reciprocal", (2 + 2 + 4) * unit, kernels.BALL_ERROR)
    # A radius is rounded at most five times, and leaves out the low part of a factor.
    yield Claim("INFLATION - 1", _roundings(6), kernels.INFLATION - 1)
    yield Claim("UNDERFLOW", 16 * LEAST, kernels.UNDERFLOW)


@proof
def gamma_constants() -> Iterator[Claim]:
    atanh, ratios = kernels.ATANH_SERIES[::-1], gamma.BERNOULLI_RATIOS
    constants = [
        (c.LN2, arb(2).log()),
        (gamma.LOG_ROOT_TWO_PI, (2 * arb.pi()).log() / 2),
        *((pair, arb(2) / (2 * j + 1)) for j, pair in enumerate(atanh)),
        *((pair, arb.bernoulli(2 * j) / arb.fac_ui(2 * j)) for j, pair in enumerate(ratios, 1)),
    ]
    errors = [_pair_error(*constant) for constant in constants]
    yield Claim("BALL_ERROR, constants", largest(errors), kernels.BALL_ERROR)
    # The terms that are left out are below those of a geometric series with the ratio 1/4.
    yield Claim("ATANH_REST", arb(2) / (2 * len(atanh) + 1) * 4 / 3, kernels.ATANH_REST)
    before, after = (arb(x).digamma() for x in gamma.NEAR_TURN)
    require(before < 0 < after, "the minimizer of gamma is not within NEAR_TURN")
