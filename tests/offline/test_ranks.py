from types import SimpleNamespace

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal

from cavity_rom.core.errors import InputError
from cavity_rom.fem.space import Space
from cavity_rom.problem.mesh import Mesh
from tests.mpi import mpirun
from tests.offline import pipeline


@pytest.fixture(scope="module")
def serial():
    return pipeline.results(MPI.COMM_SELF)


@pytest.mark.parametrize(
    "ranks", [2, *(pytest.param(ranks, marks=pytest.mark.validate) for ranks in (3, 4))]
)
def test_ranks_agree_with_one_rank_and_with_each_other(serial, ranks, tmp_path):
    job = mpirun(
        ranks, "-X", "faulthandler", "-m", "mpi4py", pipeline.__file__, tmp_path, timeout=600
    )
    assert job.returncode == 0, job.stdout + job.stderr
    first, *others = [dict(np.load(tmp_path / f"{rank}.npz")) for rank in range(ranks)]
    assert set(first) == {name for name in serial if ranks == 2 or "iterative" not in name}
    for name, found in first.items():
        tolerance = 1e-6 if "iterative" in name else 1e-10
        assert_allclose(found, serial[name], rtol=tolerance, atol=tolerance, err_msg=name)
        for other in others:
            assert_array_equal(other[name], found, err_msg=name)


def test_more_ranks_than_cells_are_refused():
    with pytest.raises(InputError, match="at most 4 ranks"):
        Space(Mesh.graded(2, 1.0), 3, SimpleNamespace(size=5, rank=0))
