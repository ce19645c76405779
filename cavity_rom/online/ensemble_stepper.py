"""An ensemble that advances by RK4 a few steps at a time, as the fit of a closure needs."""

from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.online.batch import Batch
from cavity_rom.online.operators import Box, Operators
from cavity_rom.online.runge_kutta import RungeKutta
from cavity_rom.online.stabilization import Terms
from cavity_rom.online.system import Member, ReducedSystem
from cavity_rom.problem.parameters import Parameters
from cavity_rom.problem.schedule import Schedule


class EnsembleStepper:
    """Integrates a ROM without inputs many times over, with its tensor prepared once."""

    def __init__(
        self, operators: Operators, parameters: Parameters, dt: float, box: Box | None = None
    ) -> None:
        self._parameters = parameters
        self._no_closure = np.zeros((operators.modes, len(operators.mass)))
        self._system = ReducedSystem(
            operators.with_closure(self._no_closure),
            Schedule(dt, 1, 0, 1),
            box or Box.unbounded(operators.modes),
            "rk4",
        )
        self._tensor = RungeKutta.tensor(self._system, [])

    def advance(
        self, states: Array, steps: int, extra: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Take `steps` from each row of `states`, with `extra`, (n, R), added to Σ_k c_k L_k.

        Returns:
            The last coefficients, their means over the steps and their mean squares, each
            (member, n).

        Raises:
            DivergenceError: A member blew up.
        """
        system = replace(self._system, schedule=replace(self._system.schedule, steps=int(steps)))
        members = [Member(self._parameters, state, Terms()) for state in states]
        batch = Batch(system, members, self._tensor)
        assert isinstance(batch.stepper, RungeKutta)
        batch.stepper.replace_last_linear(self._no_closure if extra is None else extra)
        batch.advance(steps)
        histories = []
        for result in batch.results({}):
            if isinstance(result, DivergenceError):
                raise result
            histories.append(result.samples)
        history = np.array(histories)
        return history[:, -1], history.mean(axis=1), (history**2).mean(axis=1)
