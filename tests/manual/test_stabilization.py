"""docs/stabilization.md."""

import pytest

import cavity_rom as cr


@pytest.mark.filterwarnings("ignore::cavity_rom.CavityRomWarning")
def test_the_page(page, tiny_run, tiny_model):
    page.give("re15000.h5", tiny_model)
    page.give("runs/re15000", tiny_run)
    page.swap({"modes=40": "modes=4", "--modes 40": "--modes 4", "16000": "520"})
    page.run("cr.Leray")
    assert page["alone"].active_fraction == 0 < page["boxed"].active_fraction
    page.run("cr.tune")
    assert page["prediction"].settings.stabilization == cr.Leray(page["tuning"].value)
    assert f"{page['boxed'].tke:.4g}" in page.run("cavity-rom tune").out
    page.skip("compare_stabilizations.py", because="tests/scripts/test_ensembles.py runs it")
    page.run("EddyViscosity")
    assert page["closed"].tke != tiny_model.ensemble().tke
