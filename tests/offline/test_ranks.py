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


def views(ranks, folder):
    job = mpirun(ranks, "-m", "mpi4py", pipeline.__file__, folder)
    assert job.returncode == 0, job.stderr
    return [dict(np.load(folder / f"{rank}.npz")) for rank in range(ranks)]


@pytest.mark.parametrize(("ranks", "jobs"), [(2, 1), (3, 2)])
def test_ranks_agree_with_one_rank_and_repeat_bit_for_bit(serial, ranks, jobs, tmp_path):
    first, *others = [view for _ in range(jobs) for view in views(ranks, tmp_path)]
    for name, expected in serial.items():
        assert_allclose(first[name], expected, rtol=0, atol=1e-10, err_msg=name)
        for other in others:
            assert_array_equal(other[name], first[name], err_msg=name)


def test_more_ranks_than_cells_are_refused():
    with pytest.raises(InputError, match="at most 4 ranks"):
        Space(Mesh.graded(2, 1.0), 3, SimpleNamespace(size=5, rank=0))
