"""Short vectors of numbers that compiled code keeps in the processor's registers.

LLVM vectorises a plain loop, but it keeps running totals in memory, and it spends
most of a short loop on the leftover samples. With these vectors a kernel says itself
what stays in registers. They are LLVM's generic vectors, so they suit any processor.

Vectors take ``+ - * / < > <= & ^``, `min`, `max`, `abs` and `numpy.sqrt`, lane by lane.
A plain number stands for a vector that is full of it. `load` and `store` always touch
every lane, so an array needs spare room after its last value. With NUMBA_BOUNDSCHECK=1
they raise IndexError if it has none.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from pulsexr.kernels.compiler import BOUNDS_CHECKED, hot_helper

_INDEX = ir.IntType(32)


class Vector(types.Type):
    """Numba's type for so many lanes of one kind of number."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _llvm_type(kind))


def _llvm_type(kind: Any) -> Any:
    """Give LLVM's type for a vector or a number."""
    if isinstance(kind, Vector):
        return ir.VectorType(_llvm_type(kind.dtype), kind.lanes)
    if isinstance(kind, types.Float):
        return ir.FloatType() if kind.bitwidth == 32 else ir.DoubleType()
    return ir.IntType(1 if kind == types.boolean else kind.bitwidth)


def _shuffle(builder: Any, a: Any, b: Any, lanes: Any) -> Any:
    """Pick lanes, which are counted through a and then through b."""
    picks = [_INDEX(lane) for lane in lanes]
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(picks))(picks))


def _convert(builder: Any, value: Any, old: Any, new: Any, target: Any) -> Any:
    """Turn a number, or each lane of a vector, from one kind of number into another."""
    if value.type == target:
        return value
    if isinstance(old, types.Float):
        if not isinstance(new, types.Float):
            return builder.fptosi(value, target)
        wider = new.bitwidth > old.bitwidth
        return (builder.fpext if wider else builder.fptrunc)(value, target)
    signed = old != types.boolean and old.signed
    if isinstance(new, types.Float):
        return (builder.sitofp if signed else builder.uitofp)(value, target)
    if _llvm_type(new).width < _llvm_type(old).width:
        return builder.trunc(value, target)
    return (builder.sext if signed else builder.zext)(value, target)


def _as_vector(builder: Any, value: Any, given: Any, kind: Vector) -> Any:
    """Turn a number, or a vector of other numbers, into that kind of vector."""
    target = _llvm_type(kind)
    if isinstance(given, Vector):
        return _convert(builder, value, given.dtype, kind.dtype, target)
    number = _convert(builder, value, given, kind.dtype, _llvm_type(kind.dtype))
    first = builder.insert_element(target(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, first, [0] * kind.lanes)


def _is_float(vector: Any) -> bool:
    return not isinstance(vector.type.element, ir.IntType)


def _arithmetic(name: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        if _is_float(a):  # a product and a sum may become one instruction
            return getattr(builder, f"f{name}")(a, b, flags=["contract"])
        return getattr(builder, name)(a, b)

    return build


def _comparison(sign: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        compare = builder.fcmp_ordered if _is_float(a) else builder.icmp_signed
        return compare(sign, a, b)

    return build


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_comparison(sign)(builder, a, b), a, b)


def _call_llvm(builder: Any, name: str, kind: Vector, value: Any) -> Any:
    """Apply one of LLVM's own functions to each lane."""
    lane = f"{'f' if _is_float(value) else 'i'}{kind.dtype.bitwidth}"
    name = f"llvm.{name}.v{kind.lanes}{lane}"
    try:
        function = builder.module.get_global(name)
    except KeyError:
        signature = ir.FunctionType(value.type, [value.type])
        function = ir.Function(builder.module, signature, name)
    return builder.call(function, [value])


def _define_binary(function: Any, build: Callable[..., Any], mask: bool) -> None:
    def operands(a: Any, b: Any) -> Any:
        for one, other in ((a, b), (b, a)):
            if isinstance(one, Vector) and (
                other == one or isinstance(other, types.Number)
            ):
                return one
        return None

    def result(a: Any, b: Any) -> Any:
        kind = operands(a, b)
        return Vector(types.boolean, kind.lanes) if kind and mask else kind

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, pairs = operands(*signature.args), zip(args, signature.args, strict=True)
        return build(builder, *(_as_vector(builder, *p, kind) for p in pairs))

    type_callable(function)(lambda _: result)
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *kinds)(lower)


def _define_unary(function: Any, name: str) -> None:
    def lower(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_llvm(builder, name, *signature.args, *args)

    type_callable(function)(lambda _: lambda a: a if isinstance(a, Vector) else None)
    lower_builtin(function, Vector)(lower)


def _define_operators() -> None:
    for function, build in {
        operator.add: _arithmetic("add"),
        operator.iadd: _arithmetic("add"),
        operator.sub: _arithmetic("sub"),
        operator.isub: _arithmetic("sub"),
        operator.mul: _arithmetic("mul"),
        operator.truediv: _arithmetic("div"),
        operator.and_: ir.IRBuilder.and_,
        operator.xor: ir.IRBuilder.xor,
        max: _choice(">"),
        min: _choice("<"),
    }.items():
        _define_binary(function, build, mask=False)
    for function, sign in {
        operator.lt: "<",
        operator.le: "<=",
        operator.gt: ">",
    }.items():
        _define_binary(function, _comparison(sign), mask=True)
    _define_unary(abs, "fabs")
    _define_unary(np.sqrt, "sqrt")


_define_operators()


def _axes(context: Any, builder: Any, array: Any, args: Any) -> tuple[Any, list[Any]]:
    """Give the data of an array, and the index and the length along each of its axes."""
    fields = cgutils.create_struct_proxy(array)(context, builder, value=args[0])
    shape, axes = fields.shape, []
    for axis in range(array.ndim):
        index = builder.extract_value(args[1], axis) if array.ndim > 1 else args[1]
        axes.append((index, builder.extract_value(shape, axis)))
    return fields.data, axes


def _index_type(array: Any) -> Any:
    return types.UniTuple(types.intp, array.ndim) if array.ndim > 1 else types.intp


def _address(context: Any, builder: Any, array: Any, args: Any, kind: Vector) -> Any:
    """Point at a vector in a contiguous array."""
    data, [(offset, _), *inner] = _axes(context, builder, array, args)
    for index, length in inner:
        offset = builder.add(builder.mul(offset, length), index)
    return builder.bitcast(builder.gep(data, [offset]), _llvm_type(kind).as_pointer())


@intrinsic
def _pointer(_: Any, array: Any) -> Any:
    """Point at the first value of a contiguous array."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return cgutils.create_struct_proxy(array)(context, builder, value=args[0]).data

    return (types.CPointer(array.dtype)(array), build) if array.layout == "C" else None


@hot_helper
def borrow(array: np.ndarray) -> np.ndarray:
    """Give a view of a kernel's argument that does not keep its memory alive.

    Numba counts the views of an array with a locked instruction. Where each window takes
    dozens of rows from one array, that was a fifth of the time.
    """
    return carray(_pointer(array), array.shape)


@intrinsic
def _is_inside(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Tell whether so many values, from an index on, lie within one row of an array."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        axes, inside = _axes(context, builder, array, args)[1], ir.IntType(1)(1)
        first, length = axes[-1]
        last = builder.add(first, builder.sub(args[2], first.type(1)))
        for pair in (*axes, (last, length)):  # without its sign, -1 is too large
            inside = builder.and_(inside, builder.icmp_unsigned("<", *pair))
        return inside

    return types.boolean(array, _index_type(array), types.intp), build


def _checked(access: Any) -> Any:
    """Extend Numba's bounds checking to `load` or `store`."""
    if not BOUNDS_CHECKED:
        return access

    def checked(array: Any, index: Any, what: Any) -> Any:
        raise NotImplementedError("Only compiled code can use vectors.")

    @overload(checked, prefer_literal=True, strict=False)
    def implement(array: Any, index: Any, what: Any) -> Any:
        lanes = what.lanes if isinstance(what, Vector) else what.literal_value

        def check_first(array: Any, index: Any, what: Any) -> Any:
            if not _is_inside(array, index, lanes):
                raise IndexError("a vector is out of bounds")
            return access(array, index, what)

        return check_first

    return checked


@_checked
@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Read so many values of a contiguous array, from a number or a tuple of numbers on."""
    if array.layout != "C" or not isinstance(lanes, types.IntegerLiteral):
        return None
    kind = Vector(array.dtype, lanes.literal_value)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = _address(context, builder, array, args, kind)
        return builder.load(pointer, align=kind.dtype.bitwidth // 8)

    return kind(array, _index_type(array), lanes), build


@_checked
@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector into a contiguous array, as that array's kind of number."""
    if array.layout != "C":
        return None
    kind = Vector(array.dtype, vector.lanes)

    def build(context: Any, builder: Any, _: Any, args: Any) -> None:
        value = _as_vector(builder, args[2], vector, kind)
        pointer = _address(context, builder, array, args, kind)
        builder.store(value, pointer, align=kind.dtype.bitwidth // 8)

    return types.none(array, _index_type(array), vector), build


@intrinsic(prefer_literal=True)
def full(_: Any, value: Any, dtype: Any, lanes: Any) -> Any:
    """Make a vector of a NumPy type, from a number or from another vector."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    kind = Vector(dtype.instance_type, lanes.literal_value)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _as_vector(builder, args[0], value, kind)

    return kind(value, dtype, lanes), build


@intrinsic
def where(_: Any, mask: Any, vector: Any, other: Any) -> Any:
    """Take the lanes of a vector where the mask is true, and `other` elsewhere."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        rest = _as_vector(builder, args[2], other, vector)
        return builder.select(args[0], args[1], rest)

    return vector(mask, vector, other), build


@intrinsic
def first_lanes(_: Any, vector: Any, count: Any, other: Any) -> Any:
    """Keep the first `count` lanes of a vector, and put `other` into the rest."""
    numbers = Vector(types.int32, vector.lanes)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        limit = _as_vector(builder, args[1], count, numbers)
        lanes = limit.type([_INDEX(lane) for lane in range(vector.lanes)])
        rest = _as_vector(builder, args[2], other, vector)
        return builder.select(builder.icmp_signed("<", lanes, limit), args[0], rest)

    return vector(vector, count, other), build


def _reduction(combine: Callable[..., Any]) -> Any:
    def fold(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
            [value] = args
            while half := value.type.count // 2:
                low = _shuffle(builder, value, value, range(half))
                high = _shuffle(builder, value, value, range(half, 2 * half))
                value = combine(builder, low, high)
            return builder.extract_element(value, _INDEX(0))

        return vector.dtype(vector), build

    return intrinsic(fold)


# The number of lanes must be a power of two.
sum_of = _reduction(_arithmetic("add"))
highest_of = _reduction(_choice(">"))
lowest_of = _reduction(_choice("<"))


@intrinsic
def sums_before(_: Any, vector: Any) -> Any:
    """Give each lane the sum of the lanes before it."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        def moved_up(value: Any, by: int) -> Any:
            lanes = range(vector.lanes - by, 2 * vector.lanes - by)
            return _shuffle(builder, value.type(None), value, lanes)

        value, by = moved_up(args[0], 1), 1
        while by < vector.lanes:
            value, by = _arithmetic("add")(builder, value, moved_up(value, by)), 2 * by
        return value

    return vector(vector), build


@intrinsic
def add_pairs(_: Any, vector: Any) -> Any:
    """Add lanes 0 and 1, lanes 2 and 3, and so on, which gives half as many."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        halves = (range(first, vector.lanes, 2) for first in (0, 1))
        parts = (_shuffle(builder, args[0], args[0], half) for half in halves)
        return _arithmetic("add")(builder, *parts)

    return Vector(vector.dtype, vector.lanes // 2)(vector), build


@intrinsic
def count_bits(_: Any, vector: Any) -> Any:
    """Count the bits that are set in each lane."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _call_llvm(builder, "ctpop", vector, *args)

    return vector(vector), build


@intrinsic
def as_bits(_: Any, mask: Any) -> Any:
    """Give a mask of up to 64 lanes as a whole number, with lane 0 as its lowest bit."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.lanes))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(mask), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Give the place of the lowest bit that is set."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return bits(bits), build
