"""The POD of stored runs: of one, of several together, or of several in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads
from cavity_rom.core.progress import Progress
from cavity_rom.fem import fields, states
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.space import Space
from cavity_rom.fem.unknowns import Helmholtz, Unknowns
from cavity_rom.offline import pod
from cavity_rom.offline.snapshots import Snapshots
from cavity_rom.offline.vectors import InnerProduct
from cavity_rom.workflows.window import Window

_FORMS = {"l2": Helmholtz(1.0, 0.0), "h1": Helmholtz(0.0, 1.0)}


@dataclass(frozen=True, eq=False)
class Pod:
    """N modes of K snapshots. A mode's first large coefficient is positive."""

    modes: Array  # (N, node, component), orthonormal
    eigenvalues: Array  # (K,), the Gramian's, descending
    coefficients: Array  # (K, N): each snapshot's product with each mode


@dataclass(frozen=True)
class Group:
    """Runs that are decomposed together, and how many modes they add."""

    windows: list[Window]
    modes: int


def groups_of(windows: list[Window], modes: int | Sequence[int]) -> list[Group]:
    """Return one group of all the runs for a number of modes, and one for each run for a list."""
    if np.ndim(modes) == 0:
        return [Group(windows, checks.integer("modes", modes, maximum=limits.MAX_MODES))]
    sizes = checks.numbers("modes", modes, each=checks.integer)
    if len(sizes) != len(windows):
        raise InputError(
            f"modes has {len(sizes)} numbers for {len(windows)} runs. "
            "Give one number, or one a run."
        )
    checks.integer("The sum of modes", sum(sizes), maximum=limits.MAX_MODES)
    return [Group([window], size) for window, size in zip(windows, sizes, strict=True)]


class FieldBasis:
    """The basis of the velocity or of the temperature. Each group adds what the earlier ones miss.

    Attributes:
        functions: The lifting functions and then the modes, local, (node, component, function).
        eigenvalues: Those of the earlier groups' modes, then all of the last group's.
        coefficients: Of every snapshot, (K, N).
    """

    def __init__(
        self,
        unknowns: Unknowns,
        liftings: Array,
        groups: list[Group],
        inner_product: str,
        progress: Progress,
    ) -> None:
        self._space = unknowns.space
        self._is_velocity = unknowns.has_pressure
        self._liftings = liftings
        form = _FORMS["l2"] if inner_product == "l2" else states.energy_product(unknowns)
        self._product = InnerProduct(self._space, form, liftings.shape[1])
        self._modes = liftings[:, :, :0]
        self.eigenvalues = np.empty(0)
        for group in groups:
            known = self._modes.shape[2]
            found = pod.pod(
                self._product,
                self._snapshots(group.windows),
                group.modes,
                against=self._modes if known else None,
                what="snapshots" if self._is_velocity else "snapshots of the temperature",
                progress=progress,
            )
            self._modes = np.dstack([self._modes, found.modes])
            self.eigenvalues = np.concatenate([self.eigenvalues[:known], found.eigenvalues])
        self.coefficients = found.coefficients
        if len(groups) > 1:
            pooled = self._snapshots([window for group in groups for window in group.windows])
            self.coefficients = pod.coefficients(self._product, pooled, self._modes)
        self.functions = np.dstack([liftings, self._modes])

    def at_start(self, window: Window, field: Array | None) -> Array:
        """Return the coefficients of the whole field that a run had at t = 0."""
        assert field is not None
        weights = self._weights(window, np.zeros(1))
        alone = Snapshots(self._space, lambda *_: field[None], self._liftings, weights)
        return pod.coefficients(self._product, alone, self._modes)[0]

    def _snapshots(self, windows: list[Window]) -> Snapshots:
        readers = [each.snapshots if self._is_velocity else each.temperatures for each in windows]
        weights = [self._weights(window, window.sample_times) for window in windows]
        read = in_turn(readers, [len(each) for each in weights])
        return Snapshots(self._space, read, self._liftings, np.concatenate(weights))

    def _weights(self, window: Window, times: Array) -> Array:
        return window.problem.amplitudes(times) if self._is_velocity else np.ones((len(times), 1))


def decompose(
    window: Window,
    modes: int,
    *,
    inner_product: str,
    centre: Array | None = None,
    comm: Comm | None = None,
) -> Pod:
    """Return the POD of a run's velocities less a whole field, or else less the lifting functions.

    A run whose boundary is not understood has none, and is centred on its mean. It is collective
    on `comm`, by default this process alone.
    """
    with blas_threads():
        space = fields.space_of(window.grid, comm)
        found = pod.pod(*_centred([window], space, inner_product, centre), modes)
        return Pod(whole_fields(space, found.modes), found.eigenvalues, found.coefficients)


def gramian(windows: list[Window], inner_product: str, centre: Array | None = None) -> Array:
    """Return the products of the runs' velocities, centred as in `decompose`, on this process."""
    with blas_threads():
        space = fields.space_of(windows[0].grid)
        return pod.gramian(*_centred(windows, space, inner_product, centre))


def in_turn(
    readers: Sequence[Callable[[int, int], Array]], counts: Sequence[int]
) -> Callable[[int, int], Array]:
    """Return a reader of several runs' snapshots, one run after another."""
    offsets = np.cumsum([0, *counts]).tolist()

    def read(start: int, stop: int) -> Array:
        blocks = [
            reader(max(start - first, 0), min(stop, last) - first)
            for reader, first, last in zip(readers, offsets, offsets[1:], strict=False)
            if start < last and first < stop
        ]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    return read


def local_fields(space: Space, whole: Array) -> Array:
    """Return whole fields, (field, node[, component]), as local ones, (node, component, field)."""
    whole = whole if whole.ndim == 3 else whole[:, :, None]
    return np.ascontiguousarray(np.moveaxis(np.take(whole, space.velocity.numbers, axis=1), 0, 2))


def whole_fields(space: Space, local: Array) -> Array:
    """Return local fields, (node, component, field), as whole ones, (field, node, component)."""
    whole = np.empty((local.shape[2], len(space.grid.nodes), local.shape[1]))
    for field, values in zip(whole, np.moveaxis(local, 2, 0).copy(), strict=True):
        field[...] = space.gather(values)
    return whole


def _centred(
    windows: list[Window], space: Space, inner_product: str, centre: Array | None
) -> tuple[InnerProduct, Snapshots]:
    counts = [window.require_samples() for window in windows]
    if centre is None and windows[0].origin.get("unsettled"):
        centre = windows[0].mean
    if centre is None:
        conditions = Conditions(space, windows[0].problem)
        with states.harmonic_system(conditions.flow) as stokes:
            centres = states.lifting_functions(conditions, stokes)
        weights = np.concatenate([each.problem.amplitudes(each.sample_times) for each in windows])
    else:
        centres, weights = local_fields(space, centre[None]), np.ones((sum(counts), 1))
    read = in_turn([window.snapshots for window in windows], counts)
    product = InnerProduct(space, _FORMS[inner_product], space.mesh.dimension)
    return product, Snapshots(space, read, centres, weights)
