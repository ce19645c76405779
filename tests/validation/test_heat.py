"""The shipped heated cavities against their benchmarks, and their ROMs against them."""

import numpy as np
import pytest

import cavity_rom as cr
from tests.validation.shipped import assert_within, simulate

pytestmark = pytest.mark.validate


def period_and_amplitude(times, values):
    """Return the mean time between upward crossings of the mean, and half the range."""
    values = values - values.mean()
    before = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    crossings = [np.interp(0, values[k : k + 2], times[k : k + 2]) for k in before]
    assert len(crossings) >= 5
    return np.diff(crossings).mean(), np.ptp(values) / 2


def oscillation_at_probe(run):
    settled = run.step_times > run.case.t_transient
    return period_and_amplitude(run.step_times[settled], run.probes[settled, 0, 0])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("heat")


@pytest.fixture(scope="module")
def tall(folder):
    return simulate("heated", folder)


@pytest.mark.parametrize(
    ("ra", "published"), [(1e3, 1.118), (1e4, 2.24475), (1e5, 4.52164), (1e6, 8.82513)]
)
def test_de_vahl_davis_square(folder, ra, published):
    step = {"dt": 0.0125} if ra == 1e6 else {}  # for its faster start-up
    nusselt = simulate("heated_square", folder, ra=ra, **step).nusselt
    assert_within(2e-3, f"hot wall at Ra = {ra:g}", nusselt["left"][-1], published)
    assert_within(2e-3, "cold wall", nusselt["right"][-1], -published)


@pytest.mark.parametrize("method", ["galerkin", "constrained"])
def test_a_model_of_the_start_up_serves_another_rayleigh_number(folder, method):
    anchor = simulate("heated_square", folder, ra=1e5)
    simulated = simulate("heated_square", folder, ra=8e4).nusselt["left"][-1]
    predicted = cr.build(anchor, modes=20).predict(ra=8e4, method=method).nusselt["left"][-1]
    assert_within(0.02, f"{method} Nusselt number", predicted, simulated)
    assert anchor.nusselt["left"][-1] > 1.05 * simulated  # copying the anchor would not pass


def test_the_tall_cavity_oscillates_about_the_published_nusselt_number(tall):
    assert_within(2e-3, "mean Nusselt number", tall.mean_nusselt["left"], 4.5791)
    period, _ = oscillation_at_probe(tall)
    assert period == pytest.approx(3.4, abs=0.05)


@pytest.mark.parametrize("method", ["galerkin", "constrained"])
def test_its_model_keeps_the_oscillation_long_after_the_snapshots(tall, method):
    end = tall.case.t_end + 400
    prediction = cr.build(tall, modes=10).predict(method=method, t_transient=end - 40, t_end=end)
    times = prediction.times
    speeds = [prediction.snapshot(k).at(tall.case.probes)[0, 0] for k in range(len(times))]
    period, amplitude = period_and_amplitude(times, np.array(speeds))
    expected_period, expected_amplitude = oscillation_at_probe(tall)
    assert_within(0.01, f"{method} period", period, expected_period)
    assert_within(0.1, f"{method} amplitude", amplitude, expected_amplitude)
