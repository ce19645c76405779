"""`cavity-rom info` on a case file."""

import json

import pytest

from tests import commands
from tests.mpi import ROOT


@pytest.mark.parametrize(
    "file", sorted((ROOT / "cases").glob("*.toml")), ids=lambda file: file.stem
)
def test_each_shipped_case_fits_its_mesh(file, capsys):
    assert commands.exit_status("info", file, "--json") == 0
    assert json.loads(capsys.readouterr().out)["kind"] == "case"


def test_it_counts_the_unknowns_and_the_samples(capsys):
    commands.exit_status("info", ROOT / "cases/paper.toml", "--json")
    found = json.loads(capsys.readouterr().out)
    assert (found["unknowns"], found["samples"]) == (2 * 129**2 + 113**2, 500)


def test_a_group_without_a_condition_is_named(tmp_path, capsys):
    file = tmp_path / "case.toml"
    file.write_text((ROOT / "cases/cube.toml").read_text().replace('back = "wall"', ""))
    assert commands.exit_status("info", file) == 2
    assert "back" in capsys.readouterr().err
