"""A reduced-order model at one anchor."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cavity_rom.api import saving
from cavity_rom.api.display import Described
from cavity_rom.api.field import Field, require_same_grid
from cavity_rom.api.prediction import Prediction
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, instance, read_only, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.parallel import free_threads
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.operators import Box
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.problem.ranges import reynolds_numbers
from cavity_rom.storage import models


class Model(Described):
    """A POD basis with its operators, box and indicator. It predicts without FEniCSx.

    Attributes:
        re: The Reynolds number of the DNS it was built from: its anchor.
        case: That DNS's case, with the window that the snapshots cover.
        modes: N.
        eigenvalues: All K of the snapshots' Gramian, descending. For a joined basis, the kept
            ones of each earlier run come first, then all of the last run's.
        coefficients: The snapshots', (K, N).
        epsilon: The box's margin, as a share of each coefficient's range.
        lower: The box's lower bounds.
        upper: Its upper bounds.
        inner_product: "h1" or "l2", in which the modes are orthonormal.
        data: All its arrays: basis, operators, indicator and the anchor's statistics.
    """

    def __init__(self, data: ReducedModel) -> None:
        self.data, self.case, self.grid = data, data.case, data.grid
        self.re, self.modes = data.case.re, data.operators.modes
        self.eigenvalues = read_only(data.eigenvalues)
        self.coefficients = read_only(data.coefficients)
        self.epsilon, self.inner_product = data.epsilon, data.inner_product
        box = Box.around(data.coefficients, data.epsilon)
        self.lower, self.upper = read_only(box.lower), read_only(box.upper)
        self._effectivities: list[tuple[Settings, float | None]] = []
        if data.effectivity is not None:
            self._effectivities.append((Settings.of(data), data.effectivity))

    @property
    def anchor_mean(self) -> Field:
        """The mean velocity of the DNS."""
        return Field(self.grid, self.data.anchor.mean)

    @property
    def lift(self) -> Field:
        """The Stokes flow that carries the lid's velocity."""
        return Field(self.grid, self.data.basis[0])

    def mode(self, n: int) -> Field:
        """Mode `n`, from 0. It is zero on the walls."""
        n = checks.integer("n", n, minimum=0, maximum=self.modes - 1)
        return Field(self.grid, self.data.basis[n + 1])

    def project(self, field: Field) -> Array:
        """The coefficients of the nearest velocity that the model can represent."""
        instance("field", field, Field, "Take one from a run, such as run.snapshot(0).")
        require_same_grid(self.grid, field.grid)
        from cavity_rom.fem.fields import gram

        weighed = gram(self.grid, self.inner_product) @ (field - self.lift).values
        return np.tensordot(self.data.basis[1:], weighed)

    def reconstruct(self, coefficients: ArrayLike) -> Field:
        """The velocity with these N coefficients, lift included."""
        coefficients = checks.array("coefficients", coefficients, (self.modes,))
        return Field(self.grid, self.data.field(coefficients))

    def truncate(self, modes: int) -> "Model":
        """The model of the first `modes` modes, indicator included."""
        modes = checks.integer("modes", modes, maximum=self.modes)
        return Model(self.data if modes == self.modes else self.data.truncate(modes))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write one HDF5 file that needs no run beside it."""
        saving.save(path, lambda file: models.write_model(file, self.data), force=force)

    def predict(
        self,
        re: float | None = None,
        *,
        method: str = "constrained",
        qp: str = "active-set",
        epsilon: float | None = None,
        dt: float | None = None,
        t_end: float | None = None,
        t_transient: float | None = None,
        sample_every: float | None = None,
        scheme: str = "euler",
        stabilization: Any = None,
        progress: Progress = silent,
    ) -> Prediction:
        """Integrate the ROM from rest. What is left at None is the model's own.

        Args:
            re: The Reynolds number.
            method: "constrained" to the box, or plain "galerkin".
            qp: The box's solver: "active-set", or "osqp", which is far slower.
            epsilon: The box's margin.
            dt: The time step.
            t_end: The last time.
            t_transient: Statistics start after this time.
            sample_every: The time between samples.
            scheme: The paper's semi-implicit "euler", or "bdf3".
            stabilization: `Leray`, `EvolveFilterRelax`, `TimeRelaxation` or your own.
            progress: Called as `progress(task, done, total)`.

        Raises:
            DivergenceError: The ROM blew up.
        """
        (prediction,) = self.sweep(
            [self.re if re is None else checks.positive("re", re)],
            method=method,
            qp=qp,
            epsilon=epsilon,
            dt=dt,
            t_end=t_end,
            t_transient=t_transient,
            sample_every=sample_every,
            scheme=scheme,
            stabilization=stabilization,
            progress=progress,
        )
        return prediction

    def sweep(self, res: Iterable[float], **options: Any) -> list[Prediction]:
        """`predict` at each of `res`, with the same results but faster, on the free cores."""
        return require_all(self.attempt(res, **options))

    def attempt(
        self, res: Iterable[float], *, progress: Progress = silent, **options: Any
    ) -> list[Prediction | DivergenceError]:
        """Like `sweep`, but a value that blows up gives its error in the list."""
        values = reynolds_numbers("res", res)
        return self._integrate(values, Settings.of(self.data, **options), callback(progress))

    def calibrated(self, *, progress: Progress = silent) -> "Model":
        """This model with the effectivity of its default settings known, and so saved with it."""
        if self.data.indicator is None or self.data.effectivity is not None:
            return self
        effectivity = self._effectivity(self.predict(progress=progress))
        return Model(replace(self.data, effectivity=effectivity))

    def _integrate(
        self, res: list[float], settings: Settings, progress: Progress
    ) -> list[Prediction | DivergenceError]:
        from cavity_rom.online.integrate import integrate

        held = (2 * settings.schedule.samples + 3 * self.modes) * (self.modes + 2)
        limits.require_memory(8 * len(res) * held, "The prediction")
        boxed = settings.method == "constrained"
        results = integrate(
            self.data.operators,
            res,
            settings.schedule,
            box=Box.around(self.coefficients, settings.epsilon) if boxed else None,
            qp=settings.qp,
            scheme=settings.scheme,
            stabilization=settings.stabilization,
            threads=free_threads(),
            progress=progress,
        )
        return [
            result
            if isinstance(result, DivergenceError)
            else Prediction(self.data, re, settings, result, self._effectivity)
            for re, result in zip(res, results, strict=True)
        ]

    def _effectivity(self, like: Prediction) -> float | None:
        """Δ over the true error, at the anchor, with the settings of a prediction."""
        for settings, known in self._effectivities:
            if settings == like.settings:
                return known
        at_anchor: Prediction | DivergenceError = like
        if like.re != self.re:
            (at_anchor,) = self._integrate([self.re], like.settings, silent)
        effectivity = None
        if isinstance(at_anchor, DivergenceError):
            warn(f"There is no error estimate, since its calibration failed. {at_anchor}")
        else:
            delta = max(at_anchor.indicator or 0.0, at_anchor.indicator_floor or 0.0)
            effectivity = delta / self.data.distance_to_anchor(at_anchor.mean_coefficients)
        self._effectivities.append((like.settings, effectivity))
        return effectivity

    def _facts(self) -> dict[str, Any]:
        return {
            "re": self.re,
            "modes": self.modes,
            "snapshots": len(self.coefficients),
            "inner_product": self.inner_product,
            "epsilon": self.epsilon,
            "indicator": None if self.data.indicator is None else self.data.indicator.kind,
        }


def require_all(results: Sequence[Prediction | DivergenceError]) -> list[Prediction]:
    """The predictions, or the first error among them."""
    predictions = []
    for result in results:
        if isinstance(result, DivergenceError):
            raise result
        predictions.append(result)
    return predictions
