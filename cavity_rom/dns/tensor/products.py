"""Products of small matrices, without the copies that BLAS makes of both factors.

At the paper's size those copies are a fifth of the time. Larger matrices, and processors for
whose registers the tile is not made, are left to BLAS.
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from cavity_rom.core import vectors
from cavity_rom.core.arrays import Array

# A tile of 6 rows and 2 vectors keeps 12 sums in AVX2's 16 registers.
_REGISTER_BYTES = 32
_TILE_ROWS = 6
_LAST_ROWS = 4
_TILE_VECTORS = 2
_TILE_BYTES = _TILE_VECTORS * _REGISTER_BYTES
_LONGEST_ROW = 1024  # bytes; beyond it the right factor leaves the cache


def suits_tiles(*sizes: int, itemsize: int) -> bool:
    """Return whether `multiply` may go by tiles for matrices whose sides have these sizes."""
    return (
        vectors.register_bytes() == _REGISTER_BYTES
        and min(sizes) * itemsize >= _TILE_BYTES
        and max(sizes) * itemsize <= _LONGEST_ROW
    )


def _typed_tile(typing_context: Any, rows: Any, left: Any, right: Any, out: Any, at: Any) -> Any:
    """Write the tile of `left @ right` that starts `at` a row and column. `rows` is a constant."""
    vector = vectors.Vector(out.dtype, 8 * _REGISTER_BYTES // out.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        a, b, c = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (1, 2, 3)
        )
        top, first = cgutils.unpack_tuple(builder, arguments[4])
        depth, width = cgutils.unpack_tuple(builder, b.shape)
        tile_rows = [builder.add(top, top.type(row)) for row in range(rows.literal_value)]
        columns = [builder.add(first, top.type(k * vector.lanes)) for k in range(_TILE_VECTORS)]
        sums = [
            [cgutils.alloca_once_value(builder, vector.llvm(None)) for _ in columns]
            for _ in tile_rows
        ]

        def offset(row: Any, length: Any, column: Any) -> Any:
            return builder.add(builder.mul(row, length), column)

        with cgutils.for_range(builder, depth) as loop:
            factors = [
                vectors.emit_load(builder, vector, b.data, offset(loop.index, width, column))
                for column in columns
            ]
            for row, totals in zip(tile_rows, sums, strict=True):
                entry = builder.load(builder.gep(a.data, [offset(row, depth, loop.index)]))
                entry = vectors.emit_broadcast(builder, vector, entry)
                for factor, total in zip(factors, totals, strict=True):
                    new = vectors.emit_multiply_add(builder, entry, factor, builder.load(total))
                    builder.store(new, total)
        for row, totals in zip(tile_rows, sums, strict=True):
            for column, total in zip(columns, totals, strict=True):
                vectors.emit_store(builder, builder.load(total), c.data, offset(row, width, column))

    return types.void(rows, left, right, out, at), emit


_tile: Any = intrinsic(prefer_literal=True)(_typed_tile)


@njit
def multiply(left: Array, right: Array, out: Array, by_tiles: bool) -> None:
    """Write `left @ right` to `out`. All are contiguous. The last tiles overlap those before."""
    if not by_tiles:
        np.dot(left, right, out)
        return
    rows, columns = out.shape
    width = _TILE_BYTES // out.itemsize
    for top in range(0, rows, _TILE_ROWS):
        for start in range(0, columns, width):
            first = min(start, columns - width)
            if rows - top > _LAST_ROWS:
                _tile(_TILE_ROWS, left, right, out, (min(top, rows - _TILE_ROWS), first))
            else:
                _tile(_LAST_ROWS, left, right, out, (rows - _LAST_ROWS, first))
