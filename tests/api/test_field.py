"""A field's arithmetic, against that of its values."""

import numpy as np
import pytest

import cavity_rom as cr


def test_arithmetic_is_that_of_the_values(tiny_run):
    one, two = tiny_run.snapshot(0), tiny_run.snapshot(70)
    a, b = tiny_run.snapshots()[[0, 70]]
    for field, expected in [
        (-one, -a),
        (one - two, a - b),
        (one / 4, a / 4),
        (one / np.int64(4), a / 4),
        (np.float32(0.5) * one, a / 2),
        (np.array(3) * one, 3 * a),
        (sum([one, two, one]), a + b + a),
    ]:
        assert isinstance(field, cr.Field)
        np.testing.assert_array_equal(field.values, expected)


def test_numpy_sees_the_values_and_cannot_change_them(tiny_run):
    field = tiny_run.mean
    np.testing.assert_array_equal(np.asarray(field), field.values, strict=True)
    np.testing.assert_array_equal(
        np.mean([field, 3 * field], axis=0), (field + 3 * field).values / 2
    )
    assert not np.asarray(field).flags.writeable
    copy = np.array(field)
    copy[:] = 0
    assert tiny_run.mean.values.any()


@pytest.mark.parametrize(
    ("mistake", "error"),
    [
        (lambda field: field / 0, ZeroDivisionError),
        (lambda field: field * field, TypeError),
        (lambda field: 1 / field, TypeError),
        (lambda field: field * "2", TypeError),
        (lambda field: 1 + field, cr.InputError),
        (lambda field: cr.Field(field.grid, field.values[1:]), cr.InputError),
        (lambda field: cr.Field(field.values, field.grid), cr.InputError),
    ],
)
def test_what_has_no_meaning_is_refused(tiny_run, mistake, error):
    with pytest.raises(error):
        mistake(tiny_run.mean)
