"""numba set-up, and a number type that holds several candidates at once.

Arithmetic on `Lanes` compiles to SIMD instructions, so a kernel reads as if it scored one
candidate. numba's own exp and log are scalar calls, which is why these two are spelt out here.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

WIDTH = 16
Lanes = Any  # for annotations; numba infers the real type

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSED = ("contract",)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point, and keep the machine code on disk wherever a folder can be written."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(forceinline=True, no_cpython_wrapper=True, error_model="numpy")(function)


class _LanesType(numba.types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _doubles(value: float) -> Any:
    return ir.Constant(_DOUBLES, [value] * WIDTH)


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors; a plain number goes into every lane."""
    vectors = []
    for numba_type, value in zip(signature.args, arguments, strict=True):
        if numba_type != _LANES:
            number = context.cast(builder, value, numba_type, numba.float64)
            first = builder.insert_element(_doubles(0), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        vectors.append(value)
    return vectors


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    @lower_builtin(function, _LANES, _LANES)
    @lower_builtin(function, _LANES, numba.types.Number)
    @lower_builtin(function, numba.types.Number, _LANES)
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(
            *_widen(context, builder, signature, arguments), flags=_FUSED
        )


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: build(
        builder, *_widen(context, builder, signature, values)
    )


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    return _LANES(value), _lanewise(lambda builder, vector: vector)


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    def build(builder: Any, vector: Any) -> Any:
        return builder.bitcast(
            builder.and_(builder.bitcast(vector, _INTEGERS), _integers(2**63 - 1)), _DOUBLES
        )

    return _LANES(value), _lanewise(build)


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left < right; NaN is not less than anything."""

    def build(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _LANES(left, right, then, otherwise), _lanewise(build)


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], numba.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(WIDTH))]), _DOUBLES.as_pointer()
    )


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a C-ordered array that is WIDTH wide."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=8)

    return _LANES(table, row), build


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return numba.void(table, row, value), build


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Horner's rule, highest power first."""
    total = _doubles(coefficients[0])
    for coefficient in coefficients[1:]:
        total = builder.fadd(
            builder.fmul(total, x, flags=_FUSED), _doubles(coefficient), flags=_FUSED
        )
    return total


# Adding this rounds a small double to a whole number, which then sits in the low bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = 0x4338000000000000
_HALF_ROOT_TWO_BITS = 0x3FE6A09E667F3BCD


@intrinsic
def exp(typing: Any, value: Any) -> Any:
    """2^k · e^r with |r| ≤ ln(2)/2 and a Taylor series for e^r; good to about 1e-14 for small arguments."""

    def build(builder: Any, x: Any) -> Any:
        rounded = _polynomial(builder, x, [1 / math.log(2), _ROUNDER])
        k = builder.fsub(rounded, _doubles(_ROUNDER))
        r = builder.fsub(x, builder.fmul(k, _doubles(math.log(2)), flags=_FUSED), flags=_FUSED)
        series = _polynomial(builder, r, [1 / math.factorial(power) for power in range(11, -1, -1)])
        exponent = builder.shl(
            builder.add(builder.bitcast(rounded, _INTEGERS), _integers(1023)), _integers(52)
        )
        result = builder.fmul(series, builder.bitcast(exponent, _DOUBLES))
        result = builder.select(
            builder.fcmp_ordered(">", x, _doubles(709)), _doubles(math.inf), result
        )
        return builder.select(builder.fcmp_ordered("<", x, _doubles(-708)), _doubles(0), result)

    return _LANES(value), _lanewise(build)


@intrinsic
def log(typing: Any, value: Any) -> Any:
    """k·ln(2) + 2·atanh((m − 1)/(m + 1)) for x = 2^k · m with m near one.

    Zero gives -1e300, not minus infinity, so that exp(0 · log(0)) is one. Infinity gives NaN.
    """

    def build(builder: Any, x: Any) -> Any:
        bits = builder.bitcast(x, _INTEGERS)
        k = builder.ashr(builder.sub(bits, _integers(_HALF_ROOT_TWO_BITS)), _integers(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, _integers(52))), _DOUBLES)
        s = builder.fdiv(builder.fsub(m, _doubles(1)), builder.fadd(m, _doubles(1)))
        series = _polynomial(builder, builder.fmul(s, s), [2 / power for power in range(17, 0, -2)])
        whole = builder.fsub(
            builder.bitcast(builder.add(k, _integers(_ROUNDER_BITS)), _DOUBLES), _doubles(_ROUNDER)
        )
        result = builder.fadd(
            builder.fmul(s, series, flags=_FUSED),
            builder.fmul(whole, _doubles(math.log(2))),
            flags=_FUSED,
        )
        result = builder.select(
            builder.fcmp_ordered("==", x, _doubles(0)), _doubles(-1e300), result
        )
        valid = builder.and_(
            builder.fcmp_ordered(">=", x, _doubles(0)),
            builder.fcmp_ordered("<", x, _doubles(math.inf)),
        )
        return builder.select(valid, result, _doubles(math.nan))

    return _LANES(value), _lanewise(build)


@overload(operator.pow, strict=False)
def _power(base: Any, exponent: Any) -> Any:
    return (lambda base, exponent: exp(exponent * log(base))) if base == _LANES else None
