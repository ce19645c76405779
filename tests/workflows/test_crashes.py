"""A crash at every write, real kills and signals, and a full disk."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest

import cavity_rom as cr
from tests import mpi, tiny

LONG = {"t_end": 400, "t_transient": 100, "sample_every": 1, "dt": 0.02}


class Crash(BaseException):
    pass


def crash_at(patch, number, error):
    """Fail the `number`th sync or rename, and let nothing be tidied up, as after a kill."""
    calls = itertools.count()

    def failing(original):
        def call(*args, **options):
            if next(calls) == number:
                patch.setattr(Path, "unlink", lambda *args, **options: None)
                raise error
            return original(*args, **options)

        return call

    patch.setattr(os, "fsync", failing(os.fsync))
    patch.setattr(Path, "replace", failing(Path.replace))


def crashes(monkeypatch, work):
    """Yield after a crash at each write of `work(number)` in turn."""
    for number in itertools.count():
        with monkeypatch.context() as patch:
            crash_at(patch, number, Crash)
            try:
                work(number)
                return
            except Crash:
                pass
        yield number


def looks_whole(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return getattr(cr.load(path), "complete", True)
        except cr.InputError:
            return False


def test_a_dns_resumes_after_a_crash_at_any_write(tmp_path, monkeypatch):
    case = tiny.case(t_end=0.6, t_transient=0.2)
    whole = cr.simulate(case, tmp_path / "whole")
    for number in crashes(monkeypatch, lambda n: cr.simulate(case, tmp_path / str(n))):
        folder = tmp_path / str(number)
        if looks_whole(folder):
            tiny.assert_same_run(cr.load(folder), whole)
        tiny.assert_same_run(cr.simulate(case, folder), whole)
        assert not list(folder.rglob("*.partial"))
    assert number == 3 * 4 - 1  # two syncs and a rename, for each of four files


def test_an_extension_resumes_after_a_crash_at_any_write(tiny_run, tmp_path, monkeypatch):
    short = cr.simulate(tiny.case(t_end=13), tmp_path / "short").path

    def extend(number):
        return cr.simulate(tiny.case(), shutil.copytree(short, tmp_path / str(number)))

    for number in crashes(monkeypatch, extend):
        assert len(cr.load(tmp_path / str(number)).times) in (130, 160)
        tiny.assert_same_run(cr.simulate(tiny.case(), tmp_path / str(number)), tiny_run)
    assert number == 3 * 3 - 1


def test_a_crash_while_saving_leaves_the_old_model_or_the_new(tiny_model, tmp_path, monkeypatch):
    path = tmp_path / "model.h5"
    tiny_model.truncate(3).save(path)
    found = [
        cr.load(path).modes
        for _ in crashes(monkeypatch, lambda _: tiny_model.save(path, force=True))
    ]
    assert found == [3, 3, 8]


@pytest.mark.validate
def test_a_greedy_resumes_after_a_crash_at_any_write(tmp_path, monkeypatch):
    def greedy(name):
        case = tiny.case(cells=2, t_end=1, t_transient=0)
        return cr.greedy(case, tmp_path / str(name), train=[300, 500], modes=2, anchors=1)

    expected = greedy("whole").history[0]
    for number in crashes(monkeypatch, greedy):
        assert not looks_whole(tmp_path / str(number))
        assert greedy(number).history[0].indicator.tolist() == expected.indicator.tolist()
    assert number == 3 * 6  # the result is renamed twice


def test_a_full_disk_keeps_what_was_written(tiny_run, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        crash_at(patch, 3 * 4, OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)))
        with pytest.raises(cr.StorageError, match=r"000002\.h5: No space"):
            cr.simulate(tiny.case(), tmp_path)
    assert len(cr.load(tmp_path).times) == 70
    tiny.assert_same_run(cr.simulate(tiny.case(), tmp_path), tiny_run)


@pytest.mark.validate
def test_a_real_limit_on_file_size_is_one_clear_message(tiny_run, tmp_path):
    script = (
        "import mpi4py.MPI, resource, cavity_rom.cli;"  # MPI makes files of its own
        "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)); cavity_rom.cli.main()"
    )
    done = tiny.python("-c", script, "dns", *tiny.flags(), "-o", tmp_path)
    assert done.returncode == 1
    assert "Cannot write" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.rglob("*.partial"))
    tiny.assert_same_run(cr.simulate(tiny.case(), tmp_path), tiny_run)


def start_until(folder, name):
    """Start the command, and return once it has made that file."""
    command = [sys.executable, "-m", "cavity_rom", "dns", *tiny.flags(**LONG), "-o", folder]
    job = subprocess.Popen(command, env=mpi.environment(), stderr=subprocess.PIPE, text=True)
    while not (folder / name).exists():
        assert job.poll() is None, job.stderr.read()
        time.sleep(0.002)
    return job


@pytest.mark.validate
def test_real_kills_and_signals_lose_nothing(tmp_path):
    expected, folder = cr.simulate(tiny.case(**LONG), tmp_path / "whole"), tmp_path / "a run"
    for name, number in [
        (".lock", signal.SIGKILL),
        ("segments/000000.h5", signal.SIGKILL),
        ("segments/000002.h5", signal.SIGTERM),
        ("segments/000004.h5", signal.SIGINT),
    ]:
        with start_until(folder, name) as job:
            job.send_signal(number)
            message = job.communicate()[1]
        if number != signal.SIGKILL:
            assert job.returncode == 128 + number
            assert f"cavity-rom dns {' '.join(tiny.flags(**LONG))} -o '{folder}'" in message
            assert f"at t = {len(cr.load(folder).probes) * 0.02:g} of 400" in message
        assert not looks_whole(folder)
    tiny.assert_same_run(cr.simulate(tiny.case(**LONG), folder), expected)


def test_a_signal_outside_the_time_loop_ends_in_good_order(tiny_run, tmp_path):
    script = (
        "import os, cavity_rom.cli, cavity_rom.cli.progress as shown;"
        "shown._Lines.__call__ = lambda *args: os.kill(os.getpid(), 15); cavity_rom.cli.main()"
    )
    done = tiny.python("-c", script, "build", tiny_run.path, "--modes=2", "-o", tmp_path / "m.h5")
    assert (done.returncode, len(done.stderr.splitlines())) == (143, 1)
    assert not list(tmp_path.iterdir())
