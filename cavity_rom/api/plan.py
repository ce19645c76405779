"""What a greedy is asked to do, and what that will cost."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cavity_rom.api.build import INDICATORS
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.ranges import reynolds_numbers
from cavity_rom.storage import files, runs


@dataclass(frozen=True)
class PlanCost:
    """Rough needs of the work that is left."""

    seconds: float  # on one core of about 45 GFLOPS
    disk: float  # bytes
    memory: float  # bytes
    begun: int  # runs that are there already


@dataclass(frozen=True)
class Plan:
    """The arguments of `greedy`."""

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

    @classmethod
    def checked(
        cls,
        case: Case,
        folder: Path,
        train: Any,
        anchors: int,
        modes: int,
        epsilon: float,
        first: float | None,
        tolerance: float,
        indicator: str,
        criterion: str,
    ) -> "Plan":
        """The plan, with every mistake found that would otherwise show only after a DNS."""
        instance("case", case, Case, "Make one with Case(re=...) or Case.read(path).")
        # Twelve digits, as in the folders' names, so that no two values share a folder.
        values = sorted({float(f"{re:.12g}") for re in reynolds_numbers("train", train)})
        if not values:
            raise InputError("train is empty. Give Reynolds numbers, such as 15000:25000:1000.")
        replace(case, re=values[0])
        first = values[0] if first is None else float(f"{checks.positive('first', first):.12g}")
        if first not in values:
            raise InputError(f"first = {first:g} is not in train. Add it, or choose one of them.")
        modes = checks.integer("modes", modes, maximum=limits.MAX_MODES)
        if modes > case.schedule.samples:
            raise InputError(
                f"modes = {modes} is above the rank of the case's {case.schedule.samples} "
                "snapshots. Ask for fewer modes, or sample for longer."
            )
        files.check_writable(folder)
        if runs.is_run(folder):
            raise InputError(f"{folder} is a run. Give a study a folder of its own.")
        return cls(
            case,
            folder,
            values,
            min(checks.integer("anchors", anchors), len(values)),
            modes,
            checks.non_negative("epsilon", epsilon),
            first,
            checks.non_negative("tolerance", tolerance),
            checks.option("indicator", indicator, INDICATORS),
            checks.option("criterion", criterion, ("indicator", "estimate")),
        )

    def run_folder(self, re: float) -> Path:
        """Where the DNS at `re` lives."""
        return self.folder / f"re{re:.12g}"

    def cost(self) -> PlanCost:
        """Scaled from the paper's case, supposing that the runs found are the ones needed."""
        import cavity_rom.fem  # noqa: F401 (without FEniCSx, fail before a file is made)
        from cavity_rom.dns import backends
        from cavity_rom.problem.mesh import node_count
        from cavity_rom.problem.posing import pose
        from cavity_rom.workflows.build_memory import counted_bytes
        from cavity_rom.workflows.meshes import case_mesh

        schedule, modes = self.case.schedule, self.modes
        mesh = case_mesh(self.case)
        nodes = node_count(mesh, self.case.degree)
        begun = sum(runs.is_run(self.run_folder(re)) for re in self.train)
        missing = max(self.anchors - begun, 0)

        terms, exact = modes**2 + 4 * modes + 2, self.indicator == "exact"
        model_bytes = 16 * nodes * modes + 8 * modes**3 + terms * (4 * terms if exact else 3072)
        building = 5 + nodes * terms * (6e-7 + 7e-11 * terms if exact else 1e-7)
        scoring = (len(self.train) + 2) * schedule.steps * (1e-6 + 8e-11 * modes**3)
        memory = counted_bytes(
            pose(self.case, mesh), nodes, schedule.samples, modes, self.indicator
        )
        return PlanCost(
            seconds=missing * schedule.steps * backends.step_seconds(self.case, mesh)
            + self.anchors * (building + scoring),
            disk=missing * 16 * nodes * schedule.samples + 2 * self.anchors * model_bytes,
            memory=max(memory, backends.memory_guess(self.case, mesh)) + self.anchors * model_bytes,
            begun=begun,
        )

    def describe(self, cost: PlanCost) -> str:
        """The plan in words."""
        minutes = cost.seconds / 60
        time = f"{minutes / 60:.1f} hours" if minutes > 120 else f"{max(minutes, 1):.0f} min"
        return (
            f"Plan: up to {self.anchors} anchors among {len(self.train)} values from Re = "
            f"{self.train[0]:g} to {self.train[-1]:g}, starting at {self.first:g}. Each is a DNS "
            f"of {self.case.schedule.steps:,} steps, a model of {self.modes} modes and a sweep. "
            f"Runs found to reuse: {cost.begun}.\n"
            f"Estimate: at most about {time} on one core, {limits.size_text(cost.disk)} of disk "
            f"and {limits.size_text(cost.memory)} of memory."
        )
