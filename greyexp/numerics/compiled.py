"""numba set-up, and a number type that holds several candidates at once.

Arithmetic on `Lanes` compiles to SIMD instructions, so a kernel reads as if it scored one
candidate. numba's own exp and log are scalar calls, which is why these two are spelt out here.

To write a kernel, one needs only `kernel` and `inlined`, the operators + - * / and **, and the
functions `fill`, `load`, `store`, `magnitude`, `if_less`, `exp` and `log`.

Those functions are numba intrinsics. Each is called at compile time with the types of its
arguments, and gives a signature and a function that emits LLVM instructions through `builder`. A
kernel calls it without the first argument, `typing`.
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

WIDTH = 16  # candidates in one `Lanes`
Lanes = Any  # for annotations; numba infers the real type

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSED = ("contract",)  # lets LLVM fuse a multiplication and an addition

# The layout of a double.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_ALL_BUT_THE_SIGN = 2**63 - 1


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point, and keep the machine code on disk if a folder can be written."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it. Python cannot call the result."""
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
            all_from_first = ir.VectorType(ir.IntType(32), WIDTH)(None)
            value = builder.shuffle_vector(first, first, all_from_first)
        vectors.append(value)
    return vectors


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    """Teach numba an operator between lanes, or between lanes and a number."""

    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    @lower_builtin(function, _LANES, _LANES)
    @lower_builtin(function, _LANES, numba.types.Number)
    @lower_builtin(function, numba.types.Number, _LANES)
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = _widen(context, builder, signature, arguments)
        return getattr(builder, instruction)(left, right, flags=_FUSED)


_INSTRUCTIONS: dict[Callable[..., Any], str] = {
    operator.add: "fadd",
    operator.iadd: "fadd",
    operator.sub: "fsub",
    operator.isub: "fsub",
    operator.mul: "fmul",
    operator.imul: "fmul",
    operator.truediv: "fdiv",
    operator.itruediv: "fdiv",
}
for _operator, _instruction in _INSTRUCTIONS.items():
    _define_operator(_operator, _instruction)


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    """The code generator that calls `build(builder, *vectors)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *_widen(context, builder, signature, arguments))

    return generate


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    """Lanes that all hold one number."""
    return _LANES(value), _lanewise(lambda builder, vector: vector)


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    """The absolute value of each lane."""

    def build(builder: Any, vector: Any) -> Any:
        bits = builder.bitcast(vector, _INTEGERS)
        return builder.bitcast(builder.and_(bits, _integers(_ALL_BUT_THE_SIGN)), _DOUBLES)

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
    first_element = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(first_element, _DOUBLES.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a C-ordered array that is WIDTH wide."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=8)

    return _LANES(table, row), build


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write lanes into a row of a C-ordered array that is WIDTH wide."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return numba.void(table, row, value), build


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Horner's rule, highest power first."""
    total = _doubles(coefficients[0])
    for coefficient in coefficients[1:]:
        product = builder.fmul(total, x, flags=_FUSED)
        total = builder.fadd(product, _doubles(coefficient), flags=_FUSED)
    return total


def _compare(builder: Any, x: Any, comparison: str, number: float) -> Any:
    return builder.fcmp_ordered(comparison, x, _doubles(number))


# Adding this rounds a small double to a whole number, which then sits in the low bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = 0x4338000000000000
_HALF_ROOT_TWO_BITS = 0x3FE6A09E667F3BCD
# Beyond these arguments, exp overflows and underflows.
_LARGEST_EXPONENT = 709
_SMALLEST_EXPONENT = -708
# Taylor coefficients, highest power first: of e^r in r, and of 2·atanh(s) / s in s².
_EXP_SERIES = [1 / math.factorial(power) for power in range(11, -1, -1)]
_ATANH_SERIES = [2 / power for power in range(17, 0, -2)]


@intrinsic
def exp(typing: Any, value: Any) -> Any:
    """e^x, as 2^k · e^r with |r| ≤ ln(2)/2. It is good to about 1e-14 for small arguments."""

    def build(builder: Any, x: Any) -> Any:
        rounded = _polynomial(builder, x, [1 / math.log(2), _ROUNDER])
        k = builder.fsub(rounded, _doubles(_ROUNDER))
        r = builder.fsub(x, builder.fmul(k, _doubles(math.log(2)), flags=_FUSED), flags=_FUSED)
        exp_r = _polynomial(builder, r, _EXP_SERIES)
        biased_k = builder.add(builder.bitcast(rounded, _INTEGERS), _integers(_EXPONENT_BIAS))
        two_to_k = builder.bitcast(builder.shl(biased_k, _integers(_MANTISSA_BITS)), _DOUBLES)
        result = builder.fmul(exp_r, two_to_k)

        overflows = _compare(builder, x, ">", _LARGEST_EXPONENT)
        result = builder.select(overflows, _doubles(math.inf), result)
        underflows = _compare(builder, x, "<", _SMALLEST_EXPONENT)
        return builder.select(underflows, _doubles(0), result)

    return _LANES(value), _lanewise(build)


@intrinsic
def log(typing: Any, value: Any) -> Any:
    """ln(x), as k·ln(2) + 2·atanh(s), where x = 2^k · m with m near one and s = (m − 1)/(m + 1).

    Zero gives -1e300, not minus infinity, so that exp(0 · log(0)) is one. Infinity gives NaN.
    """

    def build(builder: Any, x: Any) -> Any:
        bits = builder.bitcast(x, _INTEGERS)
        shift = _integers(_MANTISSA_BITS)
        k = builder.ashr(builder.sub(bits, _integers(_HALF_ROOT_TWO_BITS)), shift)
        m = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), _DOUBLES)
        s = builder.fdiv(builder.fsub(m, _doubles(1)), builder.fadd(m, _doubles(1)))
        series = _polynomial(builder, builder.fmul(s, s), _ATANH_SERIES)
        k_plus_rounder = builder.bitcast(builder.add(k, _integers(_ROUNDER_BITS)), _DOUBLES)
        k_as_double = builder.fsub(k_plus_rounder, _doubles(_ROUNDER))
        log_m = builder.fmul(s, series, flags=_FUSED)
        log_two_to_k = builder.fmul(k_as_double, _doubles(math.log(2)))
        result = builder.fadd(log_m, log_two_to_k, flags=_FUSED)

        result = builder.select(_compare(builder, x, "==", 0), _doubles(-1e300), result)
        valid = builder.and_(_compare(builder, x, ">=", 0), _compare(builder, x, "<", math.inf))
        return builder.select(valid, result, _doubles(math.nan))

    return _LANES(value), _lanewise(build)


@overload(operator.pow, strict=False)
def _power(base: Any, exponent: Any) -> Any:
    if base != _LANES:
        return None  # numba then tries its own versions
    return lambda base, exponent: exp(exponent * log(base))
