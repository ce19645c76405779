"""docs/troubleshooting.md."""

import pytest

import cavity_rom as cr


def test_the_page(page, tiny_model):
    page.give("model.h5", tiny_model)
    page.run("catch_warnings")
    assert page["prediction"].doubts == ()


def test_a_doubt_becomes_an_error(page, tiny_model):
    page.give("model.h5", tiny_model.truncate(1))
    with pytest.raises(cr.CavityRomWarning, match="lost the flow's fluctuations"):
        page.run("catch_warnings")
