"""NumPy's and SciPy's ufuncs, on plain arrays of objects."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from certopt.frontend.expressions import complexes, functions, special
from certopt.frontend.expressions.conditions import as_number, both, either, truth, where
from certopt.frontend.expressions.domains import are_defined_everywhere
from certopt.frontend.expressions.expression import (
    FALSE,
    RELATIONS,
    TRUE,
    Constraint,
    Expression,
    apply,
    compared,
    const,
    negation,
    refuse,
)
from certopt.frontend.expressions.infinities import extreme
from certopt.frontend.expressions.items import as_real, each, has_complex, is_mask
from certopt.model.numbers import infinite_sign, is_number

_PRODUCTS = {"matmul", "vecdot", "matvec", "vecmat"}
# NumPy's own loops over objects compute these with Python's operators.
_BY_OPERATORS = {"add", "subtract", "multiply", "negative", "positive", "conjugate", *_PRODUCTS}
_BY_OPERATORS |= {"bitwise_and", "bitwise_or", "bitwise_xor", "invert"}


def _comparison(relation: str, x: Any, y: Any) -> Any:
    if infinite_sign(x) or infinite_sign(y):
        holds = getattr(np, RELATIONS[relation])(infinite_sign(x), infinite_sign(y))
        # Like any comparison, it is defined only where its sides are.
        side = const(y if infinite_sign(x) else x) if is_number(x) != is_number(y) else FALSE
        return compared(0 * side, "==" if holds else "!=", FALSE)
    return Constraint(const(x), relation, const(y))


def _differ(a: Any, b: Any) -> Expression:
    return compared(truth(a), "!=", truth(b))


def _copysign(x: Any, y: Any) -> Expression:
    size = abs(const(x))
    return where(math.copysign(1, y) < 0 if is_number(y) else const(y) < 0, -size, size)


def _cbrt(x: Expression) -> Expression:
    above, below = (apply("max", side, const(0)) ** Fraction(1, 3) for side in (x, -x))
    return above - below


def _heaviside(x: Expression, middle: Any) -> Expression:
    if is_number(middle) and middle in (0, 1):
        return as_number(x >= 0 if middle else x > 0)
    return where(x < 0, 0, where(x > 0, 1, middle))


least, greatest = partial(extreme, "min"), partial(extreme, "max")
BUILDERS: dict[str, Callable[..., Any]] = {
    "minimum": least,
    "maximum": greatest,
    "clip": lambda x, lo, hi: least(greatest(x, lo), hi),
    "divide": lambda x, y: const(x) / const(y),
    "copysign": _copysign,
    "cbrt": lambda x: _cbrt(const(x)),
    "heaviside": lambda x, middle: _heaviside(const(x), middle),
    "logaddexp2": lambda x, y: functions.require("log2")(2 ** const(x) + 2 ** const(y)),
    **{name: partial(_comparison, relation) for relation, name in RELATIONS.items()},
}
_LOGIC: dict[str, Callable[..., Any]] = {
    "logical_and": both,
    "logical_or": either,
    "logical_xor": _differ,
    "logical_not": lambda a: negation(truth(a)),
}
# What these are on booleans.
_ON_MASKS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("add", "maximum", "fmax", "bitwise_or"), either),
    **dict.fromkeys(("multiply", "minimum", "fmin", "bitwise_and"), both),
    "bitwise_xor": _differ,
    "invert": _LOGIC["logical_not"],
    "absolute": truth,
}
_NOT_ON_MASKS = {"subtract", "negative", "positive", "sign", *_PRODUCTS}
# What these are where nothing is NaN or infinite.
_WITHOUT_NAN: dict[str, Callable[..., Any]] = {
    "fmin": least,
    "fmax": greatest,
    "isfinite": lambda x: TRUE if not is_number(x) else truth(math.isfinite(x)),
    "isinf": lambda x: truth(bool(infinite_sign(x))),
    "isnan": lambda x: truth(is_number(x) and math.isnan(x)),
}


def require_no_nan(name: str, inputs: Sequence[np.ndarray]) -> None:
    parts = [const(item) for items in inputs for item in items.flat if not is_number(item)]
    if not are_defined_everywhere(parts):
        refuse(
            f"{name} gives a value for NaN, and this argument may be NaN or infinite, where a "
            "formula is undefined: test the argument's domain instead, as in x > 0, or write "
            "np.maximum for np.fmax, np.sum for np.nansum, and so on"
        )


def _builder(name: str) -> Callable[..., Any]:
    if name in special.FUNCTIONS:
        return lambda *args: special.FUNCTIONS[name](*map(const, args))
    build = BUILDERS.get(name) or functions.find(name)
    if build is None:
        refuse(f"the function {name[:40]!r} is unknown or not supported: write it with others")
    return build


def evaluate(ufunc: Any, method: str, inputs: Sequence[np.ndarray], options: Any) -> Any:
    name = ufunc.__name__
    if name == "divmod":
        parts = np.floor_divide, np.remainder
        return tuple(evaluate(part, method, inputs, options) for part in parts)
    build: Callable[..., Any] | None
    masks = [is_mask(items) for items in inputs]
    is_counting = method in ("reduce", "accumulate") and name in ("add", "multiply")
    if any(map(has_complex, inputs)) and name not in _LOGIC:
        build = None if name in _PRODUCTS else partial(complexes.call, name)
    elif name in _LOGIC:
        build = _LOGIC[name]
        inputs = [_converted(truth, items) for items in inputs]
        if method == "reduce":
            options = {"initial": TRUE if name == "logical_and" else FALSE, **options}
    elif all(masks) and name in _ON_MASKS and not is_counting:
        build = _ON_MASKS[name]
    elif all(masks) and name in _NOT_ON_MASKS:
        refuse(f"NumPy's {name} does not treat conditions as numbers: write 1*mask")
    else:
        pairs = zip(inputs, masks, strict=True)
        inputs = [_converted(as_real, items) if mask else items for items, mask in pairs]
        if name in _WITHOUT_NAN:
            require_no_nan(f"np.{name}", inputs)
        build = None if name in _BY_OPERATORS else _WITHOUT_NAN.get(name) or _builder(name)
    if build is not None:
        ufunc = np.frompyfunc(build, ufunc.nin, 1, identity=None)
    return getattr(ufunc, method)(*inputs, **options)


def _converted(convert: Callable[[Any], Any], items: np.ndarray) -> np.ndarray:
    result = np.empty_like(items)
    result[...] = each(convert, items)
    return result
