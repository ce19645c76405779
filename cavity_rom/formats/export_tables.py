"""CSV, NumPy and SciPy files for other programs, written piece by piece and atomically."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from cavity_rom.core.arrays import Array
from cavity_rom.storage.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_csv(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write a header and a row for each entry. Numbers keep every digit, and text stays text."""
    with (
        replacing(path) as temporary,
        temporary.open("x", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        table = csv.writer(file, lineterminator="\n")
        table.writerow(map(_cell, columns))
        table.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))


def write_rows(path: Path, shape: tuple[int, ...], rows: Iterable[Array]) -> None:
    """Write an .npy file of that shape, of which one row at a time is in memory."""
    with replacing(path) as temporary, temporary.open("xb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for row in rows:
            file.write(np.asarray(row, "<f8").tobytes())


def write_array(path: Path, array: Array) -> None:
    """Write an .npy file."""
    write_rows(path, array.shape, [array])


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file of named arrays."""
    with replacing(path) as temporary, temporary.open("xb") as file:
        np.savez(file, **arrays)


def write_sparse(path: Path, matrix: sparse.csr_matrix) -> None:
    """Write an .npz file for `scipy.sparse.load_npz`."""
    with replacing(path) as temporary, temporary.open("xb") as file:
        sparse.save_npz(file, matrix)


def _cell(value: Any) -> Any:
    """Return a cell's value. Text that a spreadsheet would run as a formula gets a quote first."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return value.item() if isinstance(value, np.generic) else value
