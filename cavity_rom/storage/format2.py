"""A model in format 2: small values as JSON, and arrays as datasets, each by an explicit name.

These names never change, whatever the records that they fill come to be called. A boundary's key
is any text or number, so keys stand in lists in the JSON, and their datasets are numbered.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cavity_rom.online.indicator import ExactIndicator, SketchIndicator
from cavity_rom.online.operators import LinearTerm, Operators, Outputs
from cavity_rom.online.reduced_model import Anchor, Fit, ReducedModel, Start
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key, Signal, Tabulated
from cavity_rom.problem.formulas import Formula, signal
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage.container import Contents

Details = dict[str, Any]
Datasets = dict[str, np.ndarray | None]
Reader = Callable[[str], Any]
"""From a dataset's name to its array, or to None if it was left out."""

_INDICATORS: dict[str, Any] = {"exact": ExactIndicator, "sketch": SketchIndicator}


def flatten_model(model: ReducedModel) -> tuple[Details, Datasets]:
    """Return a model's small values and its datasets, without its grid."""
    arrays: Datasets = {
        "basis": model.basis,
        "eigenvalues": model.eigenvalues,
        "coefficients": model.coefficients,
        "mean_products": model.mean_products,
        "temperature_basis": model.temperature_basis,
        "temperature_eigenvalues": model.temperature_eigenvalues,
        "indicator": None if model.indicator is None else model.indicator.matrix,
        "start": None if model.start is None else model.start.coefficients,
        "operators/mass": model.operators.mass,
        "operators/stiffness": model.operators.stiffness,
        "operators/convection": model.operators.convection,
    }
    details = {
        "format": 2,
        "case": model.case.to_dict(),
        "inner_product": model.inner_product,
        "epsilon": model.epsilon,
        "effectivity": model.effectivity,
        "seconds": model.seconds,
        "indicator": model.indicator and model.indicator.kind,
        "start_time": model.start and float(model.start.time),
        "linear": _add_terms(arrays, "operators", model.operators.linear),
        "anchor": _add_anchor(arrays, model.anchor),
        "inputs": _add_inputs(arrays, model.inputs),
        "outputs": model.outputs and _add_outputs(arrays, model.outputs),
        "fit": model.fit and _fit_details(model.fit),
    }
    return details, arrays


def read_model(contents: Contents, group: str, details: Details, grid: Grid) -> ReducedModel:
    """Return the model whose datasets lie in `group`, which is empty or ends in a slash."""

    def read(name: str) -> Any:
        return contents.optional(group + name)

    operators = Operators(
        read("operators/mass"),
        read("operators/stiffness"),
        read("operators/convection"),
        _read_terms(read, "operators", details["linear"]),
    )
    indicator = _INDICATORS.get(details["indicator"])
    start_time = details["start_time"]
    return ReducedModel(
        case=Case(**details["case"]),
        grid=grid,
        basis=read("basis"),
        operators=operators,
        inner_product=details["inner_product"],
        eigenvalues=read("eigenvalues"),
        coefficients=read("coefficients"),
        epsilon=details["epsilon"],
        indicator=indicator and indicator(operators.modes, read("indicator")),
        anchor=_read_anchor(read, details["anchor"]),
        mean_products=read("mean_products"),
        effectivity=details["effectivity"],
        seconds=details["seconds"],
        inputs=_read_inputs(read, details["inputs"]),
        outputs=details["outputs"] and _read_outputs(read, details["outputs"]),
        start=None if start_time is None else Start(start_time, read("start")),
        temperature_basis=read("temperature_basis"),
        temperature_eigenvalues=read("temperature_eigenvalues"),
        fit=details["fit"] and _read_fit(details["fit"]),
    )


def _add_terms(arrays: Datasets, group: str, terms: Sequence[LinearTerm]) -> list[Details]:
    for k, term in enumerate(terms):
        arrays[f"{group}/linear/{k}/matrix"] = term.matrix
        arrays[f"{group}/linear/{k}/columns"] = np.asarray(term.columns, np.int64)
    return [{"coefficient": term.coefficient, "closure": term.closure} for term in terms]


def _read_terms(read: Reader, group: str, details: list[Details]) -> tuple[LinearTerm, ...]:
    return tuple(
        LinearTerm(
            term["coefficient"],
            read(f"{group}/linear/{k}/matrix"),
            read(f"{group}/linear/{k}/columns"),
            term["closure"],
        )
        for k, term in enumerate(details)
    )


def _add_anchor(arrays: Datasets, anchor: Anchor) -> Details:
    arrays["anchor/mean"] = anchor.mean
    arrays["anchor/reynolds_stress"] = anchor.reynolds_stress
    arrays["anchor/times"] = anchor.times
    arrays["anchor/energy"] = anchor.energy
    arrays["anchor/tke"] = anchor.tke
    arrays["anchor/batch_gramian"] = anchor.batch_gramian
    arrays["anchor/mean_temperature"] = anchor.mean_temperature
    arrays["anchor/step_times"] = anchor.step_times
    for group, histories in (("forces", anchor.forces), ("nusselt", anchor.nusselt)):
        arrays |= {f"anchor/{group}/{k}": each for k, each in enumerate(histories.values())}
    return {
        "mean_norm": anchor.mean_norm,
        "seconds": anchor.seconds,
        "dt": anchor.dt,
        "forces": list(anchor.forces),
        "nusselt": list(anchor.nusselt),
    }


def _read_anchor(read: Reader, details: Details) -> Anchor:
    return Anchor(
        mean=read("anchor/mean"),
        reynolds_stress=read("anchor/reynolds_stress"),
        times=read("anchor/times"),
        energy=read("anchor/energy"),
        tke=read("anchor/tke"),
        batch_gramian=read("anchor/batch_gramian"),
        mean_norm=details["mean_norm"],
        seconds=details["seconds"],
        mean_temperature=read("anchor/mean_temperature"),
        step_times=read("anchor/step_times"),
        forces={key: read(f"anchor/forces/{k}") for k, key in enumerate(details["forces"])},
        nusselt={key: read(f"anchor/nusselt/{k}") for k, key in enumerate(details["nusselt"])},
        dt=details["dt"],
    )


def _add_inputs(arrays: Datasets, inputs: Mapping[Key, Signal]) -> list[Details]:
    details = []
    for k, (key, amplitude) in enumerate(inputs.items()):
        if isinstance(amplitude, Tabulated):
            arrays[f"inputs/{k}/times"] = amplitude.times
            arrays[f"inputs/{k}/values"] = amplitude.values
            details.append({"key": key, "formula": None})
        else:
            assert isinstance(amplitude, Formula)
            details.append({"key": key, "formula": amplitude.text})
    return details


def _read_inputs(read: Reader, details: list[Details]) -> dict[Key, Signal]:
    return {
        each["key"]: Tabulated(read(f"inputs/{k}/times"), read(f"inputs/{k}/values"))
        if each["formula"] is None
        else signal(each["formula"], f"the amplitude of {each['key']!r}")
        for k, each in enumerate(details)
    }


def _add_outputs(arrays: Datasets, outputs: Outputs) -> Details:
    arrays["outputs/mass"] = outputs.mass
    arrays["outputs/convection"] = outputs.convection
    return {
        "bodies": list(outputs.bodies),
        "heated": list(outputs.heated),
        "linear": _add_terms(arrays, "outputs", outputs.linear),
    }


def _read_outputs(read: Reader, details: Details) -> Outputs:
    return Outputs(
        bodies=tuple(details["bodies"]),
        heated=tuple(details["heated"]),
        mass=read("outputs/mass"),
        linear=_read_terms(read, "outputs", details["linear"]),
        convection=read("outputs/convection"),
    )


def _fit_details(fit: Fit) -> Details:
    return {
        "anchors": list(fit.anchors),
        "weights": list(fit.weights),
        "regime": fit.regime,
        "tke_outside": fit.tke_outside,
        "extrapolated": bool(fit.extrapolated),
        "error_estimate": fit.error_estimate,
        "notes": list(fit.notes),
    }


def _read_fit(details: Details) -> Fit:
    return Fit(
        anchors=tuple(details["anchors"]),
        weights=tuple(details["weights"]),
        regime=details["regime"],
        tke_outside=details["tke_outside"],
        extrapolated=details["extrapolated"],
        error_estimate=details["error_estimate"],
        notes=tuple(details["notes"]),
    )
