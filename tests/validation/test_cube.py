"""The shipped lid-driven cube against Wong and Baker's values."""

import numpy as np
import pytest

from tests.validation.shipped import assert_within, simulate

pytestmark = pytest.mark.validate


@pytest.mark.parametrize(
    ("changes", "published"), [({"re": 100, "dt": 0.025, "t_end": 8}, -0.2154), ({}, -0.2349)]
)
def test_the_least_velocity_on_the_centre_line(tmp_path, changes, published):
    run = simulate("cube", tmp_path, **changes)
    line = np.linspace([0.5, 0, 0.5], [0.5, 1, 0.5], 1001)
    earlier, least = (run.snapshot(k).at(line)[:, 0].min() for k in (-5, -1))
    assert_within(0.01, f"least velocity at Re = {run.case.re:g}", least, published)
    assert earlier == pytest.approx(least, rel=1e-3)  # the flow has settled
