"""The ROM's vectors: 128 bytes that stay in registers, so `LANES` doubles or twice as many singles.

Numba's own vectoriser keeps running sums in memory. Offsets count numbers from the start of a
contiguous array, and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from cavity_rom.core.vectors import Vector, emit_broadcast, emit_load, emit_store

LANES = 16
_VECTORS = {
    types.float64: Vector(types.float64, LANES),
    types.float32: Vector(types.float32, 2 * LANES),
}


def padded(count: int, multiple: int = LANES) -> int:
    """Return `count`, rounded up to a multiple."""
    return -(-count // multiple) * multiple


def _vector_of(array: Any) -> Vector | None:
    return _VECTORS.get(array.dtype) if array.layout == "C" else None


def _load(typing: Any, array: Any, offset: Any) -> Any:
    """Return the lanes of `array` from `offset` on."""
    if (vector := _vector_of(array)) is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = context.make_array(array)(context, builder, args[0]).data
        return emit_load(builder, vector, start, args[1])

    return vector(array, types.intp), emit


def _store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write `lanes` into `array` from `offset` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = context.make_array(array)(context, builder, args[0]).data
        emit_store(builder, args[2], start, args[1])

    return (types.void(array, types.intp, lanes), emit) if lanes == _vector_of(array) else None


def _spread(typing: Any, number: Any) -> Any:
    """Return `number` in every lane, in its own precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_broadcast(builder, _VECTORS[number], args[0])

    return (_VECTORS[number](number), emit) if number in _VECTORS else None


def _zeros(typing: Any, array: Any) -> Any:
    """Return zero in every lane, in the precision of `array`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(_VECTORS[array.dtype].llvm, None)

    return _VECTORS[array.dtype](array), emit


def _fma(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """Return x·y + z, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.fmuladd.v{x.lanes}f{x.dtype.bitwidth}"
        fused = get_or_insert_function(builder.module, ir.FunctionType(x.llvm, [x.llvm] * 3), name)
        return builder.call(fused, args)

    return (x(x, y, z), emit) if x == y == z else None


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
zeros: Any = intrinsic(_zeros)
fma: Any = intrinsic(_fma)
