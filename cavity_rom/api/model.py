"""A reduced-order model at one anchor."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from cavity_rom.api import coefficients as conversion
from cavity_rom.api import saving
from cavity_rom.api.display import Described
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.field import Field
from cavity_rom.api.prediction import Prediction, require_all
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, read_only, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online import calibration
from cavity_rom.online.predict import PERTURBATION, predict, predict_ensembles
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.sweeps import along, case_at
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key
from cavity_rom.storage import models

_OF_HEAT = ("ra", "pr", "ri")


class Model(Described):
    """A POD basis with its operators, box and indicator. It predicts without FEniCSx.

    Attributes:
        re: The Reynolds number of the DNS it was built from: its anchor.
        case: That DNS's case, with the window that the snapshots cover.
        modes: N, for each field.
        eigenvalues: All K of the snapshots' Gramian, descending. For a joined basis, the kept
            ones of each earlier run come first, then all of the last run's.
        coefficients: A row for each snapshot: N for the velocity, then N for a temperature.
        epsilon: The box's margin, as a share of each coefficient's range.
        lower: The box's lower bounds.
        upper: Its upper bounds.
        inner_product: "h1" or "l2", in which the modes are orthonormal.
        fit: For a model from `study.model_at`, how it was made; None for one that was built.
        data: All its arrays: basis, operators, indicator and the anchor's statistics.

    Example:
        >>> model.re, model.modes, model.coefficients.shape
        (500.0, 8, (140, 8))
    """

    def __init__(self, data: ReducedModel) -> None:
        box = data.box(data.epsilon)
        self.data = data
        self.case = data.case
        self.grid = data.grid
        self.re = data.case.parameters.re
        self.modes = data.operators.velocity_modes
        self.eigenvalues = read_only(data.eigenvalues)
        self.coefficients = read_only(data.coefficients)
        self.epsilon = data.epsilon
        self.lower = read_only(box.lower)
        self.upper = read_only(box.upper)
        self.inner_product = data.inner_product
        self.fit = data.fit
        self._effectivities = calibration.Effectivities(data)

    @property
    def anchor_mean(self) -> Field:
        """The mean velocity of the DNS."""
        return Field(self.grid, self.data.anchor.mean)

    @property
    def lift(self) -> Field:
        """The lifting function: the flow that carries the steady boundary values."""
        return Field(self.grid, self.data.basis[0])

    def mode(self, n: int) -> Field:
        """Return one of the velocity's modes, which is zero where the velocity is given.

        Args:
            n: Its number, from 0.

        Returns:
            The field, of norm 1 in `inner_product`.

        Raises:
            InputError: There is no such mode.

        Example:
            >>> round(model.mode(0).norm("h1"), 6)
            1.0
        """
        n = checks.integer("n", n, minimum=0, maximum=self.modes - 1)
        return Field(self.grid, self.data.basis[self.data.operators.prescribed + n])

    def project(self, field: Any, *, temperature: Any = None) -> Array:
        """Return the coefficients of the nearest field that the model can represent.

        Args:
            field: A velocity: one `Field`, a list of them, or an array such as `run.snapshots()`.
            temperature: As many temperatures. Their coefficients then follow the velocity's.

        Returns:
            The coefficients; for many fields, a row for each.

        Raises:
            InputError: A field is of another kind, or on another mesh.
            DependencyError: Without FEniCSx, which a `Field` as `predict`'s `initial` needs too.

        Example:
            >>> bool(np.allclose(model.project(run.snapshots()), model.coefficients))
            True
        """
        states = conversion.project(self.data, field, temperature)
        return states[..., self.data.operators.prescribed :]

    def reconstruct(self, coefficients: ArrayLike, *, times: ArrayLike | None = None) -> Any:
        """Return the velocity that has these coefficients, with its boundary values.

        Args:
            coefficients: One row, or many. A temperature's, after the velocity's, are ignored.
            times: For a model with inputs: each row's time, which gives the run's amplitudes.

        Returns:
            A `Field`; for many rows, a list of them.

        Raises:
            InputError: A row has the wrong length.

        Example:
            >>> error = model.reconstruct(model.coefficients[-1]) - run.final
            >>> error.norm() < 0.01 * run.final.norm()
            True
        """
        return conversion.reconstruct(self.data, coefficients, times)

    def truncate(self, modes: int) -> "Model":
        """Return the model of each field's first modes, indicator included.

        Args:
            modes: How many to keep.

        Returns:
            What `build` would give with that many.

        Raises:
            InputError: The model has fewer.

        Example:
            >>> model.truncate(5).coefficients.shape
            (140, 5)
        """
        modes = checks.integer("modes", modes, maximum=self.modes)
        if modes < self.modes and self.fit is not None:
            warn(f"The model was fitted for {self.modes} modes, and may not hold with {modes}.")
        return Model(self.data if modes == self.modes else self.data.truncate(modes))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write one HDF5 file that needs no run beside it.

        Args:
            path: The file.
            force: Whether to replace one that exists.

        Raises:
            InputError: The file exists, and `force` is not set.
            StorageError: It could not be written.

        Example:
            >>> model.truncate(3).save("small.h5")
            >>> cr.load("small.h5").modes
            3
        """
        saving.save(path, lambda file: models.write_model(file, self.data), force=force)

    def predict(
        self,
        re: float | None = None,
        *,
        ra: float | None = None,
        pr: float | None = None,
        ri: float | None = None,
        method: str = "constrained",
        qp: str = "active-set",
        epsilon: float | None = None,
        dt: float | str | None = None,
        t_end: float | None = None,
        t_transient: float | None = None,
        sample_every: float | None = None,
        scheme: str | None = None,
        stabilization: Any = None,
        initial: Any = None,
        t_start: float | None = None,
        amplitudes: Mapping[Key, str | float] | None = None,
        progress: Progress = silent,
    ) -> Prediction:
        """Integrate the ROM, and warn if the result is doubtful. None is the model's own value.

        Args:
            re: The Reynolds number.
            ra: With heat: the Rayleigh number, in place of `re` and `ri`.
            pr: With heat: the Prandtl number.
            ri: With heat: the Richardson number.
            method: "constrained" to the box, or plain "galerkin".
            qp: The box's solver: "active-set", or "osqp", which is far slower.
            epsilon: The box's margin.
            dt: The time step. By default the DNS's; for "rk4", one that the model finds.
            t_end: The last time.
            t_transient: Statistics start after this time.
            sample_every: The time between samples.
            scheme: The paper's semi-implicit "euler", "bdf3", or the far faster "rk4". The
                default is "euler" for the cavity, and "rk4" for any other flow.
            stabilization: `Leray`, `EvolveFilterRelax`, `TimeRelaxation` or your own.
            initial: The start: coefficients, a velocity, or a velocity and a temperature. By
                default the cavity is at rest, and any other flow at its first snapshot.
            t_start: The start's time: by default that snapshot's, and 0 for any other start.
            amplitudes: Other formulas in t for boundaries that have an `amplitude`.
            progress: Called as `progress(task, done, total)`.

        Returns:
            The trajectory and its statistics.

        Raises:
            InputError: An argument is out of range, or the times do not fit together.
            DivergenceError: The ROM blew up.

        Example:
            >>> prediction = model.predict(scheme="rk4")
            >>> round(cr.compare(prediction, run).mean_h1, 2)
            0.05
        """
        settings = self._settings(
            method=method,
            qp=qp,
            epsilon=epsilon,
            dt=dt,
            t_end=t_end,
            t_transient=t_transient,
            sample_every=sample_every,
            scheme=scheme,
            stabilization=stabilization,
            initial=initial,
            t_start=t_start,
            amplitudes=amplitudes,
        )
        case = case_at(self.case, re=re, ra=ra, pr=pr, ri=ri)
        return require_all(self._predict([case], settings, progress))[0]

    def sweep(self, res: Iterable[float] | None = None, **options: Any) -> list[Prediction]:
        """`predict` at many values, with the same results but faster, on the free cores.

        Args:
            res: The Reynolds numbers, or a range such as "15000:25000:1000".
            **options: Those of `predict`. `ra`, `pr` and `ri` may each be a list too.

        Returns:
            A prediction for each value.

        Raises:
            InputError: An argument is out of range, or the lists differ in length.
            DivergenceError: The ROM blew up at some value.

        Example:
            >>> [prediction.re for prediction in model.sweep([480, 520], scheme="rk4")]
            [480.0, 520.0]
        """
        return require_all(self.attempt(res, **options))

    def attempt(
        self, res: Iterable[float] | None = None, *, progress: Progress = silent, **options: Any
    ) -> list[Prediction | DivergenceError]:
        """`sweep`, but with no error for a value that blows up, and no warning of `doubts`.

        Args:
            res: The Reynolds numbers.
            progress: Called as `progress(task, done, total)`.
            **options: Those of `sweep`.

        Returns:
            For each value, its prediction or the error that says when it blew up.

        Raises:
            InputError: An argument is out of range, or the lists differ in length.

        Example:
            >>> results = model.attempt([500, 0.1], method="galerkin", scheme="rk4", dt=0.1)
            >>> [type(result).__name__ for result in results]
            ['Prediction', 'DivergenceError']
        """
        numbers = {name: options.pop(name, None) for name in _OF_HEAT}
        cases = [case_at(self.case, **point) for point in along(res, **numbers)]
        return self._predict(cases, self._settings(**options), progress)

    def ensemble(
        self,
        re: float | None = None,
        *,
        members: int = 16,
        seed: int = 0,
        perturbation: float = PERTURBATION,
        progress: Progress = silent,
        **options: Any,
    ) -> Ensemble:
        """Integrate the ROM from several starts together, by "rk4" unless `scheme` says otherwise.

        In a chaotic flow the members part during the transient, so give it time for that.

        Args:
            re: The Reynolds number.
            members: How many trajectories.
            seed: Of the random starts.
            perturbation: Their size, in standard deviations of each coefficient.
            progress: Called as `progress(task, done, total)`.
            **options: Those of `predict`.

        Returns:
            The members, with their mean and their spread.

        Raises:
            InputError: An argument is out of range.
            DivergenceError: A member blew up.

        Example:
            >>> round(cr.compare(model.ensemble(members=4), run).mean_h1, 2)
            0.05
        """
        numbers = {name: options.pop(name, None) for name in _OF_HEAT}
        case = case_at(self.case, re=re, **numbers)
        (solutions,) = predict_ensembles(
            self.data,
            [case.parameters],
            self._settings(**options | {"scheme": options.get("scheme") or "rk4"}),
            members=members,
            seed=seed,
            perturbation=perturbation,
            known=self._effectivities,
            progress=callback(progress),
        )
        if isinstance(solutions, DivergenceError):
            raise solutions
        ensemble = Ensemble([Prediction(solution, case) for solution in solutions])
        for doubt in ensemble.doubts:
            warn(doubt)
        return ensemble

    def calibrated(self, *, progress: Progress = silent) -> "Model":
        """Return this model with the effectivity of its default settings, which `save` keeps.

        Args:
            progress: Called as `progress(task, done, total)`.

        Returns:
            The model itself, if that is known or there is no indicator.

        Example:
            >>> model.truncate(5).calibrated().data.effectivity > 0
            True
        """
        if self.data.indicator is None or self.data.effectivity is not None:
            return self
        effectivity = calibration.effectivity(self.data, callback(progress))
        return Model(replace(self.data, effectivity=effectivity))

    def _settings(self, *, initial: Any = None, **options: Any) -> Settings:
        prescribed, coefficients = conversion.starting_state(self.data, initial)
        return Settings.of(self.data, prescribed, initial=coefficients, **options)

    def _predict(
        self, cases: list[Case], settings: Settings, progress: Progress
    ) -> list[Prediction | DivergenceError]:
        parameters = [case.parameters for case in cases]
        outcomes = predict(
            self.data, parameters, settings, known=self._effectivities, progress=callback(progress)
        )
        return [
            outcome if isinstance(outcome, DivergenceError) else Prediction(outcome, case)
            for case, outcome in zip(cases, outcomes, strict=True)
        ]

    def _facts(self) -> dict[str, Any]:
        facts = {
            "re": self.re,
            "modes": self.modes,
            "snapshots": len(self.coefficients),
            "inner_product": self.inner_product,
            "epsilon": self.epsilon,
            "indicator": None if self.data.indicator is None else self.data.indicator.kind,
        }
        shown = ("regime", "anchors", "tke_outside", "notes") if self.fit else ()
        return facts | {name: getattr(self.fit, name) for name in shown}
