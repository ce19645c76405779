"""A case with boundaries, scales and heat."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

from cavity_rom.cli.case_flags import read_case
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.keys import KeyMap
from cavity_rom.problem.parameters import Parameters
from tests.problem.flows import channel

HEATED = channel(
    {"top": {"type": "slip", "temperature": "x"}, 7: {"heat_flux": 1}, 'a "b".c': "wall"},
    re=None,
    ra=1e4,
    pr=0.25,
    length=0.5,
    gravity=[0.6, -0.8],
    forces={"body": [4, "top"], 2: "left"},
    body_force=["sin(t)", 0],
    initial=["y", 0],
    initial_temperature="x^2",
)


def test_the_defaults_follow_the_flow():
    case = channel(length=0.1)
    assert (case.degree, case.dt, case.t_transient, case.probes) == (2, "auto", 0, ())
    assert (case.speed, case.area, case.ri, case.forces) == (1, 0.1**2, 0, ())
    assert case.sampling.sample_times.tolist() == [0.5, 1, 1.5, 2]
    assert case.parameters.viscosity == 0.01
    with pytest.raises(InputError, match="dt = 'auto' has no schedule"):
        _ = Case(re=1, dt="Auto").schedule


def test_the_cavity_keeps_its_released_keys():
    released = "re cells degree grading mesh lid dt t_end t_transient sample_every scheme backend"
    assert list(Case(re=1).to_dict()) == [*released.split(), "probes"]
    assert Case(re=1, precision="mixed").to_dict()["precision"] == "mixed"


@pytest.mark.parametrize(
    "case",
    [
        HEATED,
        channel(forces=[3, "4", "top"], area=3, box=None, cells=2, mesh="m.xdmf", facets="f.xdmf"),
        Case(re=5, dt="auto", precision="mixed", forces=["lid"], pr=1, ri=-2, speed=2),
    ],
)
def test_every_round_trip_is_exact(case, tmp_path):
    copies = [
        Case(**json.loads(json.dumps(case.to_dict()))),
        Case(**asdict(case)),
        Case.from_toml(case.to_toml()),
        pickle.loads(pickle.dumps(case)),
        replace(case),
        eval(repr(case)),
    ]
    for copy in copies:
        assert (copy, hash(copy), copy.to_dict()) == (case, hash(case), case.to_dict())


def test_ra_stands_for_re_and_ri():
    assert HEATED.parameters == Parameters(200, 0.25, 1, 0.5, 1)
    assert (HEATED.to_dict()["ra"], HEATED.to_dict()["re"]) == (1e4, None)
    assert replace(HEATED, ra=2500).re == replace(HEATED, pr=1).re == 100
    assert HEATED.with_parameters(re=50).parameters == Parameters(50, 0.25, 1, 0.5, 1)
    assert HEATED.with_parameters(ri=3, pr=1).parameters == Parameters(100, 1, 3, 0.5, 1)
    assert HEATED.with_parameters(re=50).with_parameters(ra=1e4) == HEATED


def test_the_area_follows_the_length_unless_it_is_given():
    assert replace(channel(), length=3).area == 9
    assert replace(channel(area=1), length=3).area == 1


def test_conditions_are_normalised_and_frozen():
    loose = {
        "left": {"Velocity": np.array([1, 0]), "type": "velocity", "amplitude": " 2 "},
        np.int64(5): {"type": " Wall"},
        "6": "SLIP",
    }
    case = channel(boundaries=loose, forces=np.array([5]), cells=np.array([4, 2]))
    assert case.boundaries == {"left": {"velocity": (1, 0), "amplitude": 2}, 5: "wall", 6: "slip"}
    assert case.bodies == {5: (5,)}
    with pytest.raises(TypeError):
        case.boundaries["left"]["amplitude"] = 3


def test_results_are_found_in_any_spelling():
    results = KeyMap({"Inlet": 1, 5: 2})
    assert (results["inlet"], results["5"], results.get("INLET")) == (1, 2, 1)
    assert "outlet" not in results
    with pytest.raises(KeyError):
        results["outlet"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("no-slip", "'top' has 'no-slip', which is not a condition. Did you mean 'wall'"),
        ("Periodic", "periodic boundaries are not supported"),
        ({"periodic": "bottom"}, "periodic boundaries are not supported"),
        ([1, 0], "not a condition"),
        ({"velocty": [1, 0]}, "Did you mean 'velocity'"),
        ({"velocity": 1}, "the velocity of 'top' as a number or a formula for each"),
        ({"velocity": [len, 0]}, "the velocity of 'top' must be a number or a formula"),
        ({"velocity": ["9**9**9", 0]}, r"'9\*\*9\*\*9' for the velocity of 'top' is not finite"),
        ({"velocity": [1, 0], "amplitude": "x"}, "'x' for the amplitude of 'top'"),
        ({"velocity": [1, 0], "type": "outflow"}, "both a velocity and the type"),
        ({"amplitude": "t"}, "an amplitude but no velocity"),
        ({"temperature": 1, "heat_flux": 0}, "Keep one"),
        ({"temperature": 0}, "the temperature of 'top'.*Add pr"),
    ],
)
def test_a_bad_condition_is_refused(words, cause):
    with pytest.raises(InputError, match=cause):
        channel({"top": words})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boundaries": ["wall"]}, "must map each group"),
        ({"boundaries": {1: "wall", "1": "slip"}}, "holds 1 twice"),
        ({"boundaries": {1.5: "wall"}}, "names or the numbers"),
        ({"boundaries": None}, "box needs boundaries"),
        ({"boundaries": None, "box": None, "cells": 2, "forces": "top"}, "only 'lid' and 'walls'"),
        ({"box": None, "t_end": None}, r"needs mesh \(or box\) and t_end"),
        ({"mesh": "a.msh"}, "both given"),
        ({"facets": "a.xdmf"}, "needs the mesh"),
        ({"box": [[0, 1], [1, 0]]}, "each rising"),
        ({"cells": [2, 2, 2]}, "needs a box of 3 axes"),
        ({"cells": [1, 1]}, "at least two cells"),
        ({"cells": 1000, "box": [[0, 1]] * 3}, "velocity unknowns"),
        ({"lid": "uniform"}, "is for the cavity"),
        ({"backend": "tensor"}, "only the plain cavity"),
        ({"dt": "fast"}, "or 'auto'"),
        ({"t_end": 2.2}, "not a whole multiple of sample_every"),
        ({"length": 1e200}, "too far from 1"),
        ({"forces": {"body": []}}, "has no group"),
        ({"re": None}, "Reynolds number is missing"),
        ({"ri": 1}, "Add pr"),
        ({"initial_temperature": 0}, "Add pr"),
        ({"re": None, "ra": 1e4}, "needs the Prandtl number"),
        ({"ra": 1e4, "pr": 1}, "ra = 10000 and re = 10 are both given"),
        ({"re": None, "ra": 1e4, "pr": 1, "ri": 0}, "and ri = 0 are both given"),
        ({"pr": 1, "gravity": [0, 0]}, "unit vector"),
    ],
)
def test_fields_that_do_not_fit_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        channel(**changes)


def test_flags_override_a_file_with_boundaries(tmp_path):
    (tmp_path / "case.toml").write_text(HEATED.to_toml())
    flags = {"ra": "2.5d3", "dt": "1/4", "cells": "[2, 3]", "forces": "top, 3", "pr": None}
    expected = replace(HEATED, ra=2500, dt=0.25, cells=(2, 3), forces=["top", 3])
    assert read_case(tmp_path / "case.toml", flags) == expected
