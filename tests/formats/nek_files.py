"""Writes Nek5000 field files byte by byte, with neither pymech nor the package."""

import numpy as np
from scipy.special import roots_jacobi

EDGES = np.array([-1.0, -0.3, 0.5, 1.0])


def swirl(x, y, strength=1.0):
    """A divergence-free flow of degree 5 under the lid (1 − x²)², with a vortex of any strength.

    Its stream function is (1 − x²)² g(y), where g = (1 + y)² (y − 1)/4 + strength (1 − y²)².
    """
    g = (1 + y) ** 2 * (y - 1) / 4 + strength * (1 - y**2) ** 2
    slope = (1 + y) * (3 * y - 1) / 4 - 4 * strength * y * (1 - y**2)
    return np.stack([(1 - x**2) ** 2 * slope, 4 * x * (1 - x**2) * g], axis=-1)


def element_nodes(x_edges=EDGES, y_edges=EDGES, degree=5, *, even=False):
    """(element, row, column, axis)."""
    points = np.concatenate([[-1], roots_jacobi(degree - 1, 1, 1)[0], [1]])
    points = np.linspace(-1, 1, degree + 1) if even else points
    xs, ys = (e[:-1, None] + np.outer(np.diff(e), (points + 1) / 2) for e in (x_edges, y_edges))
    return np.array([np.stack(np.meshgrid(x, y), axis=-1) for y in ys for x in xs])


def write_fields(path, time, fields, *, dtype="<f8", order=None, header=None):
    """Write the elements in `order`, which may be only some of them.

    `fields` maps letters of XUPT to arrays, (element, [layer,] row, column, component), and a key
    such as S02 to that many passive scalars.
    """
    count, *sides, _ = next(iter(fields.values())).shape
    blocks = [
        block
        for letter, field in fields.items()
        for block in (np.split(field, field.shape[-1], -1) if letter[0] == "S" else [field])
    ]
    order = np.arange(count) if order is None else np.asarray(order)
    words = {
        "mark": "#std",
        "word": np.dtype(dtype).itemsize,
        "nodes": " ".join(f"{side:2}" for side in [*sides, 1][:3]),
        "elements": f"{len(order):10} {count:10}",
        "time": f"{time:20.13E}",
        "step": "      100      0      1",
        "variables": f"{''.join(fields):10}  0.0000000E+00",
        "pressure_mesh": "F",
    } | (header or {})
    parts = [
        " ".join(map(str, words.values())).ljust(132).encode(),
        np.array(6.54321, dtype=dtype[0] + "f4").tobytes(),
        (order + 1).astype(dtype[0] + "i4").tobytes(),
        *(np.moveaxis(field[order], -1, 1).astype(dtype).tobytes() for field in blocks),
    ]
    path.write_bytes(b"".join(parts))
    return path


def write_swirl(
    path, time, strength=1.0, *, letters="XU", nodes=None, origin=0, length=1, speed=1, **options
):
    """`swirl` and the pressure xy + 3, in a cavity of half-width `length` around `origin`."""
    nodes = element_nodes() if nodes is None else nodes
    x, y = np.moveaxis(nodes, -1, 0)
    fields = {
        "X": origin + length * nodes,
        "U": speed * swirl(x, y, strength),
        "P": speed**2 * (x * y + 3)[..., None],
        "T": x[..., None],
    }
    return write_fields(path, time, {letter: fields[letter] for letter in letters}, **options)
