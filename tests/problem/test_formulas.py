import math
import operator
import pickle
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cavity_rom.core.errors import InputError
from cavity_rom.problem.formulas import Formula, signal

quick = settings(derandomize=True, deadline=None, database=None, max_examples=100)
X, Y = 0.3, 1.7


def value(text):
    return float(Formula(text, "xy", "the test")(X, Y))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("6*y*(0.41 - y)/0.41**2", 6 * Y * (0.41 - Y) / 0.41**2),
        ("1 - x^2*y", 1 - X**2 * Y),
        ("-y^2", -(Y**2)),
        ("2^3^2 + 2^-1", 512.5),
        ("1/2 + 007 + 1.5d1 + .5E+1", 27.5),
        ("SIN(Pi*X) − ln(e)", math.sin(math.pi * X) - 1),
        ("min(y, 1, x) + max(x, y)", X + Y),
        ("atan2(y, x)*hypot(x, y)", math.atan2(Y, X) * math.hypot(X, Y)),
        ("abs(-x)\n + sign(x - y) + floor(y) + ceil(y) + pow(y, 3)", X + 2 + Y**3),
        (np.float32(0.1), 0.1),
        *(
            (f"{name}(x)", getattr(math, name)(X))
            for name in "cos tan asin acos atan sinh cosh tanh exp log log10 sqrt".split()  # noqa: SIM905
        ),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("open('notes.txt')", "holds 'open'"),
        ("x.real", "holds '.'"),
        ("[x]", r"holds '\['"),
        ("x if y else 1", "holds 'if'"),
        ("x < 1", "holds '<'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("z", "holds 'z'"),
        ("sin(t)", "amplitude"),
        *((text, "not arithmetic") for text in ("", "2x", "2(x)", "(x", "sin", "0,5", "x//2")),
        ("sin(x, y)", "one argument"),
        ("max(x)", "two arguments"),
        *((text, "not finite") for text in ("9**9**9", "x*9^9^9^9", "1/0", "1e999", "(-1)^0.5")),
        ("log(x - 0.3)", "not finite at x = 0.3, y = 1.7"),
        pytest.param("(" * 4000 + "x" + ")" * 4000, "nested too deeply", id="brackets"),
        pytest.param("-" * 9000 + "x", "nested too deeply", id="signs"),
        pytest.param("x^" * 4900 + "x", "nested too deeply", id="powers"),
        pytest.param("x+" * 10**6 + "x", "longer than", id="long"),
    ],
)
def test_a_refusal_quotes_the_formula_and_names_its_place(text, cause):
    with pytest.raises(InputError, match=f"The formula .* for the test .*{cause}"):
        value(text)


def test_a_capital_t_is_not_taken_for_the_time_beside_coordinates():
    assert signal("SIN(T)", "it")(np.array([0.5])) == np.sin(0.5)
    with pytest.raises(InputError, match="temperature"):
        Formula("2*T", "xyt", "body_force")


def test_it_broadcasts_and_pickles():
    formula = pickle.loads(pickle.dumps(Formula("x - y", "xy", "it")))
    x = np.arange(20_000.0).reshape(2, -1)
    np.testing.assert_array_equal(formula(x, 1), x - 1)
    assert signal(2, "it")(np.zeros(3)).tolist() == [2, 2, 2]
    assert (formula.uses("y"), formula.uses("t")) == (True, False)


def test_memory_does_not_grow_with_the_formula_times_the_points():
    formula = Formula(f"max({'-x,' * 200}x)", "x", "it")
    x = np.ones(100_000)
    tracemalloc.start()
    formula(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * x.nbytes / 5


OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def _joined(left, sign, right):
    assume(sign != "/" or right[1] != 0)
    return f"({left[0]}){sign}({right[0]})", OPERATORS[sign](left[1], right[1])


trees = st.recursive(
    st.sampled_from([("x", X), ("y", Y)]) | st.floats(0.1, 10).map(lambda n: (repr(n), n)),
    lambda inner: (
        st.builds(_joined, inner, st.sampled_from(list(OPERATORS)), inner)
        | st.builds(lambda a, b: (f"min({a[0]}, -({b[0]}))", min(a[1], -b[1])), inner, inner)
    ),
    max_leaves=8,
)


@quick
@given(trees)
def test_any_tree_has_its_value(tree):
    assert value(tree[0]) == tree[1]


@quick
@given(st.lists(st.sampled_from([*"xy09.e+-*/^(), ", "**", "min", "exp("]) | st.text(max_size=1)))
def test_any_text_gives_a_finite_value_or_an_input_error(pieces):
    with suppress(InputError):
        assert math.isfinite(value("".join(pieces)))
