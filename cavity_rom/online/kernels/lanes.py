"""A Numba type for 128 bytes of numbers that stay in registers: `LANES` doubles, or twice as
many singles.

Numba's own vectoriser keeps running sums in memory. This type is LLVM's portable vector, which
becomes whatever the processor has. Offsets count numbers from the start of a contiguous array,
and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTORS = {
    types.float64: ir.VectorType(ir.DoubleType(), LANES),
    types.float32: ir.VectorType(ir.FloatType(), 2 * LANES),
}
_INDEX = ir.IntType(32)


def padded(count: int, multiple: int = LANES) -> int:
    """Return `count`, rounded up to a multiple."""
    return -(-count // multiple) * multiple


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTORS[kind.dtype])


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTORS[array.dtype].as_pointer())


def _is_contiguous(array: Any) -> bool:
    return array.layout == "C" and array.dtype in _VECTORS


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def _load(typing: Any, array: Any, offset: Any) -> Any:
    """Return the lanes of `array` from `offset` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_Lanes(array.dtype)(array, types.intp), emit) if _is_contiguous(array) else None


def _store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write `lanes` into `array` from `offset` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    fits = _is_contiguous(array) and array.dtype == lanes.dtype
    return (types.void(array, types.intp, lanes), emit) if fits else None


def _spread(typing: Any, number: Any) -> Any:
    """Return `number` in every lane, in its own precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTORS[number]
        first = builder.insert_element(ir.Constant(vector, None), args[0], _INDEX(0))
        return _pick(builder, first, [0] * vector.count)

    return (_Lanes(number)(number), emit) if number in _VECTORS else None


def _zeros(typing: Any, array: Any) -> Any:
    """Return zero in every lane, in the precision of `array`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(_VECTORS[array.dtype], None)

    return _Lanes(array.dtype)(array), emit


def _fma(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """Return x·y + z, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTORS[x.dtype]
        name = f"llvm.fmuladd.v{vector.count}f{x.dtype.bitwidth}"
        fused = get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), name)
        return builder.call(fused, args)

    return (x(x, y, z), emit) if x == y == z else None


def _total(typing: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        half = _VECTORS[lanes.dtype].count // 2
        while half:
            low = _pick(builder, vector, list(range(half)))
            vector = builder.fadd(low, _pick(builder, vector, list(range(half, 2 * half))))
            half //= 2
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), emit


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
zeros: Any = intrinsic(_zeros)
fma: Any = intrinsic(_fma)
total: Any = intrinsic(_total)
