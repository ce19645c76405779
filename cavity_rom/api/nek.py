"""`import_nek`: from Nek5000 field files to a run."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from cavity_rom.api.run import Run
from cavity_rom.api.snapshots import imported_run
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads, collective, on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.formats.nek import FileName, find_files
from cavity_rom.problem.case import Case
from cavity_rom.workflows.imports.request import Request


def import_nek(
    files: FileName | Iterable[FileName],
    path: FileName,
    *,
    re: float,
    geometry: str = "cavity",
    lid: str = "regularized",
    boundaries: Mapping[str | int, Any] | None = None,
    facet_tags: FileName | None = None,
    length: float = 1.0,
    speed: float = 1.0,
    area: float | None = None,
    forces: Any = (),
    body_force: Sequence[str | float] | None = None,
    pr: float | None = None,
    ri: float = 0.0,
    gravity: Sequence[float] | None = None,
    force: bool = False,
    progress: Progress = silent,
    comm: Comm | None = None,
) -> Run:
    """Make a run of Nek5000 snapshots. Collective under MPI.

    The snapshots are projected on our divergence-free space. The run's `origin` has the largest
    relative change that this made, as "projection_l2" and "projection_h1". The arguments from
    `boundaries` to `gravity` are as for `import_snapshots`; the cavity takes only `forces`.

    Args:
        files: Field files in any order, or a pattern such as "cav0.f0*".
        path: The run's folder.
        re: The simulation's Reynolds number, speed · length / ν. For the cavity, those are the
            peak lid speed and the half-width.
        geometry: "cavity" rescales a square cavity to ours. "any" takes any 2-D or 3-D domain as
            it is, and infers its boundary conditions.
        lid: The profile that drove the cavity: "regularized" or "uniform".
        boundaries: Conditions as a case has them. Those of the other groups are inferred.
        facet_tags: A Gmsh file of the same mesh, which names its groups.
        length: The length that the dimensionless numbers refer to.
        speed: The speed that they refer to.
        area: The area that drag and lift refer to in 3-D. By default length².
        forces: The boundaries whose force is computed, such as ["body"].
        body_force: The simulation's, as a formula for each component.
        pr: The Prandtl number. Giving it imports the temperature.
        ri: The Richardson number.
        gravity: Its direction. By default −y.
        force: Replace a run at `path`.
        progress: Called as `progress(task, done, total)`.
        comm: The ranks that make the call. By default all.

    Returns:
        The run.

    Raises:
        InputError: A file is damaged, the files are not of one simulation or not of a cavity, or
            `path` is taken.

    Example:
        A file of three elements of 3 × 3 nodes, in which a uniform flow runs along x:

        >>> nodes = np.array([np.meshgrid(e + np.linspace(0, 1, 3), [0, 1, 2.0]) for e in range(3)])
        >>> velocity = np.ones_like(nodes) * [[[1]], [[0]]]
        >>> with open("plug0.f00001", "wb") as file:
        ...     _ = file.write(b"#std 8 3 3 1 3 3 2.5 100 0 1 XU".ljust(132))
        ...     for numbers in np.float32(6.54321), np.int32([1, 2, 3]), nodes, velocity:
        ...         _ = file.write(numbers.tobytes())
        >>> plug = cr.import_nek("plug0.f*", "plug", re=100, geometry="any")
        >>> plug.sample_times.tolist(), plug.origin["boundaries"]["top"]
        ([2.5], 'slip')
    """
    geometry = checks.option("geometry", geometry, ("cavity", "any"))
    scales = {"length": length, "speed": speed, "area": area}
    physics = {"body_force": body_force, "pr": pr, "ri": ri, "gravity": gravity}
    request = Request.of(path, force, boundaries, re=re, forces=forces, **scales, **physics)
    cavity = Case(re, lid=lid, forces=forces if geometry == "cavity" else ())
    _check_geometry(geometry, request, cavity, facet_tags)
    paths = find_files(files)
    progress = callback(progress)
    from cavity_rom.workflows.imports import flow  # needs FEniCSx
    from cavity_rom.workflows.imports.cavity import import_cavity

    agreed = {"files": paths, "request": request, "geometry": geometry, "lid": cavity.lid}
    agreed["facet_tags"] = facet_tags
    with collective("import_nek", comm, **agreed) as comm, blas_threads():
        if geometry == "any":
            flow.import_nek_files(paths, request, facet_tags, progress)
        else:
            work = partial(import_cavity, paths, request.path, cavity)
            on_root(comm, partial(work, force=request.force, progress=progress))
        run = imported_run(request.path)
        comm.Barrier()
    return run


def _check_geometry(geometry: str, request: Request, cavity: Case, facet_tags: object) -> None:
    """Refuse an argument that the geometry has no use for."""
    if geometry == "any":
        if cavity.lid != "regularized":
            raise InputError('lid is for the cavity. Leave it out: geometry="any" measures it.')
        return
    names = ("length", "speed", "area", "body_force", "pr")
    given = [name for name in names if getattr(request.flow, name) != getattr(cavity, name)]
    given += ["boundaries"] * bool(request.given) + ["facet_tags"] * (facet_tags is not None)
    if given:
        raise InputError(
            f'{given[0]} needs geometry="any", or --geometry any. The cavity has its own scales '
            "and boundaries, and no temperature."
        )
