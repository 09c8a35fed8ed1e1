"""Vector lanes for kernels: 64 bytes of numbers, with the usual operators.

That is 8 float64 or int64, or 16 float32 or uint32. LLVM maps them to whatever registers the processor
has. Unlike an auto-vectorised loop, they stay in registers across a loop nest and have no scalar remainder,
so a value does not depend on which lane it fell in. A comparison gives an integer with a bit per lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import llvmlite.ir as ir
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDE = 8  # lanes of 64 bits
NARROW = 16  # lanes of 32 bits


def aligned(size: int) -> np.ndarray:
    """Zeroed float64 that start on a cache line, so that no load straddles two."""
    spare = np.zeros(size + WIDE)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size]


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 512 // dtype.bitwidth
        self.real = isinstance(dtype, types.Float)
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


def _lanes_among(kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Copy a number into every lane. Lanes are returned as they are."""
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, lanes.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    lanes = _lanes_among(kinds)
    return [_spread(context, builder, value, kind, lanes) for value, kind in zip(values, kinds, strict=True)]


def _call(builder: Any, name: str, lanes: Lanes, values: list[Any]) -> Any:
    shape = ir.FunctionType(values[0].type, [value.type for value in values])
    full_name = f"llvm.{name}.v{lanes.count}f{lanes.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, full_name), values)


def _operator(symbols: tuple[Any, ...], emit: Callable[..., Any], gives: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        lanes = _lanes_among((left, right))
        if lanes is not None and all(kind == lanes or isinstance(kind, types.Number) for kind in (left, right)):
            return gives or lanes
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, _lanes_among(signature.args), *_operands(context, builder, signature.args, values))

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(symbol, *pair)(lower)


def _arithmetic(name: str, real: str, whole: str) -> None:
    def emit(builder: Any, lanes: Lanes, left: Any, right: Any) -> Any:
        return getattr(builder, real if lanes.real else whole)(left, right)

    _operator((getattr(operator, name), getattr(operator, "i" + name.rstrip("_"))), emit)


def _comparison(name: str, sign: str) -> None:
    def emit(builder: Any, lanes: Lanes, left: Any, right: Any) -> Any:
        whole = builder.icmp_signed if not lanes.real and lanes.dtype.signed else builder.icmp_unsigned
        holds = (builder.fcmp_ordered if lanes.real else whole)(sign, left, right)
        return builder.zext(builder.bitcast(holds, ir.IntType(lanes.count)), ir.IntType(64))

    _operator((getattr(operator, name),), emit, types.int64)


_arithmetic("add", "fadd", "add")
_arithmetic("sub", "fsub", "sub")
_arithmetic("mul", "fmul", "mul")
_arithmetic("truediv", "fdiv", "")
_arithmetic("and_", "", "and_")
_arithmetic("or_", "", "or_")
_arithmetic("xor", "", "xor")
_arithmetic("lshift", "", "shl")
_arithmetic("rshift", "", "lshr")
_comparison("lt", "<")
_comparison("le", "<=")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    start = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    return builder.bitcast(start, context.get_value_type(Lanes(array.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes that start at a flat index of a contiguous array. Nothing checks the bounds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (Lanes(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, Lanes(array.dtype)), emit) if array.layout == "C" else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], number, signature.return_type)

    return Lanes(types.unliteral(number))(number), emit


@intrinsic
def lane(typing: Any, lanes: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return lanes.dtype(lanes, types.intp), emit


@intrinsic
def fma(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", signature.return_type, _operands(context, builder, signature.args, values))

    return _lanes_among((left, right, addend))(left, right, addend), emit


@intrinsic
def sqrt(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "sqrt", lanes, list(values))

    return lanes(lanes), emit


def _extreme(sign: str) -> Any:
    def extreme(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pair = _operands(context, builder, signature.args, values)
            return builder.select(builder.fcmp_ordered(sign, *pair), *pair)

        return _lanes_among((left, right))(left, right), emit

    return intrinsic(extreme)


# Both give their second argument where either is NaN.
minimum = _extreme("<")
maximum = _extreme(">")


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes whose bit of `mask` is set, else `other`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = signature.return_type.count
        bits = builder.bitcast(builder.trunc(values[0], ir.IntType(count)), ir.VectorType(ir.IntType(1), count))
        return builder.select(bits, *_operands(context, builder, signature.args[1:], values[1:]))

    return _lanes_among((chosen, other))(types.int64, chosen, other), emit


@intrinsic
def recast(typing: Any, value: Any) -> Any:
    """The same bits as the other type: float64 and int64, or float32 and uint32. Takes a number too."""
    twins = {types.float64: types.int64, types.float32: types.uint32}
    twins |= {whole: real for real, whole in twins.items()}

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return (Lanes(twins[value.dtype]) if isinstance(value, Lanes) else twins[value])(value), emit


@intrinsic
def to_float32(typing: Any, lanes: Any) -> Any:
    """uint32 lanes, read as signed, converted to float32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sitofp(values[0], context.get_value_type(signature.return_type))

    return Lanes(types.float32)(lanes), emit


@intrinsic
def count_set(typing: Any, mask: Any) -> Any:
    """How many bits of a mask are set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), emit


@intrinsic
def first_set(typing: Any, mask: Any) -> Any:
    """The place of the lowest set bit of a mask."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of real lanes, added by halves so that the order is the same on every processor."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, count = values[0], lanes.count
        while count := count // 2:
            places = ir.VectorType(ir.IntType(32), count)
            halves = (ir.Constant(places, list(range(start, start + count))) for start in (0, count))
            value = builder.fadd(*(builder.shuffle_vector(value, value, half) for half in halves))
        return builder.extract_element(value, ir.IntType(32)(0))

    return lanes.dtype(lanes), emit
