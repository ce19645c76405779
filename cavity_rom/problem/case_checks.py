"""Checks that the fields of a case fit together. Each is sound on its own by then."""

from collections.abc import Mapping

from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError
from cavity_rom.problem import cavity
from cavity_rom.problem.box import cells_by_axis, check_size
from cavity_rom.problem.case_fields import CaseFields
from cavity_rom.problem.conditions import Condition
from cavity_rom.problem.keys import matching_keys
from cavity_rom.problem.schedule import make_schedule


def check_together(case: CaseFields) -> None:
    """Refuse a case whose fields contradict each other, or that lacks one that it needs."""
    if case.boundaries is None:
        _check_cavity(case)
    else:
        _check_own_flow(case)
    _check_mesh(case)
    _check_heat(case)
    step = case.sample_every if case.dt == "auto" else case.dt
    make_schedule(step, case.t_end, case.t_transient, case.sample_every)
    if case.backend == "tensor" and case.scheme == "euler":
        raise InputError(
            "backend = 'tensor' cannot run scheme = 'euler'. "
            "Use backend = 'auto', or scheme = 'bdf3'."
        )
    for name in ("boundaries", "forces", "body_force", "pr"):
        if case.backend == "tensor" and getattr(case, name) not in (None, ()):
            raise InputError(
                f"backend = 'tensor' runs only the plain cavity, without {name}. "
                "Use backend = 'auto'."
            )


def _check_cavity(case: CaseFields) -> None:
    for name in ("box", "facets"):
        if getattr(case, name) is not None:
            raise InputError(
                f"{name} needs boundaries: a condition for each group of the mesh. Without them "
                "the case is the lid-driven cavity."
            )
    for keys in case.forces.values() if isinstance(case.forces, Mapping) else [case.forces]:
        for key in keys:
            if not matching_keys(key, cavity.KEYS):
                raise InputError(
                    f"forces holds {shown(key)}, but a case without boundaries is the lid-driven "
                    f"cavity, which has only {' and '.join(map(repr, cavity.KEYS))}."
                )


def _check_own_flow(case: CaseFields) -> None:
    missing = [name for name in ("t_end", "sample_every") if getattr(case, name) is None]
    if case.mesh is None and case.box is None:
        missing.insert(0, "mesh (or box)")
    if missing:
        raise InputError(
            f"A case with boundaries needs {' and '.join(missing)}: only the cavity has "
            f"defaults for {'them' if len(missing) > 1 else 'that'}."
        )
    if case.lid != "regularized":
        raise InputError(
            f"lid = {case.lid!r} is for the cavity, a case without boundaries. Leave it out, and "
            "give the lid a condition such as { velocity = [1, 0] }."
        )


def _check_mesh(case: CaseFields) -> None:
    if case.mesh is not None and case.box is not None:
        raise InputError(f"mesh = {shown(case.mesh)} and box are both given. Keep one.")
    if case.mesh is None and case.facets is not None:
        raise InputError(f"facets = {shown(case.facets)} needs the mesh whose tags it holds.")
    dimension = 2 if case.box is None else len(case.box)
    if isinstance(case.cells, tuple) and (case.box is None or len(case.cells) != dimension):
        raise InputError(
            f"cells = {list(case.cells)} needs a box of {len(case.cells)} axes. Give one number, "
            "or one for each axis of the box."
        )
    if case.mesh is None:
        check_size(cells_by_axis(case.cells, dimension), case.degree, case.grading)


def _check_heat(case: CaseFields) -> None:
    if case.pr is not None:
        return
    given = [name for name in ("gravity", "initial_temperature") if getattr(case, name) is not None]
    given += ["ri"] if case.ri else []
    given += [
        f"the {'heat_flux' if condition.temperature is None else 'temperature'} of {shown(key)}"
        for key, words in (case.boundaries or {}).items()
        if (condition := Condition.of(key, words)).has_heat
    ]
    if given:
        raise InputError(
            f"The case gives {given[0]}, but has no temperature without the Prandtl number. "
            "Add pr, such as pr = 0.71 for air."
        )
