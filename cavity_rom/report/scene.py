"""The flows at the one Reynolds number that a report shows in detail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cavity_rom.api.analyses.trials import window
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.progress import Progress
from cavity_rom.report import answer, flow_figures, flows, model_figures
from cavity_rom.report.flows import FlowStatistics, Result
from cavity_rom.report.page import Page
from cavity_rom.report.style import METHODS


@dataclass
class FlowsAtRe:
    """A DNS, if there is one at `re`, and the answers to hold against it."""

    re: float
    dns: FlowStatistics | None
    run: Run | None  # behind `dns`, unless that is a model's record of its anchor
    model: Model | None = None
    predictions: list[Prediction] = field(default_factory=list)
    answers: list[FlowStatistics] = field(default_factory=list)
    failures: dict[str, DivergenceError] = field(default_factory=dict)  # by method

    @classmethod
    def at(cls, re: float, runs: Sequence[Run], models: Sequence[Model] = ()) -> "FlowsAtRe":
        """With the first of `runs` that is at `re`, or else the DNS of such a model."""
        for run in runs:
            if answer.same_re(run.case.re, re):
                return cls(re, flows.of_run(run), run)
        anchors = [model for model in models if answer.same_re(model.re, re)]
        return cls(re, flows.of_anchor(anchors[0]) if anchors else None, None)

    @property
    def flows(self) -> list[FlowStatistics]:
        """The DNS, then the answers."""
        return [flow for flow in (self.dns, *self.answers) if flow is not None]

    @property
    def window(self) -> dict[str, Any]:
        """The options that give a prediction the DNS's sample times."""
        return {} if self.run is None else window(self.run.case)

    def take(self, method: str, outcome: Prediction | DivergenceError) -> None:
        """Add what an integration of `model` gave."""
        if isinstance(outcome, DivergenceError):
            self.failures[method] = outcome
        else:
            self.predictions.append(outcome)
            self.answers.append(flows.of_prediction(outcome, self.model))

    def predict(
        self, model: Model | None, known: Mapping[str, Prediction], progress: Progress
    ) -> None:
        """Add both methods' predictions: those that are `known`, and the rest from `model`."""
        self.model = model
        for method in flows.ROMS:
            if method in known:
                self.take(method, known[method])
            elif model is not None:
                (new,) = model.attempt([self.re], method=method, progress=progress, **self.window)
                self.take(method, new)

    def results(self) -> list[Result]:
        """A row for each flow and each failure, in the order of `METHODS`."""
        rows = [flows.result(flow, self.dns) for flow in self.flows]
        rows += [Result(method, self.re, blew_up=True) for method in self.failures]
        return sorted(rows, key=lambda row: list(METHODS).index(row.method))

    def notes(self) -> list[str]:
        """What qualifies those rows."""
        found = [f"{METHODS[m].label}: {error}" for m, error in self.failures.items()]
        return found + answer.notes(self.dns, self.answers)

    def add_details(self, page: Page, runs: Sequence[Run], full: bool, progress: Progress) -> None:
        """Everything after the answer. `runs` are all the references, at any Reynolds number."""
        model, run = self.model, self.run
        if self.flows:
            flow_figures.add_fields(page, self.flows)
        if self.dns is not None:
            flow_figures.add_trust(page, self.dns, run)
        if model is not None:
            model_figures.add_basis(page, model, run)
            with page.optional("The modes' coefficients"):
                model_figures.add_box(page, model, self.predictions, run)
            if full:
                _add_full(page, model, run, runs, progress)
            else:
                title = "Convergence, stability, sensitivity and cross-validation"
                page.left_out[title] = "They take longer, and --full adds them."


def _add_full(
    page: Page, model: Model, run: Run | None, runs: Sequence[Run], progress: Progress
) -> None:
    if run is not None:
        model_figures.add_cross_validation(page, run, model, progress)
    model_figures.add_sweeps(page, model, run, progress)
    by_re = sorted(runs, key=lambda each: each.case.re)
    if runs and by_re[0].case.re < by_re[-1].case.re:
        model_figures.add_bounds(page, model, runs)
        model_figures.add_refinement(page, model, [by_re[0], by_re[-1]], progress)
    else:
        title = "Bounds against Re, and h- against p-refinement"
        page.left_out[title] = "They need runs at two Reynolds numbers: see --compare."
