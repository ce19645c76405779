"""A program written against a release keeps working. Never edit the recorded surface."""

import json
from pathlib import Path

import pytest

import cavity_rom as cr
from tests.released import surface

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_text())

DEPENDS_ON_THE_CASE = {"degree", "dt", "t_end", "t_transient", "sample_every", "probes", "scheme"}
"""These may default to None. The last two tests hold what that gives the cavity."""


def assert_compatible(released, now):
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            assert kind in [other for _, other, _ in now]
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if kind != "KEYWORD_ONLY":
            assert (new_place, new_kind) == (place, kind), name
        if default is not None:
            assert new_default in {default, "None" if name in DEPENDS_ON_THE_CASE else default}, (
                name
            )
    for name, (_, kind, default) in by_name.items():
        assert default is not None or kind.startswith("VAR_"), f"{name} is new, and required"


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_keeps_its_members_and_arguments(name):
    released, now = RELEASED["names"][name], surface.describe(surface.resolve(name))
    assert released.keys() <= now.keys()
    for part in released.keys() & {"bases", "attributes"}:
        assert set(released[part]) <= set(now[part])
    if "arguments" in released:
        assert_compatible(released["arguments"], now["arguments"])
    for method, arguments in released.get("methods", {}).items():
        assert_compatible(arguments, now["methods"][method])


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_released_command_keeps_its_flags(command):
    now = surface.commands()[command]
    for flag, released in RELEASED["commands"][command].items():
        new = now.pop(flag)
        assert new["required"] <= released["required"], flag
        if not released["required"]:
            follows_case = flag.removeprefix("--") in DEPENDS_ON_THE_CASE and not new["default"]
            assert follows_case or new["default"] == released["default"], flag
    assert not [flag for flag, new in now.items() if new["required"]]


def test_a_bare_case_is_the_papers_cavity():
    case = cr.Case(15000)
    for name, _, default in RELEASED["names"]["cavity_rom.Case"]["arguments"][1:]:
        assert repr(getattr(case, name)) == default


def test_a_cavitys_model_keeps_its_scheme_and_its_arrays(tiny_model, tiny_run):
    assert tiny_model.predict().settings.scheme == "euler"
    data, nodes = tiny_model.data, len(tiny_run.grid.nodes)
    assert data.basis.shape == (9, nodes, 2)
    assert data.operators.mass.shape == data.operators.stiffness.shape == (9, 9)
    assert data.operators.convection.shape == (9, 9, data.operators.modes)
    assert data.indicator.matrix.shape == (98 * 99 // 2,)
    assert data.anchor.mean.shape == (nodes, 2)
    assert data.effectivity > 0
    assert tiny_run.grid.mesh.vertices.shape == (25, 2)
    assert tiny_run.grid.mesh.cells.shape == (16, 4)
