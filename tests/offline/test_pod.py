from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cavity_rom.core.errors import InputError
from cavity_rom.fem import fields
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.offline import pod as pod_module
from cavity_rom.offline import snapshots as snapshots_module
from cavity_rom.offline import vectors as vectors_module
from cavity_rom.offline.pod import gramian, pod
from cavity_rom.offline.snapshots import Snapshots
from cavity_rom.offline.vectors import InnerProduct
from cavity_rom.workflows.decomposition import local_fields, whole_fields
from tests.fem.meshes import SMALL

COUNT = 23
SIZES = 10.0 ** -np.arange(7)


class Planted:
    """Snapshots whose modes and singular values are known."""

    def __init__(self, inner_product):
        grid = fields.make_grid(*SMALL["quadrilaterals"])
        self.space = fields.space_of(grid)
        form = Helmholtz(inner_product == "l2", inner_product == "h1")
        self.product = InnerProduct(self.space, form, 2)
        self.gram = fields.gram(grid, inner_product).toarray()
        random = np.random.default_rng(0)
        self.lift = random.normal(size=grid.nodes.shape) / 100
        raw = random.normal(size=(len(SIZES), *grid.nodes.shape))
        inverse = np.linalg.inv(np.linalg.cholesky(self.products(raw, raw)))
        self.modes = np.tensordot(inverse, raw, axes=1)
        self.coefficients = np.linalg.qr(random.normal(size=(COUNT, len(SIZES))))[0] * SIZES
        self.fluctuations = np.tensordot(self.coefficients, self.modes, axes=1)
        self.reads = []

    def products(self, left, right):
        return np.einsum("anc,bnc->ab", left, self.gram @ right)

    def read(self, start, stop):
        self.reads.append(stop - start)
        return self.lift + self.fluctuations[start:stop]

    def snapshots(self, count=COUNT):
        centres = local_fields(self.space, self.lift[None])
        return Snapshots(self.space, self.read, centres, np.ones((count, 1)))

    def pod(self, modes, count=COUNT, against=None, **options):
        against = None if against is None else local_fields(self.space, against)
        found = pod(self.product, self.snapshots(count), modes, against=against, **options)
        return replace(found, modes=whole_fields(self.space, found.modes))


@pytest.fixture(params=["h1", "l2"])
def planted(request):
    return Planted(request.param)


def test_planted_modes_are_found_down_to_the_rank(planted):
    found = planted.pod(7)
    assert_allclose(found.eigenvalues, np.pad(SIZES**2, (0, COUNT - 7)), atol=1e-14)
    assert_allclose(planted.products(found.modes, found.modes), np.eye(7), atol=1e-13)
    overlap = np.abs(planted.products(found.modes, planted.modes))
    assert_allclose(overlap, np.eye(7), atol=1e-5)
    assert_allclose(
        np.tensordot(found.coefficients, found.modes, 1), planted.fluctuations, atol=1e-12
    )


def test_a_modes_first_large_coefficient_is_positive(planted):
    for column in planted.pod(7).coefficients.T:
        assert column[np.abs(column) > 0.7 * np.abs(column).max()][0] > 0


def test_small_blocks_give_the_same_gramian_and_modes(planted, monkeypatch):
    at_once = planted.pod(4)
    monkeypatch.setattr(snapshots_module, "READ_BYTES", 3 * planted.lift.nbytes)
    monkeypatch.setattr(vectors_module, "_AT_ONCE", 3)
    monkeypatch.setattr(pod_module, "HELD_BYTES", 7 * planted.lift.nbytes)
    planted.reads, reports = [], []
    in_blocks = planted.pod(4, progress=lambda *report: reports.append(report))
    products = gramian(planted.product, planted.snapshots())
    assert_allclose(products, planted.coefficients @ planted.coefficients.T, atol=1e-14)
    assert_allclose(in_blocks.modes, at_once.modes, atol=1e-9)
    assert max(planted.reads) == 3
    assert all(done == total for _, done, total in {r[0]: r for r in reports}.values())


def test_the_eigensolver_for_little_memory_gives_the_same_modes(planted, monkeypatch):
    by_slepc = planted.pod(4)
    monkeypatch.setattr(pod_module, "_SLEPC_COPIES", np.inf)
    monkeypatch.delattr(pod_module, "_by_slepc")
    lean = planted.pod(4)
    assert_allclose(lean.modes, by_slepc.modes, atol=1e-9)
    assert_allclose(lean.eigenvalues, by_slepc.eigenvalues, atol=1e-13)


@pytest.mark.parametrize("modes", [8, COUNT + 1])
def test_too_many_modes_get_the_rank(planted, modes):
    with pytest.raises(InputError, match="have rank 7"):
        planted.pod(modes)


def test_snapshots_equal_to_the_lift_have_rank_zero(planted):
    planted.fluctuations[:] = 0
    with pytest.raises(InputError, match="have rank 0"):
        planted.pod(1)


def test_a_snapshot_that_is_not_finite_is_named(planted):
    planted.fluctuations[5, 0, 0] = np.nan
    with pytest.raises(InputError, match="Snapshot 5 "):
        planted.pod(1)


def test_one_snapshot_is_its_own_mode(planted):
    found = planted.pod(1, count=1)
    assert_allclose(found.modes[0] * found.eigenvalues**0.5, planted.fluctuations[0], atol=1e-14)


def test_deflation_finds_the_modes_that_are_left(planted):
    found = planted.pod(2, against=planted.modes[[0, 2]])
    assert_allclose(found.eigenvalues[:2], SIZES[[1, 3]] ** 2, rtol=1e-9)
    overlap = np.abs(planted.products(found.modes, planted.modes))
    assert_allclose(overlap, np.eye(7)[[1, 3]], atol=1e-9)
    with pytest.raises(InputError, match="have rank 0"):
        planted.pod(1, against=planted.modes)
