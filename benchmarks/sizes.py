"""The size of every job: the real one, and a tiny one that only shows that the job runs."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Sizes:
    """A mesh of the cavity is (cells, degree), and a number of steps is (batch, batches)."""

    paper: tuple[int, int]
    fine: tuple[int, int]
    tenfold: tuple[int, int]  # ten times the unknowns of `paper`
    tensor_steps: tuple[int, int]
    general_steps: tuple[int, int]
    slow_steps: tuple[int, int]  # on `fine` and `tenfold`
    baseline_steps: tuple[int, int]
    counted_steps: tuple[int, int]  # whose messages are counted
    cube_cells: tuple[int, ...]
    cube_steps: tuple[int, int]
    cylinder: dict[str, Any]  # changes to the case file
    anchor: dict[str, Any]  # the case of a run that has to be made, but for `re`
    anchors: tuple[float, ...]
    snapshots: int
    fine_snapshots: int
    modes: int
    study_modes: int
    mode_counts: tuple[int, ...]
    members: int
    rank_counts: tuple[int, ...]
    demo_flags: tuple[str, ...]  # of `make`


FULL = Sizes(
    paper=(16, 8),
    fine=(128, 2),
    tenfold=(52, 8),
    tensor_steps=(200, 12),
    general_steps=(100, 4),
    slow_steps=(30, 2),
    baseline_steps=(4, 5),
    counted_steps=(10, 2),
    cube_cells=(16, 23, 34),
    cube_steps=(3, 2),
    cylinder={},
    anchor={"t_end": 1500, "precision": "mixed"},
    anchors=(15000, 20000, 25000),
    snapshots=500,
    fine_snapshots=250,
    modes=60,
    study_modes=80,
    mode_counts=(20, 40, 60, 80, 120, 200),
    members=16,
    rank_counts=(2, 4, 8),
    demo_flags=(),
)

TINY = Sizes(
    paper=(4, 4),
    fine=(8, 2),
    tenfold=(6, 4),
    tensor_steps=(4, 2),
    general_steps=(4, 2),
    slow_steps=(4, 2),
    baseline_steps=(4, 2),
    counted_steps=(4, 2),
    cube_cells=(2, 3),
    cube_steps=(4, 2),
    cylinder={"degree": 2, "t_end": 0.12},
    anchor={"cells": 4, "degree": 4, "dt": 0.02, "t_end": 6, "t_transient": 2, "sample_every": 0.1},
    anchors=(300, 500),
    snapshots=20,
    fine_snapshots=8,
    modes=4,
    study_modes=4,
    mode_counts=(2, 4),
    members=2,
    rank_counts=(2, 3),
    demo_flags=("--dry-run",),
)
