import numpy as np
import pytest

from cavity_rom.analysis.crossvalidation import cross_validation
from cavity_rom.core.errors import InputError


def errors(training, tested, modes):
    """The plain twin: an SVD of the snapshots themselves, and each residual in full."""
    basis = np.linalg.svd(training, full_matrices=False)[2]
    residuals = [tested - tested @ basis[:n].T @ basis[:n] for n in range(1, modes + 1)]
    return np.sum(np.square(residuals), axis=2).mean(axis=1)


@pytest.mark.parametrize(("h", "decay"), [(0, 1.0), (1, 1.0), (1, 0.0), (4, 2.0)])
def test_matches_a_pod_of_each_training_set(h, decay):
    count, modes = 70, 6
    fields = np.random.default_rng(0).standard_normal((count + 20, 80)) / np.arange(1, 81) ** decay
    fields[:, 0] += 30
    seen, unseen = fields[:count], fields[count:]
    result = cross_validation(fields @ fields.T, modes=modes, h=h, held_out=20)

    inside = errors(seen, seen, modes)
    folds = [errors(seen[abs(np.arange(count) - k) > h], seen[[k]], modes) for k in range(count)]
    assert result.scale == pytest.approx(inside[0])
    assert result.in_sample == pytest.approx(inside / inside[0])
    assert result.cross_validated == pytest.approx(np.mean(folds, axis=0) / inside[0], rel=1e-7)
    assert result.out_of_sample == pytest.approx(errors(seen, unseen, modes) / inside[0])


def test_orthogonal_snapshots_say_nothing_of_each_other():
    squares = np.arange(10.0, 0, -1)
    result = cross_validation(np.diag(squares), modes=7, h=1)
    assert result.cross_validated * result.scale == pytest.approx(np.full(7, squares.mean()))
    assert result.out_of_sample is None


def test_a_periodic_flow_is_held_by_three_modes():
    phase = 0.7 * np.arange(40)
    fields = np.column_stack([np.full(40, 5), np.cos(phase), np.sin(phase)])
    result = cross_validation(fields @ fields.T, modes=6)
    assert result.cross_validated[1] > 0.4
    assert result.cross_validated[2:] == pytest.approx(np.zeros(4), abs=1e-12)


@pytest.mark.parametrize(
    ("gramian", "settings", "message"),
    [
        (np.eye(10), {"modes": 2}, "takes 11 snapshots, but there are 10"),
        (np.eye(10), {"modes": 2, "h": -1}, "h must be"),
        (np.eye(10), {"modes": 0}, "modes must be"),
        (np.ones((20, 20)), {"modes": 2}, "unsteady"),
    ],
)
def test_refuses(gramian, settings, message):
    with pytest.raises(InputError, match=message):
        cross_validation(gramian, **settings)
