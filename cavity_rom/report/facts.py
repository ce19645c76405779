"""What a report ends with: the case, where the data came from, and the versions."""

import platform
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core.version import __version__
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.report.wording import counted, duration

_LIBRARIES = ("dolfinx", "petsc4py", "numpy", "scipy", "numba", "matplotlib")


def describe(grid: Grid, case: Case | None) -> str:
    """The discretisation and the window, for under the title."""
    cells = counted(len(grid.mesh.cells), "triangle" if grid.mesh.triangular else "cell")
    text = f"{cells} of degree {grid.degree}"
    if case is None:
        return f"{text}."
    return f"{text}, {case.lid} lid, statistics over {case.t_transient:g} < t ≤ {case.t_end:g}."


def facts(case: Case | None, model: Model | None, runs: Sequence[Run]) -> dict[str, dict[str, str]]:
    """Named lists of names and values."""
    lists: dict[str, Mapping[str, Any]] = {}
    if case is not None:
        unused: tuple[str, ...] = ("mesh",) if case.mesh is None else ("cells", "grading")
        if runs and runs[0].origin and runs[0].case is case:  # another program took the steps
            unused += ("dt", "scheme", "backend", "probes")
        lists["Case"] = {k: v for k, v in case.to_dict().items() if k not in unused}
    if model is not None:
        indicator = model.data.indicator
        lists["Model"] = {
            "anchor": model.re,
            "modes": model.modes,
            "snapshots": len(model.coefficients),
            "inner_product": model.inner_product,
            "epsilon": model.epsilon,
            "indicator": "none" if indicator is None else indicator.kind,
            "built in": duration(model.data.seconds),
        }
    if runs:
        lists["Runs"] = {str(number): run.path for number, run in enumerate(runs, 1)}
        if runs[0].origin:
            lists["Imported from"] = runs[0].origin
    lists["Versions"] = {"cavity-rom": __version__, "Python": platform.python_version()} | {
        name: import_module(name).__version__ for name in _LIBRARIES
    }
    return {title: {k: _text(v) for k, v in items.items()} for title, items in lists.items()}


def _text(value: Any, most: int = 12) -> str:
    if isinstance(value, list | tuple):
        more = f", … {len(value)} in all" if len(value) > most else ""
        return f"[{', '.join(map(_text, value[:most]))}{more}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
