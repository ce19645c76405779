import json
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.schedule import Schedule, make_schedule

CASES = Path(__file__).parents[2] / "cases"


def test_the_defaults_are_the_papers():
    assert Case(re=15000).schedule == Schedule(5e-3, 200_000, 100_000, 200)
    assert Case.read(CASES / "paper.toml") == Case(re=15000)
    assert Case.read(CASES / "parametric.toml").schedule.samples == 1000


def test_the_cases_folder_shows_the_packages_cases():
    packaged = {path.name: path for path in (files("cavity_rom") / "cases").iterdir()}
    assert {path.name for path in CASES.glob("*.toml")} == set(packaged)
    for name, path in packaged.items():
        strict = Case.from_toml(path.read_text())
        assert Case.read(CASES / name, mesh=strict.mesh) == strict


def test_values_are_normalised():
    loose = Case(np.int64(100), cells=4.0, lid="Uniform", mesh=Path("a.msh"), probes=np.eye(2))
    exact = Case(100.0, cells=4, lid="uniform", mesh="a.msh", probes=((1.0, 0.0), (0.0, 1.0)))
    assert repr(loose) == repr(exact)
    assert hash(loose) == hash(exact)
    assert Case(**json.loads(json.dumps(loose.to_dict()))) == exact


def test_one_sample_and_no_transient_are_enough():
    case = Case(re=1, dt=0.1, t_end=0.3, t_transient=0, sample_every=0.1 + 0.2)
    assert case.schedule == Schedule(0.1, 3, 0, 3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"re": 0}, "re must be a positive number"),
        ({"re": "100"}, "re must be a positive number, not '100'"),
        ({"re": 1e-320}, "too small"),
        ({"cells": 1}, "cells must be a whole number of at least 2"),
        ({"cells": 10**9}, "velocity unknowns"),
        ({"degree": 1}, "degree must be a whole number from 2"),
        ({"grading": 1.25}, "such as 0.8"),
        ({"grading": 0.01}, "Bring grading closer to 1"),
        ({"mesh": 3}, "mesh must be the name of a file"),
        ({"mesh": "caf\udce9.msh"}, "not valid Unicode"),
        ({"lid": "regularised"}, "Did you mean 'regularized'"),
        ({"backend": "tensor", "scheme": "euler"}, "cannot run scheme = 'euler'"),
        ({"probes": [[0, 2]]}, "outside the cavity"),
        ({"probes": np.zeros((1001, 2))}, "the limit is 1,000"),
        ({"dt": float("nan")}, "dt must be"),
        ({"dt": 1e-320}, "steps, and the limit"),
        ({"dt": 1e-5, "sample_every": 1e-5}, "samples, and the limit"),
        ({"dt": 2}, "sample_every = 1 is not a whole multiple of dt = 2"),
        ({"t_end": 100}, "t_transient = 500 is not before t_end = 100.*such as 50,"),
        ({"t_end": 500}, "not before"),
        ({"t_end": 500 + 1e-9}, "not before"),
        ({"t_end": 1000.5}, "t_end = 1000.5 is not a whole multiple of sample_every"),
        ({"t_transient": 0.5}, "t_transient = 0.5 is not a whole multiple"),
        ({"t_transient": -1}, "t_transient must be zero or"),
        ({"sample_every": 2000}, "longer than t_end"),
    ],
)
def test_refusals(values, cause):
    with pytest.raises(InputError, match=cause):
        Case(**{"re": 100} | values)


def test_the_suggested_step_is_accepted():
    with pytest.raises(InputError) as refusal:
        make_schedule(0.003, 1000, 500, 1)
    suggested = re.search(r"or dt = (\S+)\.$", str(refusal.value))[1]
    assert make_schedule(float(suggested), 1000, 500, 1).steps_per_sample == 334


@pytest.mark.parametrize(
    "text", ["re = 1d4", "RE = 1", "re = 1\nself = 2", "cells = 4", "re = '1'"]
)
def test_a_stored_case_is_read_strictly(text):
    with pytest.raises(InputError):
        Case.from_toml(text)


def test_importing_loads_no_heavy_library():
    script = "import sys, cavity_rom.problem.case, cavity_rom.problem.ranges; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "numba", "meshio", "h5py", "dolfinx"} & set(loaded)
