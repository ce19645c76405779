"""The DNS and the answers that a report sets side by side, at one set of parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cavity_rom.api.analyses.trials import attempt_like
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.progress import Progress
from cavity_rom.problem.case import Case
from cavity_rom.report import answer, flow_figures, flows, model_figures, signal_figures
from cavity_rom.report.ensemble_figures import add_ensembles
from cavity_rom.report.flows import FlowStatistics, Result
from cavity_rom.report.page import Page
from cavity_rom.report.style import METHODS
from cavity_rom.report.trust_figures import add_trust


@dataclass
class SideBySide:
    """A DNS, if there is one with the parameters of `case`, and the answers to hold against it."""

    case: Case
    dns: FlowStatistics | None
    run: Run | None  # behind `dns`, unless that is a model's record of its anchor
    model: Model | None = None
    predictions: list[Prediction] = field(default_factory=list)  # of `model`
    answers: list[FlowStatistics] = field(default_factory=list)
    failures: dict[str, DivergenceError] = field(default_factory=dict)  # by method

    @classmethod
    def at(
        cls,
        case: Case,
        runs: Sequence[Run],
        models: Sequence[Model] = (),
        amplitudes: Mapping[str, str] | None = None,
    ) -> "SideBySide":
        """Start with the first of `runs` that is of that flow, or with such a model's DNS.

        The flow has the parameters of `case`, and its amplitudes unless others are given.
        """
        inputs = flows.amplitudes_of(case) if amplitudes is None else amplitudes

        def is_that_flow(other: Case) -> bool:
            same_inputs = answer.same_amplitudes(flows.amplitudes_of(other), inputs)
            return same_inputs and answer.same_parameters(other, case)

        for run in runs:
            if is_that_flow(run.case):
                return cls(run.case, flows.of_run(run), run)
        for model in models:
            if model.data.fit is None and is_that_flow(model.case):
                return cls(case, flows.of_anchor(model), None)
        return cls(case, None, None)

    @property
    def flows(self) -> list[FlowStatistics]:
        """The DNS, then the answers."""
        return [flow for flow in (self.dns, *self.answers) if flow is not None]

    def take(self, method: str, outcome: Prediction | Ensemble | DivergenceError) -> None:
        """Add what an integration of `model` gave."""
        if isinstance(outcome, DivergenceError):
            self.failures[method] = outcome
        else:
            self.predictions.append(flows.members_of(outcome)[0])
            self.answers.append(flows.of_prediction(outcome, method))

    def predict(
        self,
        model: Model,
        known: Mapping[str, Prediction | Ensemble],
        members: int | None,
        progress: Progress,
    ) -> None:
        """Add both methods' answers: those that are `known`, and the rest from `model`."""
        self.model = model
        for method in flows.ROMS:
            outcome = known.get(method) or attempt_like(
                model, self.case, members=members, method=method, progress=progress
            )
            self.take(method, outcome)

    def results(self) -> list[Result]:
        """Return a row for each flow and each failure, in the order of `METHODS`."""
        rows = [flows.result(flow, self.dns) for flow in self.flows]
        rows += [Result(name, self.case.re, True, ra=self.case.ra) for name in self.failures]
        return sorted(rows, key=lambda row: list(METHODS).index(row.method))

    def notes(self) -> list[str]:
        """Return the blow-ups, the doubts about rival answers, and what limits the DNS's worth."""
        found = [f"{METHODS[method].label}: {error}" for method, error in self.failures.items()]
        found += self._doubts(of_first=False)
        if self.model is not None and self.model.data.fit is not None:
            found += self.model.data.fit.notes
        return found + answer.notes(self.dns, self.answers)

    def doubts(self) -> list[str]:
        """Return each reason to doubt the first answer, which gives the headline numbers."""
        return self._doubts(of_first=True)

    def _doubts(self, *, of_first: bool) -> list[str]:
        """Return each doubt once, with the names of all the answers that it concerns."""
        labels: dict[str, list[str]] = {}
        for flow in self.answers:
            for doubt in flow.doubts:
                labels.setdefault(doubt, []).append(flow.label)
        return [
            f"The {' and the '.join(names)}: {doubt}"
            for doubt, names in labels.items()
            if (doubt in self.answers[0].doubts) == of_first
        ]

    def add_details(self, page: Page, runs: Sequence[Run], full: bool, progress: Progress) -> None:
        """Add everything after the answer. `runs` are all the references, at any parameters."""
        if self.flows:
            signal_figures.add_forces(page, self.flows)
            signal_figures.add_heat(page, self.flows)
            add_ensembles(page, self.dns, self.answers)
            flow_figures.add_fields(page, self.flows, full=full)
        if self.dns is not None:
            add_trust(page, self.dns, self.run)
        if self.model is None:
            return
        model_figures.add_basis(page, self.model, self.run)
        with page.optional("The modes' coefficients"):
            model_figures.add_box(page, self.model, self.predictions, self.run)
        if full:
            model_figures.add_slow_analyses(page, self.model, self.run, runs, progress)
        else:
            title = "Convergence, stability, sensitivity and cross-validation"
            page.left_out[title] = "They take longer, and --full adds them."
