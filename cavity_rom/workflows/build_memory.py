"""The memory that building a model is sure to take."""

from cavity_rom.offline.riesz import SKETCH_SIZE
from cavity_rom.problem.flow import Problem


def counted_bytes(
    problem: Problem, nodes: int, snapshots: int, modes: int, indicator: str | None, ranks: int = 1
) -> float:
    """Return the bytes of the arrays that each rank holds together. Solvers take more."""
    winds = 1 + len(problem.inputs) + modes
    functions = winds + modes * problem.has_heat
    functionals = functions * (winds + 1) + winds
    state = 8 * nodes * (problem.dimension + problem.has_heat)
    pod = 2 * 8 * snapshots**2
    projection = 4 * functions * state / ranks + 2 * 8 * winds * functions**2
    if indicator == "exact":
        projection += functionals * state / ranks + 4 * functionals**2
    elif indicator == "sketch":
        projection += SKETCH_SIZE * (state / ranks + 8 * functionals)
    return max(pod, projection)
