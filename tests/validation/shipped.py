"""Runs of the shipped cases, and their comparison with a reference."""

import os
from pathlib import Path

import pytest

import cavity_rom as cr

CASES = Path(__file__).parents[2] / "cases"


def simulate(name, folder, **changes):
    """Run a shipped case below `folder`, or keep it in $CAVITY_ROM_RUNS for the next time."""
    label = "-".join([name, *(f"{key}{value:g}" for key, value in changes.items())])
    folder = Path(os.environ.get("CAVITY_ROM_RUNS", folder))
    return cr.simulate(cr.Case.read(CASES / f"{name}.toml", **changes), folder / label)


def assert_within(share, name, found, reference):
    """Assert a relative tolerance, and print the figures for `pytest -s`."""
    print(f"{name}: {found:.6g} against {reference:.6g}, {found / reference - 1:+.4%}")
    assert found == pytest.approx(reference, rel=share)
