"""The compiled loops of condensation.

A row of `layout` is a front: where its `unknowns` start, how many are inner and how many on its
border, and where its Eᵀ, X and Lᵀ start in `factors`. `fronts` says what those are.

One load is bound by how fast memory yields the matrices. Memory serves four distant streams
nearly twice as fast as one, so the loops read a row from each quarter of a matrix at once, which
BLAS does not. Many loads are bound by arithmetic, and go to BLAS.
"""

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.jit import kernel, kernel_part
from cavity_rom.core.vectors import load, store, total

LANES = 8
"""A row is taken in whole vectors of so many, as a loop over its last few costs a tenth more. So
the factors and each row of the room must end in that many spare numbers."""


@kernel(_nrt=False)
def lower(layout: Indices, unknowns: Indices, factors: Array, vector: Array, room: Array) -> None:
    """Front by front, add L f to the border's load, and replace the inner load f by E f."""
    for front in range(len(layout)):
        first, inner, border, inverse, _, lowering = layout[front]
        places = unknowns[first : first + inner + border]
        given, found, passed = room[0, :inner], room[1, :inner], room[2, :border]
        loaded = 0  # a cell's pressures come last, and seldom have a load
        for k in range(inner):
            given[k] = vector[places[k]]
            if given[k] != 0:
                loaded = k + 1
        _combine_rows(factors[inverse:], given[:loaded], found)
        _combine_rows(factors[lowering:], given[:loaded], passed)
        for k in range(inner):
            vector[places[k]] = found[k]
        for k in range(border):
            vector[places[inner + k]] += passed[k]


@kernel(_nrt=False)
def recover(
    layout: Indices, unknowns: Indices, factors: Array, solution: Array, room: Array
) -> None:
    """From the last front to the first, add X times the border's values to the inner ones."""
    for front in range(len(layout) - 1, -1, -1):
        first, inner, border, _, extension, _ = layout[front]
        places = unknowns[first : first + inner + border]
        around, found = room[0, :border], room[1, :inner]
        for k in range(border):
            around[k] = solution[places[inner + k]]
        for k in range(border, border + LANES):
            room[0, k] = 0.0
        _multiply(factors[extension:], around, found)
        for k in range(inner):
            solution[places[k]] += found[k]


@kernel
def lower_many(layout: Indices, unknowns: Indices, factors: Array, loads: Array) -> None:
    """Do as `lower` does to each column of the loads."""
    for front in range(len(layout)):
        first, inner, border, inverse, _, lowering = layout[front]
        inside = unknowns[first : first + inner]
        given = _take_rows(loads, inside)
        square = factors[inverse : inverse + inner * inner].reshape(inner, inner)
        oblong = factors[lowering : lowering + inner * border].reshape(inner, border)
        _put_rows(loads, inside, square.T @ given, False)
        _put_rows(loads, unknowns[first + inner :], oblong.T @ given, True)


@kernel
def recover_many(layout: Indices, unknowns: Indices, factors: Array, solutions: Array) -> None:
    """Do as `recover` does to each column of the solutions."""
    for front in range(len(layout) - 1, -1, -1):
        first, inner, border, _, extension, _ = layout[front]
        around = _take_rows(solutions, unknowns[first + inner : first + inner + border])
        oblong = factors[extension : extension + inner * border].reshape(inner, border)
        _put_rows(solutions, unknowns[first:], oblong @ around, True)


@kernel(_nrt=False)
def add_block(matrix: Array, places: Indices, block: Array) -> None:
    """Add a block to these rows and columns of a matrix. A negative place is skipped."""
    for row in range(len(places)):
        if places[row] >= 0:
            for column in range(len(places)):
                if places[column] >= 0:
                    matrix[places[row], places[column]] += block[row, column]


@kernel_part()
def _combine_rows(matrix: Array, weights: Array, out: Array) -> None:
    """Write the sum of a flat matrix's first rows, each times its weight."""
    width, quarter = len(out), len(weights) // 4
    stride = quarter * width
    for k in range(width):
        out[k] = 0.0
    for row in range(quarter):
        a = matrix[row * width :]
        b, c, d = a[stride:], a[2 * stride :], a[3 * stride :]
        of_a, of_b = weights[row], weights[row + quarter]
        of_c, of_d = weights[row + 2 * quarter], weights[row + 3 * quarter]
        for k in range(0, width, LANES):
            first = load(a, k, LANES) * of_a + load(b, k, LANES) * of_b
            second = load(c, k, LANES) * of_c + load(d, k, LANES) * of_d
            store(out, k, load(out, k, LANES) + (first + second))
    for row in range(4 * quarter, len(weights)):
        a = matrix[row * width :]
        for k in range(0, width, LANES):
            store(out, k, load(out, k, LANES) + load(a, k, LANES) * weights[row])


@kernel_part()
def _multiply(matrix: Array, vector: Array, out: Array) -> None:
    """Write the product of a flat matrix and a vector, which zeros follow."""
    width, quarter = len(vector), len(out) // 4
    stride = quarter * width
    zero = load(vector, width, LANES)
    for row in range(quarter):
        a = matrix[row * width :]
        b, c, d = a[stride:], a[2 * stride :], a[3 * stride :]
        of_a = of_b = of_c = of_d = zero
        for k in range(0, width, LANES):
            x = load(vector, k, LANES)
            of_a, of_b = of_a + load(a, k, LANES) * x, of_b + load(b, k, LANES) * x
            of_c, of_d = of_c + load(c, k, LANES) * x, of_d + load(d, k, LANES) * x
        out[row], out[row + quarter] = total(of_a), total(of_b)
        out[row + 2 * quarter], out[row + 3 * quarter] = total(of_c), total(of_d)
    for row in range(4 * quarter, len(out)):
        a, of_a = matrix[row * width :], zero
        for k in range(0, width, LANES):
            of_a = of_a + load(a, k, LANES) * load(vector, k, LANES)
        out[row] = total(of_a)


@kernel_part(_nrt=True)
def _take_rows(array: Array, places: Indices) -> Array:
    rows = np.empty((len(places), array.shape[1]))
    for row in range(len(places)):
        source = array[places[row]]
        for k in range(len(source)):
            rows[row, k] = source[k]
    return rows


@kernel_part()
def _put_rows(array: Array, places: Indices, rows: Array, adding: bool) -> None:
    for row in range(len(rows)):
        target = array[places[row]]
        for k in range(len(target)):
            target[k] = target[k] + rows[row, k] if adding else rows[row, k]
