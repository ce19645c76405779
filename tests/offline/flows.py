"""Small flows for the offline tests, and their reduced bases."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.fem import states
from cavity_rom.offline.projection import project
from cavity_rom.offline.residual import residual
from cavity_rom.offline.riesz import RieszMap
from cavity_rom.offline.terms import Terms
from cavity_rom.problem.parameters import Parameters
from cavity_rom.workflows.decomposition import local_fields, whole_fields
from tests.fem.meshes import SMALL, block
from tests.fem.problems import cavity, conditions_of, moving, on_block, stepper_of

RE, DT = 200.0, 0.5


def heated_channel(mesh, degree):
    """Every kind of term: an input, an outflow, slip, buoyancy, a heat flux and a body force."""
    axes = np.eye(mesh.dimension)

    def inflow(points):
        return np.outer(points[:, 1] * (2 - points[:, 1]), axes[0])

    return on_block(
        mesh,
        degree,
        Parameters(20.0, pr=0.7, ri=0.8, length=0.9, speed=1.1),
        left=moving(inflow, lambda t: 1 + np.sin(t) / 2) | {"temperature": lambda x: 1 - x[:, 1]},
        right={"kind": "outflow"},
        bottom={"temperature": lambda points: 1 + points[:, 0]},
        top={"kind": "slip", "heat_flux": lambda points: points[:, 0]},
        bodies=("bottom", "left"),
        probes=[[0.3] * mesh.dimension, [1.0] * mesh.dimension],
        body_force=lambda points, _: points[:, ::-1] ** 2 / 5,
        gravity=tuple(-axes[1]),
    )


CAVITIES = {name: cavity(*mesh_and_degree, re=RE) for name, mesh_and_degree in SMALL.items()}
CHANNELS = {"channel": heated_channel(block(3), 3), "duct": heated_channel(block(2, 3), 2)}


@dataclass
class Reduction:
    """Steps of the `euler` scheme, and a basis that spans them, with its terms."""

    problem: object
    steps: int
    comm: object = None

    def __post_init__(self):
        conditions = conditions_of(self.problem, self.comm)
        self.space, self.riesz = conditions.space, RieszMap(conditions)
        stepper = stepper_of(self.problem, DT, "euler", self.comm)
        start = stepper.state()
        self.batches = [stepper.advance(1) for _ in range(self.steps)]
        self.velocities = np.array([start.velocities[0], *(b.velocity for b in self.batches)])
        self.pressures = np.array([batch.pressure for batch in self.batches])
        self.amplitudes = self.problem.amplitudes(DT * np.arange(self.steps + 1))
        liftings = whole_fields(
            self.space, states.lifting_functions(conditions, self.riesz.systems()[0])
        )
        self.basis, self.coefficients = spanning_basis(liftings, self.amplitudes, self.velocities)
        bases = [self.basis]
        if self.problem.has_heat:  # it starts at the lifting function, which needs no mode
            later = np.array([batch.temperature for batch in self.batches])
            basis, found = spanning_basis(start.temperatures, np.ones((self.steps, 1)), later)
            bases.append(basis)
            self.coefficients = np.hstack([self.coefficients, np.pad(found, ((1, 0), (0, 0)))])
        self.terms = Terms(conditions, *(local_fields(self.space, basis) for basis in bases))

    def project(self, indicator="exact", seed=0):
        return project(self.terms, self.riesz, indicator=indicator, seed=seed)

    def residual(self, coefficients):
        return residual(self.terms, self.riesz, self.theta(coefficients))

    def theta(self, coefficients):
        """Θ of a trajectory of coefficients, (step, mode), by its definition."""
        a = np.hstack([self.amplitudes, coefficients])
        linear = [
            self.problem.parameters.coefficient(term.coefficient) * a[1:, term.columns].mean(axis=0)
            for term in self.terms.linear()
        ]
        products = a[:-1, : len(self.basis)].T @ a[1:] / self.steps
        return np.concatenate(
            [(a[-1, 1:] - a[0, 1:]) / (self.steps * DT), *linear, products.ravel()]
        )


def spanning_basis(liftings, amplitudes, fields):
    """The lifting functions and a QR basis of what they leave, and the coefficients on it."""
    rest = fields - np.tensordot(amplitudes, liftings, axes=1)
    q, r = np.linalg.qr(rest.reshape(len(fields), -1).T)
    signs = np.sign(np.diag(r))
    return np.concatenate([liftings, (q * signs).T.reshape(fields.shape)]), r.T * signs
