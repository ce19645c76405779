"""docs/analyses.md."""

import re

import pytest

import cavity_rom as cr


def test_the_page(page, tiny_run):
    page.give("runs/re15000", tiny_run)
    page.swap({"modes=60": "modes=6", "[20, 60]": "[2, 6]"})
    page.run("convergence")
    expected = cr.compare(page["model"].predict(method="galerkin", scheme="rk4"), tiny_run)
    assert page["table"].galerkin.mean_h1[1] == pytest.approx(expected.mean_h1)
    assert set(re.findall(r"`(\w+)\(", page.path.read_text())) == set(cr.analyses.__all__)
