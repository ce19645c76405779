"""Cases that run, but with a warning."""

import warnings
from dataclasses import replace

import pytest

import cavity_rom as cr
from cavity_rom.dns.doubts import warn_of_doubts
from cavity_rom.problem.posing import pose
from cavity_rom.workflows.meshes import case_mesh
from tests.mpi import ROOT


def channel(left, axes=2, **fields):
    walls = dict.fromkeys(["bottom", "top", "back", "front"][: 2 * axes - 2], "wall")
    boundaries = {"left": left, "right": "outflow"} | walls
    times = {"t_end": 0.01, "sample_every": 0.01}
    return cr.Case(re=80, box=[[0, 1]] * axes, cells=2, boundaries=boundaries, **times, **fields)


def doubts(case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_doubts(pose(case, case_mesh(case)), case.t_end)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (channel({"velocity": [100, 0]}), "8000, not 80"),
        (channel({"velocity": [0.01, 0]}), "0.8, not 80"),
        (channel({"velocity": [1, 0]}, pr=1), "enters through 'left'"),
        (channel({"velocity": [1, 0, 0]}, axes=3, pr=1), "enters through 'left'"),
        (channel({"temperature": 300}, pr=1, ri=0.3), "size 300"),
    ],
)
def test_a_doubtful_case_warns(case, words):
    assert words in doubts(case)


@pytest.mark.parametrize(
    "case",
    [
        channel({"velocity": [100, 0]}, speed=100),
        channel({"velocity": [0.01, 0]}, body_force=[1, 0]),
        channel({"velocity": [0, 1]}, pr=1),
        channel({"velocity": [-1, 0]}, pr=1),
        channel({"velocity": [1, 0], "heat_flux": 0}, pr=1),
        channel({"temperature": 300}, pr=1),
        *map(cr.Case.read, sorted((ROOT / "cases").glob("*.toml"))),
    ],
)
def test_a_sound_case_is_silent(case):
    assert doubts(case) == ""


def test_simulate_gives_the_warning(tmp_path):
    with pytest.warns(cr.CavityRomWarning, match="Set speed"):
        cr.simulate(replace(channel({"velocity": [1, 0]}), speed=20), tmp_path)
