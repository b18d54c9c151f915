"""`Lanes`: eight doubles that compiled code treats as one number.

Kernels are written on this type, so they are vectorised across boxes by construction, whatever
the compiler's heuristics. Every operation is the plain IEEE 754 one, with no fast-math flag.
A comparison gives a `Mask`; an ordinary number stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from certopt.engines.fast.compilation import helper

WIDTH = 8
Lanes = Any
Mask = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)


def _internal(function: _Function, inline: bool) -> _Function:
    return cast(_Function, helper(function, forceinline=inline))


def kernel(function: _Function) -> _Function:
    """Compile a function that only other compiled code calls."""
    return _internal(function, inline=True)


def large_kernel(function: _Function) -> _Function:
    """A kernel that is called, not copied into its callers, which shortens compilation."""
    return _internal(function, inline=False)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind in (_lanes, _mask):
        return value
    double = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), double, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(signature.args, args, strict=True)
        return emit(builder, *(_spread(context, builder, kind, value) for kind, value in pairs))

    return lower


def _overload(
    function: Any, result: Any, emit: Callable[..., Any], *forms: tuple[Any, ...]
) -> None:
    def match(*kinds: Any) -> Any:
        fits = any(all(map(isinstance, kinds, form)) for form in forms)
        return result if fits else None

    typer = (lambda a: match(a)) if len(forms[0]) == 1 else (lambda a, b: match(a, b))
    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(_lowering(emit))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *args: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(args))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, args)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_MIXED = ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType))
_overload(operator.add, _lanes, ir.IRBuilder.fadd, *_MIXED)
_overload(operator.sub, _lanes, ir.IRBuilder.fsub, *_MIXED)
_overload(operator.mul, _lanes, ir.IRBuilder.fmul, *_MIXED)
_overload(operator.truediv, _lanes, ir.IRBuilder.fdiv, *_MIXED)
_overload(operator.neg, _lanes, ir.IRBuilder.fneg, (_LanesType,))
_overload(abs, _lanes, _llvm("fabs"), (_LanesType,))
# Each comparison is false where an operand is NaN.
_overload(operator.lt, _mask, _comparison("<"), *_MIXED)
_overload(operator.le, _mask, _comparison("<="), *_MIXED)
_overload(operator.gt, _mask, _comparison(">"), *_MIXED)
_overload(operator.ge, _mask, _comparison(">="), *_MIXED)
_overload(operator.eq, _mask, _comparison("=="), *_MIXED)
_overload(operator.and_, _mask, ir.IRBuilder.and_, (_MaskType, _MaskType))
_overload(operator.or_, _mask, ir.IRBuilder.or_, (_MaskType, _MaskType))
_overload(operator.invert, _mask, ir.IRBuilder.not_, (_MaskType,))


def _primitive(result: Any, arity: int, emit: Callable[..., Any]) -> Any:
    def typed(*kinds: Any) -> Any:
        return result(*kinds), _lowering(emit)

    definitions: list[Callable[..., Any]] = [
        lambda context, a: typed(a),
        lambda context, a, b: typed(a, b),
        lambda context, a, b, c: typed(a, b, c),
    ]
    return intrinsic(definitions[arity - 1])


def _integers(value: int) -> Any:
    return _INTEGERS([value] * WIDTH)


def _sign_bit(builder: Any, x: Any) -> Any:
    return builder.icmp_signed("<", builder.bitcast(x, _INTEGERS), _integers(0))


def _next_below(builder: Any, x: Any) -> Any:
    step = builder.select(_sign_bit(builder, x), _integers(1), _integers(-1))
    return builder.bitcast(builder.add(builder.bitcast(x, _INTEGERS), step), _DOUBLES)


def _power_of_two(builder: Any, k: Any) -> Any:
    # The sum holds k + 1023 in its low bits, which the shift moves to the exponent field.
    biased = builder.fadd(k, _DOUBLES([2.0**52 + 1023] * WIDTH))
    return builder.bitcast(builder.shl(builder.bitcast(biased, _INTEGERS), _integers(52)), _DOUBLES)


def _exponent(builder: Any, x: Any) -> Any:
    field = builder.lshr(builder.bitcast(_llvm("fabs")(builder, x), _INTEGERS), _integers(52))
    biased = builder.bitcast(builder.or_(field, _integers(0x433 << 52)), _DOUBLES)
    return builder.fsub(biased, _DOUBLES([2.0**52 + 1023] * WIDTH))


def _any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned(
        "!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0)
    )


spread = _primitive(_lanes, 1, lambda builder, x: x)
where = _primitive(_lanes, 3, ir.IRBuilder.select)
any_lane = _primitive(types.boolean, 1, _any)
# a*b + c with one rounding.
fma = _primitive(_lanes, 3, _llvm("fma"))
root = _primitive(_lanes, 1, _llvm("sqrt"))
nearest_integer = _primitive(_lanes, 1, _llvm("rint"))
floor = _primitive(_lanes, 1, _llvm("floor"))
# These two give their second argument where either is NaN.
lesser = _primitive(_lanes, 2, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
greater = _primitive(_lanes, 2, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
# True for -0.0 too.
sign_bit = _primitive(_mask, 1, _sign_bit)
# The double just below x, for x other than +0.0, -inf and NaN.
next_below = _primitive(_lanes, 1, _next_below)
# 2**k for an integer k from -1022 to 1023.
power_of_two = _primitive(_lanes, 1, _power_of_two)
# floor(log2 |x|) for normal x; -1023 for zero and subnormals, 1024 for infinities.
exponent = _primitive(_lanes, 1, _exponent)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """Eight doubles of a contiguous array, from a flat offset."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(builder.bitcast(address, _DOUBLES.as_pointer()), align=8)

    return _lanes(array, types.intp), lower


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], builder.bitcast(address, _DOUBLES.as_pointer()), align=8)

    return types.void(array, types.intp, _lanes), lower


@intrinsic
def gather(typing: Any, table: Any, index: Any) -> Any:
    """table[index] in each lane. Every index must be a whole number within the table."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, offsets = _DOUBLES(ir.Undefined), builder.fptosi(args[1], _INTEGERS)
        for lane in map(_INDEX, range(WIDTH)):
            offset = builder.extract_element(offsets, lane)
            entry = builder.load(_address(context, builder, table, args[0], offset))
            result = builder.insert_element(result, entry, lane)
        return result

    return _lanes(table, _lanes), lower
