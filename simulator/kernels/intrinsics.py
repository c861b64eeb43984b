"""Single machine operations that Python cannot spell. They can be called only from kernels and inlined helpers.

The compiler may fuse either product of `a*b + c*d`, and need not choose alike in a loop's vector body and its scalar
tail. Writing `muladd(a, b, c*d)` settles it, so a lane's bits do not depend on its position.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_F8 = types.float64
_U8 = types.uint64


def _call(builder: Any, name: str, *operands: Any) -> Any:
    double = ir.DoubleType()
    shape = ir.FunctionType(double, [double] * len(operands))
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", [double], shape), operands)


def unpacked(builder: Any, values: Any) -> list[Any]:
    """The members of a tuple, in generated code."""
    return [builder.extract_value(values, i) for i in range(len(values.type))]


@intrinsic
def to_bits(typing: Any, x: Any) -> Any:
    """The 64 bits of a float, as an unsigned integer."""
    return _U8(_F8), lambda context, builder, _, values: builder.bitcast(values[0], context.get_value_type(_U8))


@intrinsic
def from_bits(typing: Any, word: Any) -> Any:
    """The float that has these 64 bits."""
    return _F8(_U8), lambda context, builder, _, values: builder.bitcast(values[0], context.get_value_type(_F8))


@intrinsic
def select(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no` for floats, without a branch."""
    return _F8(types.boolean, _F8, _F8), lambda context, builder, _, values: builder.select(*values)


@intrinsic
def muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    return _F8(_F8, _F8, _F8), lambda context, builder, _, values: _call(builder, "fmuladd", *values)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with a single rounding on every processor."""
    return _F8(_F8, _F8, _F8), lambda context, builder, _, values: _call(builder, "fma", *values)


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """A tuple of coefficients, constant term first, evaluated at x as even and odd halves that run side by side."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        terms = unpacked(builder, values[1])
        square = builder.fmul(values[0], values[0])
        halves = []
        for half in (terms[0::2], terms[1::2]):
            total = half.pop()
            for term in reversed(half):
                total = _call(builder, "fmuladd", total, square, term)
            halves.append(total)
        return _call(builder, "fmuladd", halves[1], values[0], halves[0])

    return _F8(_F8, coefficients), generate


@intrinsic
def polynomial_secant(typing: Any, x: Any, y: Any, coefficients: Any) -> Any:
    """p(x) and (p(y) − p(x))/(y − x), the latter by synthetic division, so that it is accurate however near y is."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = unpacked(builder, values[2])
        slope = terms.pop()
        total = _call(builder, "fmuladd", slope, values[0], terms.pop())
        for term in reversed(terms):
            slope = _call(builder, "fmuladd", slope, values[1], total)
            total = _call(builder, "fmuladd", total, values[0], term)
        return context.make_tuple(builder, signature.return_type, (total, slope))

    return types.UniTuple(_F8, 2)(_F8, _F8, coefficients), generate
