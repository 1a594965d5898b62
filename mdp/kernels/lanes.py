"""Lets a kernel work on a block of consecutive states at once, in the processor's vector registers.

    x, rate = in_blocks(width, (x, rate))
    x[block] += rate[move] * x[block, step]

Here `x[block]` is one number for each state of the block, and `x[block, step]` the same for the states `step`
further on. Arithmetic and comparisons go lane by lane. A plain number takes the type of the lanes that it meets.
LLVM maps all this to whatever instructions the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Width = tuple[int, ...]
"""The number of lanes is the length of a tuple, which numba knows when it compiles."""

WIDE: Width = (0,) * 16
NARROW: Width = (0,)


def padded(size: int, dtype: Any = np.float64, rows: int | None = None) -> np.ndarray:
    """Zeros, aligned to the cache, with a margin: `x[block, step]` may reach up to a block past either end."""
    margin, stride = len(WIDE), -(-size // len(WIDE)) * len(WIDE)
    memory = np.zeros((rows or 1) * stride + 3 * margin, dtype)
    begin = margin + -memory.__array_interface__["data"][0] % 64 // memory.itemsize
    return memory[begin : begin + size] if rows is None else memory[begin : begin + rows * size].reshape(rows, size)


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{type(self).__name__}({dtype} x {count})")


class _Blocks(types.Type):
    """A bare pointer into an array that the kernel was given, and that its caller keeps alive."""

    def __init__(self, lanes: _Lanes) -> None:
        self.lanes = lanes
        super().__init__(f"Blocks({lanes})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


@register_model(_Blocks)
class _BlocksModel(models.PrimitiveModel):
    def __init__(self, manager: Any, blocks: _Blocks) -> None:
        super().__init__(manager, blocks, manager.lookup(blocks.lanes.dtype).get_value_type().as_pointer())


@intrinsic
def in_blocks(_: Any, width: Any, arrays: Any) -> Any:
    """Views of contiguous arrays, indexed by block."""
    result = types.BaseTuple.from_types([_Blocks(_Lanes(array.dtype, len(width))) for array in arrays])

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = zip(arrays, cgutils.unpack_tuple(builder, values[1]), strict=True)
        return context.make_tuple(builder, result, [context.make_array(t)(context, builder, v).data for t, v in given])

    return (result(width, arrays), build) if all(array.layout == "C" for array in arrays) else None


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    lanes = _common(yes, no)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(values[0], *_all_as(context, builder, lanes, (yes, no), values[1:]))

    return lanes(mask, yes, no), build


@intrinsic
def like(_: Any, number: Any, lanes: Any) -> Any:
    """The number in every lane."""
    return lanes(number, lanes), lambda context, builder, _, values: _as(context, builder, lanes, number, values[0])


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A comparison's outcome as an integer, with a bit for each lane."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), build


@intrinsic
def ones(_: Any, number: Any) -> Any:
    """How many bits of an integer are set."""
    return number(number), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def leading(_: Any, count: Any, lanes: Any) -> Any:
    """True in the first `count` lanes."""
    numbers = _Lanes(types.int32, lanes.count)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        places = ir.Constant(context.get_value_type(numbers), list(range(lanes.count)))
        return builder.icmp_signed("<", places, _as(context, builder, numbers, count, values[0]))

    return _Lanes(types.boolean, lanes.count)(count, lanes), build


def least(a: Any, b: Any) -> Any:
    """Lane by lane, in a kernel. `a` where `b` is NaN."""


def greatest(a: Any, b: Any) -> Any:
    """Lane by lane, in a kernel. `a` where `b` is NaN."""


def _common(*given: Any) -> Any:
    """The widest lanes among these types, or None."""
    return max((t for t in given if isinstance(t, _Lanes)), key=lambda t: t.dtype.bitwidth, default=None)


def _as(context: Any, builder: Any, lanes: _Lanes, kind: Any, value: Any) -> Any:
    vector = context.get_value_type(lanes)
    if not isinstance(kind, _Lanes):
        number = context.cast(builder, value, kind, lanes.dtype)
        first = builder.insert_element(ir.Constant(vector, None), number, cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, lanes.count), None))
    if kind == lanes:
        return value
    return (builder.fpext if kind.dtype.bitwidth < lanes.dtype.bitwidth else builder.fptrunc)(value, vector)


def _all_as(context: Any, builder: Any, lanes: _Lanes, kinds: Any, values: Any) -> list[Any]:
    return [_as(context, builder, lanes, *each) for each in zip(kinds, values, strict=True)]


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    """Teach numba a function of two arguments, of which at least one is lanes."""

    @type_callable(function)
    def typing(_: Any) -> Any:
        return lambda a, b: (lanes := _common(a, b)) and (_Lanes(types.boolean, lanes.count) if compares else lanes)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_all_as(context, builder, _common(*signature.args), signature.args, values))

    for kinds in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
        lower_builtin(function, *kinds)(build)


# A fused multiply-add rounds once where two operations would round twice, so it keeps every error bound.
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in getattr(operator, _name), getattr(operator, f"i{_name}"):
        _define(_function, lambda builder, a, b, name=_instruction: getattr(builder, name)(a, b, flags=["contract"]))
_define(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), compares=True)
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)
_define(operator.eq, lambda builder, a, b: builder.icmp_signed("==", a, b), compares=True)  # For labels.
_define(least, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
_define(greatest, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))


@type_callable(abs)
def _type_abs(_: Any) -> Any:
    return lambda value: _common(value)


@lower_builtin(abs, _Lanes)
def _abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes, vector = signature.return_type, values[0].type
    name = f"llvm.fabs.v{lanes.count}f{lanes.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector]), name), values)


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    return lambda whole, _: whole.lanes if isinstance(whole, _Blocks) else whole.dtype if _common(whole) else None


@type_callable(operator.setitem)
def _type_set(_: Any) -> Any:
    return lambda whole, index, value: types.none if isinstance(whole, _Blocks) else None


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (blocks, index, *_), size = signature.args, context.get_constant(types.intp, signature.args[0].lanes.count)
    parts = [(index, values[1])]
    if isinstance(index, types.BaseTuple):
        parts = list(zip(index, cgutils.unpack_tuple(builder, values[1]), strict=True))
    block, *step = (context.cast(builder, value, kind, types.intp) for kind, value in parts)
    offset = builder.add(builder.mul(block, size), *step) if step else builder.mul(block, size)
    return builder.bitcast(builder.gep(values[0], [offset]), context.get_value_type(blocks.lanes).as_pointer())


@lower_builtin(operator.getitem, _Blocks, types.Any)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


@lower_builtin(operator.setitem, _Blocks, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _as(context, builder, signature.args[0].lanes, signature.args[2], values[2])
    builder.store(value, _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, _Lanes, types.Integer)
def _lane(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.extract_element(*values)
