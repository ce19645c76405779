from pathlib import Path

import numpy as np
import pytest

from cavity_rom.core import checks
from cavity_rom.core.errors import InputError
from cavity_rom.problem.cavity import cavity_points

NOT_NUMBERS = [True, np.True_, "1", None, 1j, [1.0], np.nan, np.inf, -np.inf]


@pytest.mark.parametrize("check", [checks.positive, checks.non_negative, checks.integer])
@pytest.mark.parametrize("value", [*NOT_NUMBERS, -1, pytest.param(10**5000, id="huge")])
def test_a_number_is_real_finite_and_in_range(check, value):
    with pytest.raises(InputError, match=r"^epsilon must be"):
        check("epsilon", value)


@pytest.mark.parametrize("value", [2, 2.0, np.int32(2), np.float32(2), np.array(2.0)])
def test_numbers_become_pythons_own(value):
    assert repr(checks.positive("x", value)) == "2.0"
    assert repr(checks.integer("x", value)) == "2"


def test_single_precision_keeps_its_decimal_value():
    assert checks.positive("dt", np.float32(0.005)) == 0.005


def test_bounds():
    assert repr(checks.non_negative("x", -0.0)) == "0.0"
    assert checks.integer("modes", 9, maximum=9) == 9
    with pytest.raises(InputError, match="positive number, not 0"):
        checks.positive("x", 0)
    for value in (10, 2.5):
        with pytest.raises(InputError, match=f"whole number from 1 to 9, not {value}"):
            checks.integer("modes", value, maximum=9)


def test_options_take_any_letter_case_and_suggest_the_nearest():
    choices = ("constrained", "galerkin")
    assert checks.option("method", " Galerkin", choices) == "galerkin"
    with pytest.raises(InputError, match=r"'constrained', 'galerkin'.*Did you mean 'galerkin'"):
        checks.option("method", "galerkn", choices)
    with pytest.raises(InputError, match=r"not None\.$"):
        checks.option("method", None, choices)


def test_points_are_rows_within_the_closed_cavity():
    assert cavity_points("p", (0, 1 + 1e-12)).tolist() == [[0.0, 1.0]]
    assert cavity_points("p", []).shape == (0, 2)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([[0, 0], [0.5, -1.01]], r"\(0.5, -1.01\), which is outside"),
        ([[0, 0, 0]], "pairs of x and y"),
        (0.5, "pairs of x and y"),
        ([[0, 0], [0]], "rows of one length"),
        ([["0", "0"]], "real numbers"),
        ([[True, 0.5]], "real numbers"),
        ([[0, np.nan]], "finite"),
    ],
)
def test_bad_points(value, cause):
    with pytest.raises(InputError, match=cause):
        cavity_points("p", value)


def test_an_array_is_a_copy_of_the_right_shape():
    given = np.ones((3, 2))
    checked = checks.array("a", given, (None, 2))
    given[:] = 0
    assert checked.tolist() == [[1.0, 1.0]] * 3
    with pytest.raises(InputError, match=r"shape \(4,\), not \(3,\)"):
        checks.array("a", [1, 2, 3], (4,))
    with pytest.raises(InputError, match=r"shape \(n, 3\), not \(3, 2\)"):
        checks.array("a", given, (None, 3))


def test_paths():
    assert checks.path("p", "~/runs") == Path.home() / "runs"
    for value in ("", " ", None, 3, b"runs", "a\0b"):
        with pytest.raises(InputError, match="name of a file or folder"):
            checks.path("p", value)


@pytest.mark.parametrize(
    "values",
    [range(1, 4), np.arange(1, 4), np.float32([1, 2, 3]), (np.array(1), np.uint8(2), 3.0)],
)
def test_lists_as_numpy_users_pass_them(values):
    listed = checks.numbers("modes", values, checks.integer)
    assert listed == [1, 2, 3]
    assert {type(item) for item in listed} == {int}


@pytest.mark.parametrize(
    "values", [3, np.array(3), "123", [], np.ones((2, 2)), {1: 2}, [1, -1], range(1, 10**12)]
)
def test_what_is_no_list_of_positive_numbers_is_refused(values):
    with pytest.raises(InputError, match=r"^re must"):
        checks.numbers("re", values, checks.positive)


def test_scalars_as_numpy_users_pass_them():
    assert checks.integer("seed", np.array(2**63 - 1)) == 2**63 - 1
    assert checks.option("scheme", np.array("RK4"), ["rk4"]) == "rk4"
    assert checks.boolean("force", np.array(True)) is True
    with pytest.raises(InputError, match="force must be True or False, not 'no'"):
        checks.boolean("force", "no")
