import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from cavity_rom.core import limits
from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.problem.mesh import Mesh, check_unknowns


@pytest.mark.parametrize(
    ("size", "text"),
    [(0, "0 bytes"), (999, "999 bytes"), (999_600, "1 MB"), (1.8e9, "1.8 GB"), (2e16, "20 PB")],
)
def test_sizes_as_text(size, text):
    assert limits.size_text(size) == text


def test_unknowns_are_counted_on_either_kind_of_cell(monkeypatch):
    squares = Mesh.graded(16, 0.9)
    halves = np.concatenate([squares.cells[:, :3], squares.cells[:, [0, 2, 3]]])
    for mesh in (squares, Mesh(squares.vertices, halves)):
        monkeypatch.setattr(limits, "MAX_UNKNOWNS", 33_282)  # the paper's count
        check_unknowns(mesh, 8)
        monkeypatch.setattr(limits, "MAX_UNKNOWNS", 33_281)
        with pytest.raises(InputError, match="33,282 velocity unknowns"):
            check_unknowns(mesh, 8)


def test_more_memory_than_the_machine_has_is_refused():
    limits.require_memory(1e6, "The DNS")
    with pytest.raises(InputError, match="The DNS needs about 1 PB of memory, but"):
        limits.require_memory(1e15, "The DNS")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "field", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_memory_under_a_process_limit(kind, field, flag):
    script = f"""
import resource, psutil
from cavity_rom.core import limits
cap = psutil.Process().memory_info().{field} + 100_000_000
resource.setrlimit(resource.RLIMIT_{kind}, (cap, cap))
limits.require_memory(50e6, "A small job")
limits.require_memory(150e6, "A large job")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert "InputError: A large job needs about 150 MB" in done.stderr
    assert f"ulimit {flag}" in done.stderr


@pytest.mark.parametrize(
    ("membership", "folder", "cap_file", "usage"),
    [
        ("0::/job/step", "job", "memory.max", "anon 2000000\nfile 7000000\n"),
        ("4:memory:/job/step", "memory/job", "memory.limit_in_bytes", "total_rss 2000000\n"),
    ],
)
def test_memory_under_an_outer_control_group(
    tmp_path, monkeypatch, membership, folder, cap_file, usage
):
    (tmp_path / "own").write_text(f"3:cpu:/\n{membership}\n")
    (tmp_path / folder / "step").mkdir(parents=True)
    (tmp_path / folder / "step" / cap_file).write_text("max\n")
    (tmp_path / folder / cap_file).write_text("10000000\n")
    (tmp_path / folder / "memory.stat").write_text(usage)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_CGROUP_MOUNT", tmp_path)
    limits.require_memory(8e6, "The build")
    with pytest.raises(InputError, match="9 MB of memory, but 8 MB is left under this job's"):
        limits.require_memory(9e6, "The build")


@pytest.mark.parametrize(
    ("setting", "size"), [("200MB", 2e8), ("0.25 g", 2.5e8), ("3MiB", 3 * 2**20), ("1000", 1000)]
)
def test_counted_bytes_over_the_setting_are_refused_and_a_guess_warns(monkeypatch, setting, size):
    monkeypatch.setenv("CAVITY_ROM_MEMORY", setting)
    assert limits.free_memory() == size
    limits.require_memory(size, "The build")
    with pytest.raises(InputError, match="is allowed by CAVITY_ROM_MEMORY"):
        limits.require_memory(size + 1, "The build")
    with pytest.warns(CavityRomWarning, match="The DNS may need about") as caught:
        limits.warn_of_memory(size + 1, "The DNS")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "allocation",
    [{"SLURM_MEM_PER_NODE": "1024"}, {"SLURM_MEM_PER_CPU": "256", "SLURM_CPUS_ON_NODE": "4"}],
)
def test_the_ranks_on_a_node_share_slurms_allocation(monkeypatch, allocation):
    for name, value in (allocation | {"PMI_RANK": "0", "PMI_SIZE": "4"}).items():
        monkeypatch.setenv(name, value)
    held = SimpleNamespace(rss=2**27, vms=2**27)
    monkeypatch.setattr("psutil.Process.memory_info", lambda process: held)
    assert limits.free_memory() == 2**27
    limits.require_memory(2**29, "Rank 0's part")
    with pytest.raises(InputError, match=r"Slurm's --mem\) for each of 4 ranks"):
        limits.require_memory(2**29, "The DNS", every_rank=True)


def test_disk_is_measured_at_the_nearest_folder_that_exists(tmp_path):
    target = tmp_path / "runs" / "new"
    limits.require_disk(1000, target, "The run")
    with pytest.raises(InputError, match=f"of disk, but .* is free at {tmp_path}"):
        limits.require_disk(2 * shutil.disk_usage(tmp_path).total, target, "The run")
    assert not target.parent.exists()


def test_input_files_are_bounded(tmp_path):
    (tmp_path / "file").write_bytes(b"0123456789")
    assert limits.read_file(tmp_path / "file", "case file", 10) == b"0123456789"
    assert limits.read_file(tmp_path / "file", "case file", 10, first=2) == b"01"
    with pytest.raises(InputError, match="larger than 9 bytes, the limit for a case file"):
        limits.read_file(tmp_path / "file", "case file", 9)
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="Cannot read the case file"):
            limits.read_file(path, "case file", 10)
