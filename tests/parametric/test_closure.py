"""The closure of a chaotic ROM, on Lorenz's system of 1996, which SciPy then integrates."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cavity_rom.core.errors import CavityRomWarning
from cavity_rom.core.progress import silent
from cavity_rom.online.operators import LinearTerm, Operators
from cavity_rom.parametric import closure
from cavity_rom.parametric.closure import _fit_moments

SIZE = 8
FORCE = 8.0


def lorenz(x):
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + FORCE


def trajectory(rate, t_end):
    times = np.arange(10, t_end, 0.1)
    start = np.linspace(0, 1, SIZE)
    return solve_ivp(lambda _, x: rate(x), (0, t_end), start, t_eval=times, rtol=1e-4).y.T


def operators_about(centre):
    """Lorenz's equations for x = centre + a, whose first state function is the constant."""
    functions = np.vstack([np.full(SIZE, centre), np.eye(SIZE)])
    slopes = np.roll(functions, -1, axis=1) - np.roll(functions, 2, axis=1)
    convection = -np.roll(functions, 1, axis=1)[:, None] * slopes
    linear = functions.T - FORCE * np.eye(SIZE + 1)[0]
    products = functions @ functions.T
    term = LinearTerm("constant", linear, np.arange(SIZE + 1))
    return Operators(products, products, convection, (term,))


def fitted(model, share):
    """Return the closed system's variance by the fit and by SciPy, over the free system's."""
    free = trajectory(lorenz, 100)
    centre = free.mean()
    model = replace(
        model, operators=operators_about(centre), coefficients=free - centre, epsilon=1.0
    )
    matrix, reached = _fit_moments(model, np.full(SIZE, share * free.var()), silent)
    closed = trajectory(lambda a: lorenz(centre + a) - matrix @ np.append(1.0, a), 300)
    return reached.mean() / free.var(), np.mean(closed**2) / free.var()


def test_the_closure_lowers_the_variance_by_what_it_reports(tiny_model):
    reported, integrated = fitted(tiny_model.data, 0.7)
    assert integrated == pytest.approx(reported, rel=0.05)
    assert 0.7 < integrated < 0.9


def test_a_fit_that_falls_short_warns(tiny_model, monkeypatch):
    model = tiny_model.data
    blend = SimpleNamespace(variances=np.ones(SIZE), outputs=None)
    short = (np.zeros((SIZE, SIZE + 1)), np.full(SIZE, 0.7))
    monkeypatch.setattr(closure, "_fit_moments", lambda *_: short)
    with pytest.warns(CavityRomWarning, match="has 0.70 of the variance"):
        closure.close_chaotic(model, blend, silent)
