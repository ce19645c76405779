import math
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cavity_rom.core.errors import InputError
from cavity_rom.problem.ranges import parse_values

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("15000:25000:1000", list(range(15000, 25001, 1000))),
        ("15000:25000:4000", [15000, 19000, 23000]),
        ("1.5e4 : 1.6d4 : 500", [15000, 15500, 16000]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("1:2:1/3", [1, 4 / 3, 5 / 3, 2]),
        ("500:500:100", [500]),
        ("15000", [15000]),
        ("17000,15000, 20000,", [17000, 15000, 20000]),
        ("100,200", [100, 200]),
        ("50,100,200", [50, 100, 200]),
        ("50, 100", [50, 100]),
        ("100:300:100,1000", [100, 200, 300, 1000]),
    ],
)
def test_values(text, values):
    assert parse_values(text) == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("15,000", "ambiguous"),
        ("150,000", "ambiguous"),
        ("15,500", "ambiguous"),
        ("15,500,16,500", "ambiguous"),
        ("15,500, 16,500", "ambiguous"),
        ("15,500:25,500:500", "ambiguous"),
        ("15000:25000", "three parts"),
        ("15000:25000:0", "not positive"),
        ("15000:1000:25000", "ends below its start"),
        ("1000:2000:5000", "longer than the range"),
        ("1:1e300:1e-300", "limit"),
        ("15000 16000", "not a number"),
        ("15000,,16000", "not a number"),
        ("nan", "not a number"),
        ("", "not a number"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_values(text)


decimals = st.integers(1, 10**7).map(lambda n: Decimal(n) / 100)


@quick
@given(decimals, decimals, st.integers(0, 40))
def test_a_range_holds_its_exact_decimals_and_both_ends(first, step, steps):
    expected = [float(first + index * step) for index in range(steps + 1)]
    assert parse_values(f"{first}:{first + steps * step}:{step}") == expected


@quick
@given(st.lists(st.floats(1e-3, 1e9), min_size=1))
def test_a_list_round_trips(values):
    assert parse_values(", ".join(map(repr, values))) == values


@quick
@given(st.integers(1000, 99_999))
def test_thousands_are_never_taken_for_a_list(number):
    with pytest.raises(InputError, match="ambiguous"):
        parse_values(f"{number:,}")


@quick
@given(st.text("0123456789:,.e-/_ ", max_size=12))
def test_any_text_gives_finite_values_or_an_input_error(text):
    with suppress(InputError):
        assert all(map(math.isfinite, parse_values(text)))
