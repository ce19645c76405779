"""README.md."""

import pytest


@pytest.mark.also_at_full_size
def test_the_page(page):
    page.skip("make demo", because="it installs; `make test-install` and the demo's tests cover it")
    page.shrink(re=60, degree=2, t_end=3, t_transient=2, sample_every=0.02)
    page.swap({"modes=20": "modes=10"})
    page.run("cr.simulate", rtol=0.005)
    dns = page["run"].forces["cylinder"]
    rom = page["forces"]
    assert rom.max_drag == pytest.approx(dns.max_drag, rel=0.005)
    assert rom.mean_drag == pytest.approx(dns.mean_drag, rel=0.005)
    assert dns.mean_drag == pytest.approx(3.2, rel=0.15)
