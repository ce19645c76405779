"""Galerkin projection of the equations on a basis. Results are whole."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress, silent
from cavity_rom.fem import functionals
from cavity_rom.offline.riesz import Representers, RieszMap, Sketch
from cavity_rom.offline.terms import LinearLoads, Terms, applied
from cavity_rom.online.indicator import Indicator
from cavity_rom.online.operators import LinearTerm, Operators, Outputs


@dataclass(frozen=True, eq=False)
class Projection:
    """All that the online stage needs of a basis."""

    operators: Operators
    outputs: Outputs | None  # None without a force or a Nusselt number
    indicator: Indicator | None


def project(
    terms: Terms,
    riesz: RieszMap,
    *,
    indicator: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Projection:
    """Return the terms tested with the modes, and with the fields that give forces and heat flows.

    `indicator` is None, "exact" or "sketch"; `seed` fixes the sketch's random fields.
    """
    problem, total = terms.conditions.problem, terms.space.domain.sum
    prescribed = 1 + len(problem.inputs)
    modes = terms.states.shape[2] - prescribed
    gauges, corrections = _output_tests(terms, riesz)
    tests = np.dstack([terms.states[:, :, prescribed:], gauges])
    linear = terms.linear()
    matrices = [total(_linear_matrix(terms, term, tests, corrections)) for term in linear]

    dual_norm = _dual_norm(terms, linear, riesz, indicator, seed, progress)
    convection = total(_convection(terms, tests, dual_norm, progress))

    def linear_terms(rows: slice) -> tuple[LinearTerm, ...]:
        pairs = zip(linear, matrices, strict=True)
        return tuple(LinearTerm(t.coefficient, m[rows].copy(), t.columns) for t, m in pairs)

    operators = Operators(
        _products(terms, terms.inertia),
        _products(terms, terms.diffusion),
        convection[:, :, :modes].copy(),
        linear_terms(slice(modes)),
    )
    outputs = None
    if gauges.shape[2]:
        outputs = Outputs(
            tuple(problem.bodies),
            tuple(boundary.key for boundary in problem.held_at_temperature),
            total(applied(terms.inertia, gauges)),
            linear_terms(slice(modes, None)),
            convection[:, :, modes:].copy(),
        )
    return Projection(operators, outputs, None if dual_norm is None else dual_norm.indicator(modes))


def _products(terms: Terms, loads: Array) -> Array:
    """Return the states' products. Among the first W they are the velocity's alone."""
    _, axes, winds = terms.velocities.shape
    products = applied(loads, terms.states)
    if terms.states.shape[1] > axes:
        products[:winds, :winds] = applied(loads[:, :axes, :winds], terms.velocities)
    products = terms.space.domain.sum(products)
    return (products + products.T) / 2


def _output_tests(terms: Terms, riesz: RieszMap) -> tuple[Array, Array]:
    """Return the tests and the corrections of the forces and then the heat flows, as states."""
    problem = terms.conditions.problem
    if not problem.bodies and not problem.has_heat:  # so that no solver is set up for nothing
        return terms.states[:, :, :0], terms.states[:, :, :0]
    systems = riesz.systems()
    forces = functionals.forces(terms.conditions, systems[0])
    if not problem.has_heat:
        return forces.tests, forces.corrections
    heat_flows = functionals.heat_flows(terms.conditions, systems[1])
    nodes, axes, rows = forces.tests.shape
    both = np.zeros((2, nodes, axes + 1, rows + heat_flows.tests.shape[2]))
    both[:, :, :axes, :rows] = forces.tests, forces.corrections
    both[:, :, axes:, rows:] = heat_flows.tests, heat_flows.corrections
    return both[0], both[1]


def _linear_matrix(terms: Terms, term: LinearLoads, tests: Array, corrections: Array) -> Array:
    """Return this rank's share of a term's matrix, (test, R). The last tests have corrections."""
    matrix = np.zeros((tests.shape[2], terms.states.shape[2]))
    matrix[:, term.columns] = applied(term.loads, tests)
    axes = terms.velocities.shape[1]
    part = {"viscosity": slice(axes), "diffusivity": slice(axes, None)}.get(term.coefficient)
    if part is not None:
        rows = slice(len(matrix) - corrections.shape[2], None)
        matrix[rows] += applied(terms.states[:, part], corrections[:, part])
    return matrix


def _dual_norm(
    terms: Terms,
    linear: list[LinearLoads],
    riesz: RieszMap,
    kind: str | None,
    seed: int,
    progress: Progress,
) -> Representers | Sketch | None:
    """Return what gathers the indicator, with every functional in it but convection's."""
    if kind is None:
        return None
    batches = [terms.inertia[:, :, 1:], *(term.loads for term in linear)]
    count = sum(loads.shape[2] for loads in batches)
    count += terms.velocities.shape[2] * terms.states.shape[2]
    dual_norm = Representers(riesz, count) if kind == "exact" else Sketch(riesz, seed, progress)
    for loads in batches:
        dual_norm.add(loads)
    return dual_norm


def _convection(
    terms: Terms, tests: Array, dual_norm: Representers | Sketch | None, progress: Progress
) -> Array:
    """Return this rank's share of the quadratic tensor, and pass its functionals on."""
    if dual_norm is None:
        progress("Projection", 0, 1)
        tensor = terms.space.convection.tensor(terms.velocities, terms.states, tests)
        progress("Projection", 1, 1)
        return tensor
    task, winds = "Projection and indicator", terms.velocities.shape[2]
    tensor = np.empty((winds, terms.states.shape[2], tests.shape[2]))
    progress(task, 0, winds)
    for wind, loads in enumerate(terms.convection()):
        tensor[wind] = applied(loads, tests).T
        dual_norm.add(loads)
        progress(task, wind + 1, winds)
    return tensor
