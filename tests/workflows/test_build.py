"""Building from runs of a flow with an input, alone and pooled."""

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.core import limits


def channel(amplitude="t", profile="4*y*(1 - y)", **more):
    inlet = {"velocity": [profile, 0], "amplitude": amplitude}
    return cr.Case(
        re=10,
        box=[[0, 2], [0, 1]],
        cells=2,
        dt=0.05,
        t_end=0.5,
        sample_every=0.05,
        boundaries={"left": inlet, "right": "outflow", "bottom": "wall", "top": "wall"},
        **more,
    )


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    return cr.simulate(channel(), tmp_path_factory.mktemp("ramp"))


def test_each_pooled_run_loses_its_own_inflow(ramp, tmp_path):
    """Had the anchor's amplitude served for both, the modes would not vanish at the inlet."""
    other = cr.simulate(channel("sin(6*t)"), tmp_path)
    model = cr.build([ramp, other], modes=4, indicator=None)
    at_inlet = ramp.grid.nodes[:, 0] == 0
    modes, inflow = model.data.basis[2:], model.data.basis[1]
    np.testing.assert_allclose(modes[:, at_inlet], 0, atol=1e-10)

    rests = [
        run.snapshot(k) - cr.Field(run.grid, amplitude(time) * inflow)
        for run, amplitude in [(ramp, lambda t: t), (other, lambda t: np.sin(6 * t))]
        for k, time in enumerate(run.sample_times)
    ]
    assert model.eigenvalues.sum() == pytest.approx(sum(rest.norm("h1") ** 2 for rest in rests))


def test_runs_with_other_profiles_are_not_pooled(ramp, tmp_path):
    other = cr.simulate(channel(profile="sin(pi*y)**2"), tmp_path)
    with pytest.raises(cr.InputError, match="other boundary conditions"):
        cr.build([ramp, other], modes=2)


def test_a_body_force_that_varies_is_refused(tmp_path):
    run = cr.simulate(channel(body_force=["t*y", 0]), tmp_path)
    with pytest.raises(cr.InputError, match="depends on t"):
        cr.build(run, modes=2)


def test_a_build_that_cannot_fit_is_refused_before_any_work(ramp, monkeypatch):
    monkeypatch.setattr(limits, "_tightest_bound", lambda _: (1000, "free"))
    tasks = []
    with pytest.raises(cr.InputError, match="Building the model"):
        cr.build(ramp, modes=2, progress=lambda task, *_: tasks.append(task))
    assert tasks == []
