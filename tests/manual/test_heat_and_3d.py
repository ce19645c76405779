"""docs/heat-and-3d.md."""

import pytest


@pytest.mark.also_at_full_size
def test_the_page(page):
    page.shrink(degree=3, t_end=10)
    page.swap({"modes=12": "modes=8"})
    page.run("[boundaries]")
    page.run("model.predict")
    assert 2 < page["prediction"].nusselt["left"][-1] < page["run"].nusselt["left"][-1]

    page.shrink(cells=3, degree=2, t_end=1)
    page.run("cases/cube.toml")
    assert page["run"].final.at([[0.5, 1, 0.5]])[0] == pytest.approx([1, 0, 0])
    assert page["run"].final.at([[0.5, 0.5, 0.5]])[0, 0] < 0  # the flow returns below the lid
