"""What a report says of its sources: its title, the case, the runs and the versions."""

import platform
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import PurePath
from typing import Any

from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core.version import __version__
from cavity_rom.problem import cavity
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.report.page import Page
from cavity_rom.report.wording import counted, duration, setting

_LIBRARIES = ("dolfinx", "petsc4py", "numpy", "scipy", "numba", "matplotlib")
_MOST_ITEMS = 12  # of a list in the case


def start_page(case: Case, grid: Grid, model: Model | None) -> Page:
    """Return a page that has its title and its subtitle."""
    subtitle = describe(grid, case)
    if model is not None:
        source = "from" if model.data.fit is None else "and was made for"
        subtitle += f" The model has {counted(model.modes, 'mode')} {source} {setting(model.case)}."
    return Page(f"{flow_name(case)} at {setting(case)}", subtitle)


def flow_name(case: Case) -> str:
    """Return such as "Heated flow in a box" or "Flow on cylinder.msh"."""
    if case.is_cavity:
        return cavity.TITLE
    kind = "flow" if case.pr is None else "heated flow"
    if case.box is not None:
        return f"{kind.capitalize()} in a box"
    if any(condition.is_imported for condition in case.conditions.values()):
        return f"Imported {kind}"
    return f"{kind.capitalize()} on {PurePath(str(case.mesh)).name}"


def describe(grid: Grid, case: Case) -> str:
    """Return the discretisation and the window, for under the title."""
    shape = ("" if grid.mesh.curved is None else "curved ") + grid.mesh.shape.name
    cells = counted(len(grid.mesh.cells), shape).replace("hedrons", "hedra")
    window = f"{case.t_transient:g} < t ≤ {case.t_end:g}"
    return f"{cells} of degree {grid.degree}, statistics over {window}."


def facts(case: Case, model: Model | None, runs: Sequence[Run]) -> dict[str, dict[str, str]]:
    """Return named lists of names and values."""
    imported = bool(runs and runs[0].origin and runs[0].case is case)
    lists: dict[str, Mapping[Any, Any]] = {"Case": _case_facts(case, imported)}
    if not case.is_cavity:
        lists["Boundaries"] = case.to_dict()["boundaries"]
    if model is not None:
        lists["Model"] = _model_facts(model)
    if runs:
        lists["Runs"] = {number: run.path for number, run in enumerate(runs, 1)}
        if runs[0].solver:
            lists["Runs"] = {**lists["Runs"], "solver": runs[0].solver}
        if runs[0].origin:
            lists["Imported from"] = runs[0].origin
    versions = {name: import_module(name).__version__ for name in _LIBRARIES}
    lists["Versions"] = {"cavity-rom": __version__, "Python": platform.python_version(), **versions}
    return {title: {str(k): _text(v) for k, v in items.items()} for title, items in lists.items()}


def _case_facts(case: Case, imported: bool) -> dict[str, Any]:
    """Return the fields that play a part in this case."""
    unused = ["boundaries"]
    if case.mesh is not None:
        unused += ["cells", "grading"]
    if not case.is_cavity:
        unused.append("lid")
    if imported:  # another program took the steps
        unused += ["dt", "scheme", "backend", "precision", "probes"]
    given = case.to_dict().items()
    return {name: value for name, value in given if name not in unused and value not in (None, [])}


def _model_facts(model: Model) -> dict[str, Any]:
    indicator = model.data.indicator
    return {
        "anchor" if model.data.fit is None else "made for": setting(model.case),
        "modes": model.modes,
        "snapshots": len(model.coefficients),
        "inner_product": model.inner_product,
        "epsilon": model.epsilon,
        "indicator": "none" if indicator is None else indicator.kind,
        "built in": duration(model.data.seconds),
    }


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        more = f", … {len(value)} in all" if len(value) > _MOST_ITEMS else ""
        return f"[{', '.join(map(_text, value[:_MOST_ITEMS]))}{more}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
