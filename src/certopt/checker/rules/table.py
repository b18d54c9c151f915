"""Every rule, by its number in a certificate."""

from certopt.checker.rules import (
    cases,
    divisibility,
    gradient_sign,
    hc4,
    kept,
    lagrangian,
    lipschitz,
    mean_value,
    monotone_face,
    natural,
    newton,
    piyavskii,
    scales,
    tails,
    taylor,
    x_taylor,
)

RULES = {
    1: natural.RULE,
    2: mean_value.RULE,
    3: taylor.RULE,
    4: hc4.RULE,
    5: monotone_face.RULE,
    6: gradient_sign.RULE,
    7: newton.RULE,
    8: tails.RULE,
    9: x_taylor.RULE,
    10: lagrangian.RULE,
    11: lipschitz.RULE,
    12: piyavskii.RULE,
    13: kept.RULE,
    14: cases.RULE,
    16: scales.RULE,
    17: divisibility.RULE,
}
