"""docs/own-flow.md."""

from dataclasses import replace
from pathlib import Path

import pytest

import cavity_rom as cr


@pytest.mark.also_at_full_size
def test_the_page(page):
    page.run("cavity-rom info")
    page.run("cavity-rom init")
    guessed = cr.Case.read("case.toml")
    edited = page.run("[boundaries]")
    changed = ("dt", "t_end", "t_transient", "sample_every")
    assert replace(guessed, **{name: getattr(edited, name) for name in changed}) == edited

    page.shrink(degree=2, dt=0.0025, t_end=0.4, t_transient=0.1)
    page.swap({"--modes 20": "--modes 10", "t_end=20": "t_end=0.4", "modes=20": "modes=10"})
    page.swap({"{body.strouhal:.3f}": "0"})  # nothing is shed so soon
    page.run("cavity-rom dns")
    page.run("cavity-rom build")
    page.run("model.predict")
    drag = cr.load("runs/cylinder").forces["cylinder"].max_drag
    assert page["body"].max_drag == pytest.approx(drag, rel=0.02)
    page.run("cavity-rom report")
    assert "lift" in Path("cylinder.html").read_text()

    page.shrink(degree=2, t_end=2)
    page.run("amplitudes=")
    simulated = cr.load("runs/pulse").forces["cylinder"].max_drag
    assert page["prediction"].forces["cylinder"].max_drag == pytest.approx(simulated, rel=0.02)
