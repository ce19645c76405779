"""The commands, as a user types them."""

import json
import os
import pty
import re
import resource
import subprocess
import sys
from dataclasses import fields

import pytest

import cavity_rom as cr
from cavity_rom.cli.app import COMMANDS
from tests import commands, mpi, tiny


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    return lambda *args: (commands.exit_status(*args), *capsys.readouterr())


def answer(cli, *args):
    status, out, err = cli(*args, "--json")
    assert status == 0, err
    return json.loads(out)


def test_from_a_case_file_to_a_comparison(cli, tmp_path, tiny_run, tiny_model):
    (tmp_path / "case.toml").write_text(tiny.case(re=1).to_toml())
    assert answer(cli, "dns", "case.toml", "--re", "5d2", "-o", "run")["samples"] == 140
    assert answer(cli, "build", "run", "--modes", 8, "-o", "m.h5")["indicator"] == "exact"
    found = answer(cli, "predict", "m.h5", "--compare", "run")
    expected = tiny_model.predict()
    assert found["mean_h1"] == pytest.approx(cr.compare(expected, tiny_run).mean_h1)
    assert found["error_estimate"] == pytest.approx(expected.error_estimate)
    assert [row["re"] for row in answer(cli, "predict", "m.h5", "--re", "400:600:100")] == [
        400,
        500,
        600,
    ]

    filtered = answer(cli, "predict", "m.h5", "--stabilization", "time-relaxation:0.1:2")
    relaxed = tiny_model.predict(stabilization=cr.TimeRelaxation(radius=0.1, rate=2))
    assert filtered["tke"] == pytest.approx(relaxed.tke.mean()) != found["tke"]
    assert cli("predict", "m.h5", "--stabilization", "leray")[0] == 2

    shorter = answer(cli, "predict", "m.h5", "--t-end", 7, "--compare", "run")
    assert shorter["tke_reference"] == pytest.approx(tiny_run.window(2, 7).tke.mean())
    status, out, err = cli("info", "run")
    assert (status, "drifting" in err) == (0, True)
    assert ["samples", "140"] in [line.split() for line in out.splitlines()]
    assert answer(cli, "info", "m.h5")["modes"] == 8

    smaller = (
        "build",
        "run",
        "--modes",
        2,
        "--indicator",
        "None",
        "--window",
        "7:12",
        "-o",
        "m.h5",
    )
    assert cli(*smaller)[0] == 2
    assert cr.load("m.h5").modes == 8
    assert answer(cli, *smaller, "--force")["snapshots"] == 50


def test_a_study(cli, tiny_study):
    with_re = [*tiny.flags(), "--train=300:700:100", "--modes=6", "-os", "--json"]
    status, _, err = cli("greedy", *with_re)
    assert (status, "--re 500 has no use" in err) == (2, True)
    status, out, err = cli("greedy", *(flag for flag in with_re if flag != "--re=500"))
    assert (status, json.loads(out)["anchors"]) == (0, tiny_study.anchors)
    assert err.index("Plan:") < err.index("of disk") < err.index("DNS at")
    assert answer(cli, "predict", "s", "--re", 450)["anchor"] == tiny_study.predict(450).anchor
    assert answer(cli, "estimate", "s", "--re", 450)["tke"] == tiny_study.estimate(450).tke
    assert answer(cli, "estimate", "s", "--re", 300, "--compare", "s/re300")["mean_h1"] == 0
    assert answer(cli, "info", "s/study.h5")["kind"] == "study"
    assert cli("predict", "s")[0] == 2


def test_the_wall_time_limit_stops_with_the_way_to_resume(cli):
    status, out, err = cli("dns", *tiny.flags(), "-o", "run", "--max-wall-time", "1e-3", "--json")
    assert (status, json.loads(out)["complete"]) == (0, False)
    assert "run it again: cavity-rom dns" in err
    assert answer(cli, "dns", *tiny.flags(), "-o", "run", "--max-wall-time", "1:00:00")["complete"]


def test_every_field_of_a_case_but_two_is_a_flag(cli):
    """`--initial` is not the field of that name: it takes a run."""
    names = {field.name for field in fields(cr.Case)} - {"boundaries", "initial"}
    for command in ("dns", "greedy"):
        out = cli(command, "--help")[1]
        assert not [name for name in names if f"--{name.replace('_', '-')} " not in out]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("dns -o run", "--re"),
        ("dns --re 15,000 -o run", "15,000"),
        ("dns --re nan -o run", "nan"),
        ("dns --re 100 --t-end 100 -o run", "t_transient"),
        ("dns --re 100 --mesh none.msh -o run", "none.msh"),
        ("dns --re 100 --max-wall-time 1:30 -o run", "H:MM:SS"),
        ("dns missing.toml -o run", "missing.toml"),
        ("build missing --modes 3 -o m.h5", "missing"),
        ("greedy --train 9:1:1 -o study", "9:1:1"),
        ("greedy --train 1:9:1 --re 5 -o study", "--first"),
        ("info .", "neither a run"),
    ],
)
def test_a_mistake_is_one_message_and_leaves_no_file(cli, tmp_path, args, message):
    status, out, err = cli(*args.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert not list(tmp_path.iterdir())


def test_a_blow_up_exits_with_1(cli):
    status, out, err = cli("dns", *tiny.flags(re=1e6, dt=0.5, sample_every=1, t_end=99), "-o", "r")
    assert (status, out) == (1, "")
    assert "CFL" in err


def test_control_characters_in_a_name_do_not_reach_the_terminal(cli):
    assert "\x1b" not in cli("info", "\x1b[2Jgone")[2]


def test_the_manual_lists_every_command():
    page = (mpi.ROOT / "docs" / "commands.md").read_text()
    assert re.findall(r"^\| `([a-z][\w-]*)", page, re.MULTILINE) == list(COMMANDS)


def test_help_imports_no_numerics():
    done = tiny.python("-X", "importtime", "-m", "cavity_rom", "--help")
    assert done.returncode == 0
    assert "import-nek" in done.stdout
    assert not [name for name in ("numpy", "mpi4py", "matplotlib") if name in done.stderr]


def test_a_case_past_the_memory_cap_is_refused_with_its_bytes(tmp_path):
    """Each field has 830 MB, and the DNS holds several."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    flags = (
        "--re=1000",
        "--cells=300",
        "--degree=24",
        "--grading=1",
        "--t-end=1",
        "--t-transient=0",
    )
    done = tiny.command("dns", *flags, "-o", tmp_path / "run", preexec_fn=cap)
    assert done.returncode == 2, done.stderr
    assert "GB of memory" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_a_bar(tiny_model, tmp_path):
    tiny_model.save(tmp_path / "m.h5")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "cavity_rom", "predict", tmp_path / "m.h5", "--json"]
    environment = mpi.environment() | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as job:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # how a terminal says that it is closed
            while True:
                shown += os.read(screen, 4096)
        assert json.load(job.stdout)["re"] == 500
    os.close(screen)
    assert b"ROM" in shown
    assert b"100%" in shown


def test_info_names_damage_and_describes_the_sound_part(cli, run_copy):
    (run_copy / "segments" / "000001.h5").write_bytes(b"")
    status, out, err = cli("info", run_copy)
    assert (status, "000001.h5" in out, "--window" in err) == (2, True, True)
    assert answer(cli, "info", run_copy, "--window", "7:16")["samples"] == 90
