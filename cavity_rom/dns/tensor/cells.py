"""The convection load c(u, u, ·), cell by cell, by sum factorisation.

Eight cells go through the same arithmetic side by side, in the lanes of a vector. Numba does not
vectorise such short loops well, so `_contract` spells them out in LLVM's vector type, which LLVM
maps onto any processor.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cavity_rom.core.arrays import Array
from cavity_rom.core.jit import kernel
from cavity_rom.dns.tensor.line import gauss, lagrange

LANES = 8
_VALUES, _SLOPES, _INTEGRALS = range(3)


def _table(kind: int, degree: int) -> Array:
    """From nodes to values or slopes at the Gauss points, or from values there to a load."""
    points, weights = gauss(degree)
    table = lagrange(degree, points, derivative=int(kind == _SLOPES))
    return table.T * weights if kind == _INTEGRALS else table


def _emit_product(builder: Any, table: Array, sign: int, rows: list[Any]) -> list[Any]:
    """Emit `table @ rows` in half the products, since table[::-1, ::-1] is `sign` times table."""
    outputs, inputs = table.shape
    pairs = list(zip(rows[: inputs // 2], rows[::-1], strict=False))
    sums = [builder.fadd(*pair) for pair in pairs] + rows[inputs // 2 : (inputs + 1) // 2]
    differences = [builder.fsub(*pair) for pair in pairs]

    def dot(factors: Array, vectors: list[Any]) -> Any:
        total = None
        for factor, vector in zip(factors, vectors, strict=False):
            term = builder.fmul(vector.type([factor] * LANES), vector, flags=["contract"])
            total = term if total is None else builder.fadd(total, term, flags=["contract"])
        return total

    result = [None] * outputs
    for top in range((outputs + 1) // 2):
        even = dot((table[top] + table[top, ::-1]) / 2, sums)
        odd = dot((table[top] - table[top, ::-1]) / 2, differences)
        kept, flipped = (even, odd) if sign > 0 else (odd, even)
        if top == outputs - 1 - top:
            result[top] = kept
        else:
            result[top], result[-1 - top] = builder.fadd(kept, flipped), builder.fsub(kept, flipped)
    return result


def _typed_contraction(
    typing_context: Any, kind: Any, degree: Any, source: Any, target: Any
) -> Any:
    """target = table @ source, for two (row, lane) views. `kind` and `degree` are constants."""
    table = _table(kind.literal_value, degree.literal_value)
    sign = -1 if kind.literal_value == _SLOPES else 1
    vector = ir.VectorType(
        ir.DoubleType() if source.dtype.bitwidth == 64 else ir.FloatType(), LANES
    ).as_pointer()

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rows(position: int, count: int) -> list[Any]:
            view = context.make_array(signature.args[position])
            array = view(context, builder, arguments[position])
            stride = builder.extract_value(array.strides, 0)
            start = builder.bitcast(array.data, cgutils.voidptr_t)
            offsets = (builder.mul(stride, stride.type(row)) for row in range(count))
            return [builder.bitcast(builder.gep(start, [offset]), vector) for offset in offsets]

        inputs = [builder.load(row, align=4) for row in rows(2, table.shape[1])]
        outputs = _emit_product(builder, table, sign, inputs)
        for value, row in zip(outputs, rows(3, len(table)), strict=True):
            builder.store(value, row, align=4)

    return types.void(kind, degree, source, target), emit


_contract: Any = intrinsic(prefer_literal=True)(_typed_contraction)


@kernel
def _aligned(size: int, dtype: Any) -> Array:
    """Scratch space that starts on a cache line."""
    space = np.empty(size + 16, dtype)
    start = np.int64(-(np.int64(space.ctypes.data) // space.itemsize) % 16)
    return space[start : start + size]


@cache
def convection_kernel(
    degree: int, dtype: type = np.float64
) -> Callable[[Array, np.ndarray, Array, Array], None]:
    """Compile `add_convection(velocity, corners, half_widths, load)` for one degree.

    `velocity` and `load` are (component, y, x). `corners`, (tile, axis, lane), holds the x and y
    index of each cell's first node, and `half_widths` is laid out alike.
    """
    side, points = degree + 1, len(gauss(degree)[0])

    @kernel(fastmath={"contract"})
    def add_convection(velocity: Array, corners: Any, half_widths: Array, load: Array) -> None:
        cell = _aligned(2 * side * side * LANES, dtype).reshape(2, side, side, LANES)
        along_y = _aligned(4 * points * side * LANES, dtype).reshape(2, 2, points, side, LANES)
        line = _aligned(10 * points * LANES, dtype).reshape(5, 2, points, LANES)
        flat = line.reshape(5, 2, points * LANES)
        values, slopes = along_y[0], along_y[1]
        u, dx, dy, half_width, flux = flat[0], flat[1], flat[2], flat[3], flat[4]

        for tile in range(len(corners)):
            for lane in range(LANES):
                x, y = corners[tile, 0, lane], corners[tile, 1, lane]
                for c in range(2):
                    line[3, c, :, lane] = half_widths[tile, c, lane]
                    for j in range(side):
                        for i in range(side):
                            cell[c, j, i, lane] = velocity[c, y + np.uint64(j), x + np.uint64(i)]
            for c in range(2):
                for i in range(side):
                    _contract(_VALUES, degree, cell[c, :, i], values[c, :, i])
                    _contract(_SLOPES, degree, cell[c, :, i], slopes[c, :, i])
            for q in range(points):
                for c in range(2):
                    _contract(_VALUES, degree, values[c, q], line[0, c])
                    _contract(_SLOPES, degree, values[c, q], line[1, c])
                    _contract(_VALUES, degree, slopes[c, q], line[2, c])
                for p in range(points * LANES):
                    across, up = u[0, p] * half_width[1, p], u[1, p] * half_width[0, p]
                    flux[0, p] = across * dx[0, p] + up * dy[0, p]
                    flux[1, p] = across * dx[1, p] + up * dy[1, p]
                for c in range(2):
                    _contract(_INTEGRALS, degree, line[4, c], values[c, q])
            for c in range(2):
                for i in range(side):
                    _contract(_INTEGRALS, degree, values[c, :, i], cell[c, :, i])
            for lane in range(LANES):
                x, y = corners[tile, 0, lane], corners[tile, 1, lane]
                for c in range(2):
                    for j in range(side):
                        for i in range(side):
                            load[c, y + np.uint64(j), x + np.uint64(i)] += cell[c, j, i, lane]

    return add_convection
