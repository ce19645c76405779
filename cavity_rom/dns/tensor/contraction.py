"""The 1-D contractions of sum factorisation, unrolled and on vectors.

A table mirrors about its centre, so the sums and the differences of mirrored inputs give the
result in half the products.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from cavity_rom.core import vectors
from cavity_rom.core.arrays import Array
from cavity_rom.dns.tensor.line import gauss, lagrange

VALUES, SLOPES, INTEGRALS = range(3)
"""From nodes to values or to slopes at the Gauss points, or from values there to a load."""


def _table(kind: int, degree: int) -> Array:
    points, weights = gauss(degree)
    table = lagrange(degree, points, derivative=int(kind == SLOPES))
    return table.T * weights if kind == INTEGRALS else table


def factors(degree: int, lanes: int) -> Array:
    """Return the tables as `contract` reads them, (kind, factor, lane).

    Each factor fills a vector, which a multiplication can take straight from memory. Constants
    in the code would each need an address of their own, and be slower.
    """
    halves = []
    for kind in (VALUES, SLOPES, INTEGRALS):
        table = _table(kind, degree)
        outputs, inputs = table.shape
        upper = table[: (outputs + 1) // 2]
        even = (upper + upper[:, ::-1])[:, : (inputs + 1) // 2] / 2
        odd = (upper - upper[:, ::-1])[:, : inputs // 2] / 2
        halves.append(np.hstack([even, odd]).ravel())
    longest = max(map(len, halves))
    padded = np.array([np.pad(half, (0, longest - len(half))) for half in halves])
    return np.repeat(padded[..., None], lanes, axis=2)


def _emit_product(builder: Any, factor: Any, sign: int, rows: list[Any], outputs: int) -> list[Any]:
    """Emit `table @ rows`, where table[::-1, ::-1] is `sign` times the table."""
    inputs = len(rows)
    pairs = list(zip(rows[: inputs // 2], rows[::-1], strict=False))
    sums = [builder.fadd(*pair) for pair in pairs] + rows[inputs // 2 : (inputs + 1) // 2]
    differences = [builder.fsub(*pair) for pair in pairs]

    def dot(first: int, terms: list[Any]) -> Any:
        total = None
        for k, term in enumerate(terms):
            total = vectors.emit_multiply_add(builder, factor(first + k), term, total)
        return total

    result = [None] * outputs
    for top in range((outputs + 1) // 2):
        even = dot(top * inputs, sums)
        odd = dot(top * inputs + len(sums), differences)
        kept, flipped = (even, odd) if sign > 0 else (odd, even)
        if top == outputs - 1 - top:
            result[top] = kept
        else:
            result[top] = builder.fadd(kept, flipped)
            result[-1 - top] = builder.fsub(kept, flipped)
    return result


def _typed_contraction(
    typing_context: Any, kind: Any, degree: Any, lanes: Any, tables: Any, source: Any, target: Any
) -> Any:
    """target = table @ source, for two (row, lane) views. The first three are constants."""
    outputs, inputs = _table(kind.literal_value, degree.literal_value).shape
    first_factor = kind.literal_value * factors(degree.literal_value, 1).shape[1]
    sign = -1 if kind.literal_value == SLOPES else 1
    vector = vectors.Vector(source.dtype, lanes.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (3, 4, 5)
        ]

        def factor(index: int) -> Any:
            offset = context.get_constant(types.intp, (first_factor + index) * vector.lanes)
            return vectors.emit_load(builder, vector, arrays[0].data, offset)

        def rows(array: Any, count: int) -> list[tuple[Any, Any]]:
            step = builder.extract_value(array.strides, 0)
            stride = builder.sdiv(step, step.type(vector.dtype.bitwidth // 8), flags=["exact"])
            return [(array.data, builder.mul(stride, step.type(row))) for row in range(count)]

        given = [vectors.emit_load(builder, vector, *row) for row in rows(arrays[1], inputs)]
        result = _emit_product(builder, factor, sign, given, outputs)
        for value, row in zip(result, rows(arrays[2], outputs), strict=True):
            vectors.emit_store(builder, value, *row)

    return types.void(kind, degree, lanes, tables, source, target), emit


contract: Any = intrinsic(prefer_literal=True)(_typed_contraction)
