"""`import_snapshots`: from the user's own DOLFINx solver to a run."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, warn
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, collective
from cavity_rom.core.progress import Progress, silent
from cavity_rom.workflows.imports.request import Request

_LARGE_CHANGE = 0.02  # relative, in L²: as large as a good ROM's error
_LARGE_GRADIENT_CHANGE = 0.1  # relative, in H¹


def import_snapshots(
    snapshots: Iterable[Any] | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    re: float,
    times: ArrayLike | None = None,
    boundaries: Mapping[str | int, Any] | None = None,
    facet_tags: Any = None,
    length: float = 1.0,
    speed: float = 1.0,
    area: float | None = None,
    forces: Any = (),
    body_force: Sequence[str | float] | None = None,
    pr: float | None = None,
    ri: float = 0.0,
    gravity: Sequence[float] | None = None,
    velocity: str | None = None,
    temperature: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
    comm: Comm | None = None,
) -> Run:
    """Make a run of snapshots from a DOLFINx solver. Collective under MPI.

    The snapshots are read one at a time, and projected on our divergence-free space. The run's
    `origin` has the largest relative change that this made, as "projection_l2" and
    "projection_h1", and the conditions that were inferred, as "boundaries". If a boundary can have
    none of our conditions there is a warning, and `build` refuses the run.

    Args:
        snapshots: An XDMF, VTKHDF, PVD or VTX (.bp) series, or an iterable of DOLFINx `Function`s,
            which may be one `Function` again and again. Each item is `u`, `(t, u)`, `(u, theta)`
            or `(t, u, theta)`.
        path: The run's folder.
        re: The simulation's Reynolds number, speed · length / ν.
        times: The time of each snapshot, in place of the file's or the items' own.
        boundaries: Conditions as a case has them. Those of the other groups are inferred.
        facet_tags: DOLFINx's `MeshTags`, or a Gmsh or XDMF file with the groups. Untagged facets
            are named for where they lie: "left", "right", "bottom", "top", "back", "front",
            "body" and "boundary".
        length: The length that the dimensionless numbers refer to.
        speed: The speed that they refer to.
        area: The area that drag and lift refer to in 3-D. By default length².
        forces: The boundaries whose force is computed, as in a case.
        body_force: The simulation's, as a formula for each component.
        pr: The Prandtl number. Giving it imports the temperature.
        ri: The Richardson number.
        gravity: Its direction. By default −y.
        velocity: The velocity's name in a series, if that has several vectors.
        temperature: The temperature's name in a series, or a second series that holds it.
        force: Replace a run at `path`.
        progress: Called as `progress(task, done, total)`.
        comm: The ranks that make the call. By default those of the functions' mesh, or else all.

    Returns:
        The run.

    Raises:
        InputError: The snapshots cannot be read, a key names no group, or `path` is taken.

    Example:
        >>> import dolfinx
        >>> from mpi4py import MPI
        >>> mesh = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 2, 2)
        >>> u = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 2, (2,))))
        >>> u.interpolate(lambda x: (x[1] * (1 - x[1]), 0 * x[1]))
        >>> cr.import_snapshots([u], "channel", re=10).origin["boundaries"]
        {'left': 'fixed velocity', 'right': 'outflow', 'bottom': 'wall', 'top': 'wall'}
    """
    scales = {"re": re, "length": length, "speed": speed, "area": area}
    physics = {"forces": forces, "body_force": body_force, "pr": pr, "ri": ri, "gravity": gravity}
    request = Request.of(path, force, boundaries, times, **scales, **physics)
    progress = callback(progress)
    names = (_name("velocity", velocity), _name("temperature", temperature))
    if names[1] is not None and not request.has_heat:
        raise InputError(f"temperature = {names[1]!r} needs the Prandtl number. Give pr.")
    from cavity_rom.workflows.imports import flow  # needs FEniCSx

    if isinstance(snapshots, str | os.PathLike):
        series = checks.path("snapshots", snapshots)
        agreed = {"snapshots": series, "request": request, "names": names, "facet_tags": facet_tags}
        with collective("import_snapshots", comm, **agreed):
            flow.import_series(series, names, request, facet_tags, progress)
    elif any(names):
        raise InputError(
            "velocity and temperature name the fields of a series file. With Functions, give "
            "each snapshot as (u, theta) or (t, u, theta)."
        )
    else:
        flow.import_functions(snapshots, request, facet_tags, comm, progress)
    return imported_run(request.path)


def imported_run(path: Path) -> Run:
    """Open a run that was just imported, and warn if its snapshots do not suit a model."""
    run = Run.open(path)
    if "unsettled" in run.origin:
        warn(
            f"{run.origin['unsettled']} The snapshots are stored as they are, without forces. "
            "They can be drawn, exported and decomposed by cr.analyses.pod, but no model can be "
            "built."
        )
    if run.origin.get("degree") == 1 and run.origin["projection_h1"] > _LARGE_GRADIENT_CHANGE:
        warn(
            "The snapshots are of degree 1, and making them divergence-free changed them by up to "
            f"{run.origin['projection_h1']:.0%} in H¹, so their forces and their model may be far "
            "off. XDMF and VTKHDF hold only the mesh's points: if the solver's degree is higher, "
            "write VTX or PVD, or pass its Functions."
        )
    elif run.origin["projection_l2"] > _LARGE_CHANGE:
        warn(
            f"Making the snapshots divergence-free changed them by up to "
            f"{run.origin['projection_l2']:.1%} in L². Check that the simulation is "
            "incompressible and resolved."
        )
    return run


def _name(role: str, value: object) -> str | None:
    if value is not None and not isinstance(value, str | os.PathLike):
        raise InputError(
            f"{role} must be the name of a field in a series file, not {checks.shown(value)}. "
            "With Functions, give each snapshot as (u, theta) or (t, u, theta)."
        )
    return None if value is None else os.fspath(value)
