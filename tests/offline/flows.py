"""Small flows for the offline tests."""

import numpy as np

from cavity_rom.dns.general.stepper import GeneralStepper
from cavity_rom.fem import stokes

RE, DT = 200.0, 0.5


def euler_trajectory(space, steps, *, re=RE, dt=DT):
    """The lift, and the velocities from step 0 on with the pressures from step 1 on."""
    stepper = GeneralStepper(
        space, re=re, dt=dt, lid="regularized", scheme="euler", probes=np.empty((0, 2))
    )
    first = stepper.state().velocities[0]
    taken = [stepper.advance(1) for _ in range(steps)]
    velocities = np.array([first, *(step.velocity for step in taken)])
    pressures = np.array([step.pressure_sum for step in taken])
    return stokes.lift(space, "regularized"), velocities, pressures


def spanning_basis(lift, velocities):
    """The lift and a QR basis of the trajectory, and the trajectory's coefficients on it."""
    q, r = np.linalg.qr((velocities - lift).reshape(len(velocities), -1).T)
    return np.concatenate([lift[None], q.T.reshape(velocities.shape)]), r.T


def theta(coefficients, *, re=RE, dt=DT):
    """Θ of a trajectory of coefficients, (step, mode), by its definition."""
    a = np.column_stack([np.ones(len(coefficients)), coefficients])
    steps = len(a) - 1
    rate = (a[-1, 1:] - a[0, 1:]) / (steps * dt)
    return np.concatenate([rate, a[1:].mean(axis=0) / re, (a[:-1].T @ a[1:]).ravel() / steps])
