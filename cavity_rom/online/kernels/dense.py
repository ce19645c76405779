"""Small dense linear algebra, in an order of operations that the sizes alone decide."""

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.vectors import total
from cavity_rom.online.kernels.jit import kernel
from cavity_rom.online.kernels.lanes import LANES, fma, load, spread, store

TILE = 2 * LANES
MOST_ITERATIONS = 30
_TOLERANCE = 1e-12  # on the last change of an iteration; the error is a small part of it
_ROUND_OFF = 1e-15


@kernel
def copy(x: Array, out: Array) -> None:
    """out = x."""
    for m in range(0, x.size, LANES):
        store(out, m, load(x, m))


@kernel
def add(factor: float, x: Array, out: Array) -> None:
    """out += factor·x."""
    for m in range(0, x.size, LANES):
        store(out, m, fma(spread(factor), load(x, m), load(out, m)))


@kernel
def scale(factor: float, x: Array, out: Array) -> None:
    """out = factor·x."""
    for m in range(0, x.size, LANES):
        store(out, m, fma(spread(factor), load(x, m), spread(0.0)))


@kernel
def dot(x: Array, y: Array) -> float:
    """xᵀy."""
    products = spread(0.0)
    for m in range(0, x.size, LANES):
        products = fma(load(x, m), load(y, m), products)
    return total(products)


@kernel
def apply(matrix: Array, x: Array, out: Array) -> None:
    """out = Bx."""
    size, width = matrix.shape
    for m in range(0, width, LANES):
        even = odd = spread(0.0)  # two sums, so that neither waits for its last addition
        for pair in range(size // 2):
            even = fma(spread(x[2 * pair]), load(matrix, 2 * pair * width + m), even)
            odd = fma(spread(x[2 * pair + 1]), load(matrix, (2 * pair + 1) * width + m), odd)
        if size % 2:
            even = fma(spread(x[size - 1]), load(matrix, (size - 1) * width + m), even)
        store(out, m, fma(spread(1.0), even, odd))


@kernel
def _contract_one(tile: Array, weights: Array, v: int, offset: int, out: Array) -> None:
    left = right = spread(0.0)
    for i in range(len(tile)):
        weight = spread(weights[v, i])
        left = fma(weight, load(tile, i * TILE), left)
        right = fma(weight, load(tile, i * TILE + LANES), right)
    store(out[v], offset, left)
    store(out[v], offset + LANES, right)


@kernel
def _contract_two(tile: Array, weights: Array, u: int, v: int, offset: int, out: Array) -> None:
    """The sums of `_contract_one`, in the same order, with each load serving two values.

    A third would not fit in the registers of AVX2, and one spilled sum triples the time.
    """
    for m in range(0, TILE, LANES):
        first = second = spread(0.0)
        for i in range(len(tile)):
            entries = load(tile, i * TILE + m)
            first = fma(spread(weights[u, i]), entries, first)
            second = fma(spread(weights[v, i]), entries, second)
        store(out[u], offset + m, first)
        store(out[v], offset + m, second)


@kernel
def contract(tiles: Array, weights: Array, values: Indices, backward: bool, out: Array) -> None:
    """out[v] = Σ_i weights[v, i]·tensor[i], for each v in `values`.

    The tensor is cut into `tiles`, (tile, i, TILE), and each is read from memory once for all
    the values. Going `backward` every other time starts on the tiles that are still in cache.
    """
    for position in range(len(tiles)):
        t = len(tiles) - 1 - position if backward else position
        if len(values) % 2:
            _contract_one(tiles[t], weights, values[-1], t * TILE, out)
        for k in range(1, len(values), 2):
            _contract_two(tiles[t], weights, values[k - 1], values[k], t * TILE, out)


@kernel
def eliminate(tableau: Array, size: int, x: Array) -> None:
    """Solve `size` equations by Gaussian elimination with row pivoting.

    Each is a row of `tableau`, with its right-hand side in column `size`. A singular system
    leaves numbers in `x` that are not finite.
    """
    for k in range(size):
        pivot = k
        for row in range(k + 1, size):
            if abs(tableau[row, k]) > abs(tableau[pivot, k]):
                pivot = row
        if pivot != k:
            for n in range(k, size + 1):
                tableau[k, n], tableau[pivot, n] = tableau[pivot, n], tableau[k, n]
        rest = slice(k - k % LANES, size + 1)
        for row in range(k + 1, size):
            add(-tableau[row, k] / tableau[k, k], tableau[k][rest], tableau[row][rest])
    for k in range(size - 1, -1, -1):
        remainder = tableau[k, size]
        for n in range(k + 1, size):
            remainder -= tableau[k, n] * x[n]
        x[k] = remainder / tableau[k, k]


@kernel
def has_converged(change: float, previous: float, size: float, tolerance: float) -> bool:
    """Whether an iteration may stop, by the squared norms of its last two changes and its iterate.

    A small change bounds the error only while the changes shrink, or once it is round-off.
    """
    allowed = tolerance if 4 * change < previous else _ROUND_OFF
    return change - allowed**2 * size <= 0  # false for an overflow too


@kernel
def solve(matrix: Array, rhs: Array, x: Array, product: Array, tableau: Array) -> None:
    """Solve (I + B)x = rhs: by x ← rhs − Bx from the guess in `x`, or directly if that fails.

    `product` and `tableau` are room to work in.
    """
    previous = 0.0
    for _ in range(MOST_ITERATIONS):
        apply(matrix, x, product)
        changes = sizes = spread(0.0)
        for m in range(0, len(x), LANES):
            new = fma(spread(-1.0), load(product, m), load(rhs, m))
            difference = fma(spread(-1.0), load(x, m), new)
            changes, sizes = fma(difference, difference, changes), fma(new, new, sizes)
            store(x, m, new)
        if has_converged(total(changes), previous, total(sizes), _TOLERANCE):
            return
        previous = total(changes)
    size = len(matrix)
    for m in range(size):
        for n in range(size):
            tableau[m, n] = matrix[n, m]
        tableau[m, m] += 1.0
        tableau[m, size] = rhs[m]
    for m in range(size, len(x)):
        x[m] = 0.0  # an overflow spills into the padding
    eliminate(tableau, size, x)
