"""Interpolation and its error estimate, on means whose dependence on Re is known."""

import numpy as np
import pytest

from cavity_rom.parametric.interpolation import relative_error, smooth_weights, weights

ANCHORS = np.array([15000.0, 25000.0, 17000.0])
NO_NOISE = np.zeros(3)


def mean(re, curvature=1.0):
    x = 1e4 / np.asarray(re)
    return np.stack([3 + x, 1 - 2 * x + curvature * x**2], axis=-1)


@pytest.mark.parametrize("re", [15000, 16000, 17000, 21000, 25000])
def test_a_mean_that_is_linear_in_viscosity_is_exact(re):
    np.testing.assert_allclose(weights(ANCHORS, re) @ mean(ANCHORS, 0), mean(re, 0))


def test_only_neighbours_count_and_beyond_them_the_nearest():
    assert weights(ANCHORS, 20000)[0] == 0
    assert weights(ANCHORS, 9000).tolist() == [1, 0, 0]
    assert weights(ANCHORS, 30000).tolist() == [0, 1, 0]


@pytest.mark.parametrize("re", [15000, 16000, 21000])
def test_without_noise_the_error_of_a_parabola_is_found_exactly(re):
    means = mean(ANCHORS)
    found = weights(ANCHORS, re) @ means
    expected = np.linalg.norm(found - mean(re)) / np.linalg.norm(found)
    assert relative_error(ANCHORS, means @ means.T, NO_NOISE, re) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize("re", [17000, 21000])
def test_with_noise_alone_it_predicts_the_distance_to_a_new_run(re):
    random, size = np.random.default_rng(0), 5000
    batches = 1 + 0.1 * random.normal(size=(4, 10, size))  # three anchors and a new run
    means = batches.mean(axis=1)
    variances = np.full(3, size * 0.1**2 / 10)
    found = weights(ANCHORS, re) @ means[:3]
    expected = np.linalg.norm(found - means[3]) / np.linalg.norm(found)
    estimate = relative_error(ANCHORS, means[:3] @ means[:3].T, variances, re)
    assert estimate == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_estimate_grows_away_from_the_anchors(count):
    means = mean(ANCHORS[:count])
    errors = [
        relative_error(ANCHORS[:count], means @ means.T, NO_NOISE[:count], re)
        for re in (13000, 14000, 15000, 15300, 15800)
    ]
    assert errors[0] > errors[1] > errors[2] == 0 < errors[3] < errors[4]


def test_smooth_weights_are_exact_for_a_parabola_in_the_logarithm():
    anchors = np.array([100.0, 60.0, 150.0, 400.0])
    found = smooth_weights(anchors, 80, np.full(4, True))
    assert found[3] == 0
    assert found @ np.log(anchors) ** 2 == pytest.approx(np.log(80) ** 2)


@pytest.mark.parametrize(("third", "alike"), [(150, False), (101, True)])
def test_an_unlike_or_a_crowded_third_anchor_is_left_out(third, alike):
    anchors = np.array([60.0, 100.0, third])
    found = smooth_weights(anchors, np.sqrt(6000), np.array([True, True, alike]))
    assert found == pytest.approx([0.5, 0.5, 0])
