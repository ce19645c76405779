"""Beginning, resuming, extending and refusing."""

import re
import signal

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import cavity_rom as cr
from cavity_rom.storage.runs import RunWriter
from tests import tiny


def stamps(folder):
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*") if file.is_file()}


def test_a_complete_run_is_left_untouched(run_copy):
    before = stamps(run_copy)
    assert cr.simulate(tiny.case(), run_copy).complete
    assert stamps(run_copy) == before


@pytest.mark.parametrize("first_end", [2.1, 7, 9.3])
def test_an_extended_run_equals_an_unbroken_one(tiny_run, tmp_path, first_end):
    cr.simulate(tiny.case(t_end=first_end), tmp_path)
    extended = cr.simulate(tiny.case(), tmp_path)
    assert extended.case == tiny.case()
    tiny.assert_same_run(extended, tiny_run)


@pytest.mark.parametrize(
    "changes",
    [{"backend": "fenicsx"}, pytest.param({"scheme": "euler"}, marks=pytest.mark.validate), {}],
)
def test_a_run_stopped_between_samples_resumes_bit_for_bit(tmp_path, changes):
    case = tiny.case(dt=0.002, t_end=1.0, t_transient=0, sample_every=0.5, cells=2, **changes)
    stopped = cr.simulate(case, tmp_path / "stopped", max_wall_time=1e-9)
    assert not stopped.complete
    assert 0 < len(stopped.probes) < 250
    with pytest.raises(cr.InputError, match="no sample"):
        stopped.mean  # noqa: B018
    tiny.assert_same_run(cr.simulate(case, stopped.path), cr.simulate(case, tmp_path / "whole"))


@pytest.mark.parametrize(
    "change",
    [
        {"re": 501},
        {"cells": 5},
        {"dt": 0.01},
        {"t_end": 10},
        {"t_transient": 3},
        {"lid": "uniform"},
        {"backend": "fenicsx"},
        {"probes": [(0, 0)]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_other_change_is_refused_by_name(run_copy, change):
    before = stamps(run_copy)
    with pytest.raises(cr.InputError, match=rf"\b{next(iter(change))} = "):
        cr.simulate(tiny.case(**change), run_copy)
    assert stamps(run_copy) == before


def test_force_starts_afresh_and_spares_the_users_files(run_copy):
    (run_copy / "notes.txt").write_text("mine")
    run = cr.simulate(tiny.case(re=100, t_end=3), run_copy, force=True)
    assert (run.case.re, len(run.times), run.damage) == (100, 30, [])
    assert (run_copy / "notes.txt").read_text() == "mine"


def test_a_folder_with_other_things_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text("re = 1")
    with pytest.raises(cr.InputError, match="not a run"):
        cr.simulate(tiny.case(), tmp_path, force=True)
    with pytest.raises(cr.InputError, match="is a file"):
        cr.simulate(tiny.case(), tmp_path / "case.toml")
    assert [file.name for file in tmp_path.iterdir()] == ["case.toml"]


def test_a_second_writer_is_refused_until_the_first_is_gone(run_copy):
    writer = RunWriter(run_copy)
    with pytest.raises(cr.InputError, match="Another process"):
        cr.simulate(tiny.case(t_end=17), run_copy)
    writer.close()
    assert cr.simulate(tiny.case(t_end=17), run_copy).complete


def test_a_run_can_be_read_while_it_is_written(tiny_run, tmp_path):
    early = cr.simulate(tiny.case(t_end=4), tmp_path)
    expected = tiny.contents(cr.load(tmp_path))
    seen = []

    def look(task, done, total):
        if done % 100 == 0:
            seen.append(cr.load(tmp_path))

    cr.simulate(tiny.case(), tmp_path, progress=look)
    assert [run.complete for run in seen] == [False] * (len(seen) - 1) + [True]
    for run in seen:
        np.testing.assert_array_equal(run.energy, tiny_run.energy[: len(run.times)])
    for name, array in tiny.contents(early).items():  # its last segment has since been replaced
        np.testing.assert_array_equal(array, expected[name], err_msg=name)


def test_a_blow_up_gives_the_time_the_cfl_number_and_a_step_that_works(tmp_path):
    settings = {"re": 2000, "t_end": 40, "t_transient": 0.5, "sample_every": 0.5}
    with pytest.raises(cr.DivergenceError, match=r"t = \d.*CFL number of \d") as failure:
        cr.simulate(tiny.case(dt=0.5, **settings), tmp_path / "coarse")
    kept = cr.load(tmp_path / "coarse")
    assert not kept.complete
    assert np.isfinite(kept.energy).all()
    assert len(kept.energy)
    dt = float(re.search(r"Try dt = (\S+)", str(failure.value))[1])
    assert cr.simulate(tiny.case(dt=dt, **settings), tmp_path / "fine").complete


def test_more_than_the_disk_holds_is_refused_before_any_file(tmp_path):
    case = cr.Case(re=1000, cells=100, dt=1e-3, t_end=9000, t_transient=0, sample_every=1e-3)
    with pytest.raises(cr.InputError, match=r"needs about .* of (disk|memory)"):
        cr.simulate(case, tmp_path / "huge")
    assert not list(tmp_path.iterdir())


def test_a_mistaken_extension_can_be_taken_back(tiny_run, run_copy):
    assert not cr.simulate(tiny.case(t_end=2000), run_copy, max_wall_time=1e-9).complete
    with pytest.raises(cr.InputError, match="t_end"):
        cr.simulate(tiny.case(), run_copy)
    run = cr.simulate(tiny.case(t_end=16.1), run_copy)
    assert run.complete
    np.testing.assert_array_equal(run.snapshots(0, 140), tiny_run.snapshots())


def test_an_open_run_notices_that_it_was_replaced(run_copy):
    old = cr.load(run_copy)
    cr.simulate(tiny.case(re=100), run_copy, force=True)
    with pytest.raises(cr.InputError, match="Load it again"):
        old.snapshot(0)


def test_a_log_may_be_there_first(tmp_path):
    (tmp_path / "dns.log").touch()
    assert cr.simulate(tiny.case(t_end=2.1), tmp_path, progress=None).complete


def test_a_signal_after_the_last_step_is_not_lost(tmp_path):
    def progress(task, done, total):
        if done == total:
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(cr.Interrupted):
        cr.simulate(tiny.case(t_end=2.1), tmp_path, progress=progress)


def test_an_unfinished_run_builds_over_what_it_has(run_copy):
    run = cr.simulate(tiny.case(t_end=2000), run_copy, max_wall_time=1e-9)
    with pytest.warns(cr.CavityRomWarning, match="unfinished"):
        assert cr.build(run, modes=2, indicator=None).case.t_end == pytest.approx(16.1)


def test_the_papers_case_has_the_same_bits_on_any_number_of_threads(tmp_path):
    """A smaller mesh would not tell: BLAS leaves small products to one thread anyway."""
    case, finals = cr.Case(15000, t_end=0.02, t_transient=0, sample_every=0.01), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            finals.append(cr.simulate(case, tmp_path / str(threads)).final.values)
    np.testing.assert_array_equal(*finals)
