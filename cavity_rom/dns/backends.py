"""Which stepper runs a case, and what it will cost."""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads
from cavity_rom.dns.stepper import State, Stepper
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.mesh import Mesh, factor_bytes, node_count

_FLUX_CHECKS = 2001
"""At this many times the inflow is checked for a way out."""


def backend(case: Case, mesh: Mesh) -> str:
    """Return the name of the stepper that the case gets: "tensor" or "fenicsx"."""
    obstacle = _obstacle_to_tensor(case, mesh)
    if case.backend == "tensor" and obstacle:
        raise InputError(f"backend = 'tensor' cannot run {obstacle}. Use backend = 'auto'.")
    return "fenicsx" if obstacle or case.backend == "fenicsx" else "tensor"


def check_ranks(case: Case, mesh: Mesh, ranks: int) -> None:
    """Refuse more ranks than cells or, for the tensor stepper, than rows of cells."""
    is_tensor = backend(case, mesh) == "tensor"
    most = round(len(mesh.cells) ** 0.5) if is_tensor else len(mesh.cells)
    if ranks > most:
        other = ", or backend = 'fenicsx'" if ranks <= len(mesh.cells) else ""
        raise InputError(
            f"{ranks} ranks are more than a mesh of {len(mesh.cells)} cells can use. "
            f"Use at most {most}{other}."
        )


def make_stepper(
    case: Case, problem: Problem, comm: Comm, *, dt: float, threads: int = 1
) -> Stepper:
    """Return the case's stepper, at step 0 in the problem's initial state. Collective.

    The round-off in its operators depends on the `threads`. A limit on them reaches only a BLAS
    that is loaded, so it follows the imports.
    """
    if backend(case, problem.mesh) == "tensor":
        from cavity_rom.dns.tensor.stepper import TensorStepper

        edges = problem.mesh.symmetric_edges()
        assert edges is not None
        with blas_threads(threads):
            return TensorStepper(
                edges,
                case.degree,
                comm,
                re=case.re / (case.speed * case.length),
                dt=dt,
                lid=case.lid,
                probes=problem.probes,
                precision=case.precision,
            )
    from cavity_rom.dns.general.stepper import GeneralStepper
    from cavity_rom.fem.conditions import Conditions
    from cavity_rom.fem.space import Space

    with blas_threads(threads):
        conditions = Conditions(Space(problem.mesh, problem.degree, comm), problem)
        conditions.check_flux(np.linspace(0, case.t_end, _FLUX_CHECKS))
        return GeneralStepper(conditions, dt=dt, scheme=case.scheme)


def starting_state(
    problem: Problem, comm: Comm, velocity: Array, temperature: Array | None = None
) -> State:
    """Return the state at step 0 that is nearest to these whole fields. Collective.

    Without a `temperature`, a flow with heat gets the problem's own initial one.
    """
    from cavity_rom.fem import states
    from cavity_rom.fem.conditions import Conditions
    from cavity_rom.fem.space import Space

    with blas_threads(1):
        space = Space(problem.mesh, problem.degree, comm)
        conditions = Conditions(space, problem)
        temperature = None if temperature is None else space.local(temperature)
        with states.projection_system(conditions) as projection:
            local = states.starting_fields(
                conditions, projection, space.local(velocity), temperature
            )
    values, axes = space.gather(local)[None], problem.dimension
    return State(
        0,
        np.ascontiguousarray(values[:, :, :axes]),
        np.empty((0, values.shape[1])),
        temperatures=values[:, :, axes].copy() if problem.has_heat else None,
    )


def step_seconds(case: Case, mesh: Mesh) -> float:
    """Return a guess at a step's time on one core of about 45 GFLOPS. It consults no clock."""
    if backend(case, mesh) == "tensor":
        return 5e-5 + 4.5e-10 * (len(mesh.cells) * case.degree**2) ** 1.5
    nodes = node_count(mesh, case.degree)
    solve = min(2e-10 * factor_bytes(mesh, case.degree), 1.5e-5 * nodes)
    return (3e-4 + 2e-7 * nodes + solve) * (1 if case.scheme == "bdf3" else 50)


def stride(case: Case, mesh: Mesh) -> int:
    """Return the steps between two chances to stop: about a second's worth."""
    return int(np.clip(1 / step_seconds(case, mesh), 1, 200))


def memory_guess(case: Case, mesh: Mesh) -> float:
    """Return a guess at the stepper's bytes, over all its ranks."""
    field = 8 * mesh.dimension * node_count(mesh, case.degree)
    if backend(case, mesh) == "tensor":
        return 100 * field
    iterative = 100 * field * (case.degree + 1) ** (mesh.dimension - 1) / 2
    return min(100 * field + 2 * factor_bytes(mesh, case.degree), iterative)


def _obstacle_to_tensor(case: Case, mesh: Mesh) -> str:
    """Return what keeps the tensor stepper from this case, or nothing."""
    extras = ("boundaries", "forces", "body_force", "initial", "pr")
    for name in extras:
        if getattr(case, name):
            return f"a case with {name}"
    if case.scheme != "bdf3":
        return f"scheme = {case.scheme!r}"
    if mesh.symmetric_edges() is None:
        return (
            f"the mesh {case.mesh}: it needs rectangles whose edges are the same in x and y, "
            "and symmetric"
        )
    return ""
