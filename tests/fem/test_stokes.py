from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from cavity_rom.core.errors import SolverError
from cavity_rom.fem import stokes
from cavity_rom.fem.solver import Factor
from cavity_rom.fem.space import Space
from tests.fem.meshes import skewed


@pytest.mark.parametrize(("triangular", "degree"), [(True, 2), (False, 2), (False, 3)])
@pytest.mark.parametrize("ranks", [2, 4, 9])
def test_every_rank_can_eliminate_its_own_unknowns(triangular, degree, ranks):
    """Setting up a patch sends no message, so one process can play each rank in turn."""
    mesh = skewed(3, triangular=triangular)
    for rank in range(ranks):
        space = Space(mesh, degree, SimpleNamespace(size=ranks, rank=rank))
        free, interface, _ = stokes._unknowns(space)
        own = free[: len(free) - len(interface)]
        matrix = stokes._saddle_point(space.patch.stiffness, space.patch.divergence)
        assert np.all(np.abs(np.linalg.eigvalsh(matrix[own][:, own].toarray())) > 1e-5)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_singular_matrix_is_reported(symmetric):
    with pytest.raises(SolverError, match="singular"):
        Factor(csr_matrix(np.ones((3, 3))), symmetric=symmetric)
