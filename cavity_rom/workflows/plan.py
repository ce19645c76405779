"""What a greedy is asked to do, and what that will cost."""

from dataclasses import dataclass, replace
from pathlib import Path

from cavity_rom.core import limits
from cavity_rom.core.errors import InputError
from cavity_rom.dns import backends
from cavity_rom.parametric.study import Parameter
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import node_count
from cavity_rom.problem.posing import pose
from cavity_rom.storage import files, runs
from cavity_rom.workflows.build_memory import counted_bytes
from cavity_rom.workflows.meshes import case_mesh
from cavity_rom.workflows.resources import disk_bytes


@dataclass(frozen=True)
class Plan:
    """The arguments of `greedy`, each checked by itself."""

    case: Case
    folder: Path
    train: list[float]  # ascending, each once
    anchors: int
    modes: int
    epsilon: float
    first: float
    tolerance: float
    indicator: str
    criterion: str
    scheme: str | None
    members: int
    warm_start: bool
    warm_transient: float | None

    @property
    def parameter(self) -> Parameter:
        """What the values of `train` are."""
        return Parameter.of(self.case)

    def run_folder(self, value: float) -> Path:
        """Return where the DNS at `value` lives."""
        return self.folder / f"{self.parameter.name}{value:.12g}"

    def run_case(self, value: float) -> Case:
        """Return the case of that DNS. A shorter transient moves its window to earlier times."""
        case = self.parameter.case_at(self.case, value)
        if self.warm_transient is None or value == self.first:
            return case
        t_end = float(f"{self.warm_transient + case.t_end - case.t_transient:.12g}")
        try:
            return replace(case, t_transient=self.warm_transient, t_end=t_end)
        except InputError as error:
            raise InputError(
                f"warm_transient = {self.warm_transient:g} does not fit the case's times. Give a "
                f"whole multiple of sample_every = {case.sample_every:g}."
            ) from error


def check_plan(plan: Plan, ranks: int) -> str:
    """Refuse what would fail only after a DNS, and return the plan and its cost in words."""
    case = plan.case
    for value in (plan.train[0], plan.train[-1]):
        plan.run_case(value)
    if plan.modes > case.sampling.samples:
        raise InputError(
            f"modes = {plan.modes} is above the rank of the case's {case.sampling.samples} "
            "snapshots. Ask for fewer modes, or sample for longer."
        )
    files.check_writable(plan.folder)
    if runs.is_run(plan.folder):
        raise InputError(f"{plan.folder} is a run. Give a study a folder of its own.")
    problem = pose(case, case_mesh(case))
    if problem.force_varies:
        raise InputError(
            "The case's body force depends on t, and a model takes a steady one alone. Drive the "
            "flow through a boundary's amplitude instead."
        )
    if plan.warm_start and problem.inputs:
        raise InputError(
            f"warm_start has no use here: the boundary {problem.inputs[0].key!r} has an amplitude "
            "in time, so a last state is no start for t = 0. Leave it out."
        )
    backends.check_ranks(case, problem.mesh, ranks)
    nodes = node_count(problem.mesh, case.degree)
    begun = sum(runs.is_run(plan.run_folder(value)) for value in plan.train)
    missing = max(plan.anchors - begun, 0)  # supposing that the runs found are the ones needed
    models = plan.anchors * _model_bytes(plan, nodes, problem.dimension + problem.has_heat)
    disk = missing * disk_bytes(case, problem.mesh) + 2 * models
    memory = counted_bytes(problem, nodes, case.sampling.samples, plan.modes, plan.indicator, ranks)
    limits.require_memory(memory + models, "The greedy", every_rank=True)
    limits.require_disk(disk, plan.folder, "The study")
    text = (
        f"Plan: up to {plan.anchors} anchors among {len(plan.train)} values from "
        f"{plan.parameter.symbol} = {plan.train[0]:g} to {plan.train[-1]:g}, starting at "
        f"{plan.first:g}. Each is a DNS to t = {case.t_end:g}, a model of {plan.modes} modes and a "
        f"sweep. Runs found to reuse: {begun}.\nIt needs {limits.size_text(disk)} of disk and "
        f"{limits.size_text(memory + models)} of memory for its arrays."
    )
    if isinstance(case.dt, str):
        return text
    seconds = missing * case.schedule.steps * backends.step_seconds(case, problem.mesh)
    return f"{text} The DNS will take about {_duration(seconds)} on one core."


def _model_bytes(plan: Plan, nodes: int, components: int) -> int:
    """Return the bytes of a model's basis, convection tensor and exact indicator."""
    functionals = plan.modes**2
    indicator = 4 * functionals**2 if plan.indicator == "exact" else 0
    return 8 * plan.modes * (nodes * components + plan.modes**2) + indicator


def _duration(seconds: float) -> str:
    minutes = seconds / 60
    return f"{minutes / 60:.1f} hours" if minutes > 120 else f"{max(minutes, 1):.0f} min"
