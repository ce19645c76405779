"""The compiled loops over blocks of cells, each cell in a lane of a vector.

`cells` is the cells' local nodes, (block, node of the element, lane). Fields and loads are local,
(node, column). What is given at the points is flat: (point and lane,).
"""

from numba import uint64

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.jit import kernel, kernel_part
from cavity_rom.core.vectors import load, store
from cavity_rom.fem.quadrature.tables import LANES, NODAL, SLOPES, VALUES, Tables


@kernel(_nrt=False)
def add_mass(
    tables: Tables, cells: Indices, jacobians: Array, fields: Array, loads: Array, room: Array
) -> None:
    """Add (z, φ_i) for each column z. `jacobians` is |J|, (block, point and lane)."""
    slots = room[0]
    for block in range(len(cells)):
        for column in range(fields.shape[1]):
            _evaluate(tables, cells[block], fields, column, slots)
            values, jacobian = slots[VALUES], jacobians[block]
            for at in range(0, len(jacobian), LANES):
                store(values, at, load(values, at, LANES) * load(jacobian, at, LANES))
            _integrate(tables, cells[block], slots, loads, column)


@kernel(_nrt=False)
def add_convection(
    tables: Tables,
    cells: Indices,
    metrics: Array,
    wind: Array,
    fields: Array,
    wind_is_first: bool,
    loads: Array,
    room: Array,
    speeds: Array,
) -> None:
    """Add (w · ∇z, φ_i) for each column z. The wind may be the fields' first columns.

    `metrics` is |J| ∂ξ/∂x, (block, reference axis, axis, point and lane), with one point if it is
    constant. `room` has a scalar for each axis and one more, and `speeds` a row for each axis.
    """
    axes, size = speeds.shape
    for block in range(len(cells)):
        for axis in range(axes):
            _evaluate(tables, cells[block], wind, axis, room[axis])
        _speeds(metrics[block], room, speeds)
        for column in range(fields.shape[1]):
            slots = room[min(column, axes)]
            if column >= axes or not wind_is_first:
                _evaluate(tables, cells[block], fields, column, slots)
            _run(tables.numbers, tables.differentiate, slots)
            for at in range(0, size, LANES):
                flux = load(speeds[0], at, LANES) * load(slots[SLOPES], at, LANES)
                for axis in range(1, axes):
                    slope = load(slots[SLOPES + axis], at, LANES)
                    flux = flux + load(speeds[axis], at, LANES) * slope
                store(slots[VALUES], at, flux)
            _integrate(tables, cells[block], slots, loads, column)


@kernel(_nrt=False)
def sample(tables: Tables, cells: Indices, fields: Array, out: Array, room: Array) -> None:
    """Write values, then any slopes: `out` is (block, point and lane, value or slope, column)."""
    slots = room[0]
    for block in range(len(cells)):
        for column in range(fields.shape[1]):
            _evaluate(tables, cells[block], fields, column, slots)
            if out.shape[2] > 1:
                _run(tables.numbers, tables.differentiate, slots)
            for kind in range(out.shape[2]):
                found = slots[SLOPES + kind - 1 if kind else VALUES]
                for at in range(out.shape[1]):
                    out[block, at, kind, column] = found[at]


@kernel(fastmath={"contract"}, _nrt=False)
def dot_slopes(samples: Array, first: int, tests: Array, out: Array) -> None:
    """Write ∂z_j/∂ξ_a · v_m to `out`, (point, a, j, m), for the fields j from `first` on.

    `samples` of the z are (point, value or slope, component, j), and `tests` (point, component, m).
    """
    for point in range(len(out)):
        for axis in range(out.shape[1]):
            for field in range(out.shape[2]):
                row = out[point, axis, field]
                slope, test = samples[point, 1 + axis, 0, first + field], tests[point, 0]
                for m in range(len(row)):
                    row[m] = slope * test[m]
                for component in range(1, tests.shape[1]):
                    slope = samples[point, 1 + axis, component, first + field]
                    test = tests[point, component]
                    for m in range(len(row)):
                        row[m] += slope * test[m]


@kernel_part()
def _speeds(metric: Array, room: Array, speeds: Array) -> None:
    """Write |J| times the wind along each reference axis, from its values in the room."""
    axes, size = speeds.shape
    varies = metric.shape[2] > LANES
    for along in range(axes):
        for at in range(0, size, LANES):
            point = at if varies else 0
            speed = load(metric[along, 0], point, LANES) * load(room[0, VALUES], at, LANES)
            for axis in range(1, axes):
                wind = load(room[axis, VALUES], at, LANES)
                speed = speed + load(metric[along, axis], point, LANES) * wind
            store(speeds[along], at, speed)


@kernel_part()
def _evaluate(tables: Tables, nodes: Indices, fields: Array, column: int, slots: Array) -> None:
    """Put a column's values on a block of cells in VALUES."""
    nodal = slots[NODAL]
    for node in range(len(nodes)):
        for lane in range(LANES):
            nodal[node * LANES + lane] = fields[nodes[node, lane], column]
    _run(tables.numbers, tables.evaluate, slots)


@kernel_part()
def _integrate(tables: Tables, nodes: Indices, slots: Array, loads: Array, column: int) -> None:
    """Add the load of the integrand in VALUES to a column."""
    _run(tables.numbers, tables.integrate, slots)
    nodal = slots[NODAL]
    for node in range(len(nodes)):
        for lane in range(LANES):
            loads[nodes[node, lane], column] += nodal[node * LANES + lane]


@kernel_part()
def _run(numbers: Array, products: Indices, slots: Array) -> None:
    """Make the products. Four rows at a time keep the processor's multipliers busy."""
    for product in range(len(products)):
        start, rows, columns, slower, faster, source, target = products[product]
        table, given, found = numbers[start:], slots[source], slots[target]
        step = faster * LANES
        for outer in range(slower):
            for inner in range(0, step, LANES):
                read, write = outer * columns * step + inner, outer * rows * step + inner
                for row in range(0, rows - 3, 4):
                    x, factors = load(given, read, LANES), table[row:]
                    a, b, c, d = x * factors[0], x * factors[1], x * factors[2], x * factors[3]
                    for k in range(1, columns):
                        x, at = load(given, read + k * step, LANES), uint64(k * rows)
                        a, b = a + x * factors[at], b + x * factors[at + uint64(1)]
                        c, d = c + x * factors[at + uint64(2)], d + x * factors[at + uint64(3)]
                    store(found, write + row * step, a)
                    store(found, write + (row + 1) * step, b)
                    store(found, write + (row + 2) * step, c)
                    store(found, write + (row + 3) * step, d)
                for row in range(rows - rows % 4, rows):
                    a = load(given, read, LANES) * table[row]
                    for k in range(1, columns):
                        a = a + load(given, read + k * step, LANES) * table[uint64(k * rows + row)]
                    store(found, write + row * step, a)
