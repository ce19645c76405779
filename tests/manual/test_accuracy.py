"""docs/accuracy.md."""

import csv
import re
import statistics

import pytest

from tests.mpi import ROOT

METHODS = ("constrained", "galerkin")


def ensembles():
    """Return the measured RK4 ensembles, by their window's start, their method and N."""
    with (ROOT / "docs" / "tables" / "ensembles.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["scheme"] == "rk4"]
    return {(row["t_transient"], row["method"], int(row["modes"])): row for row in rows}


def test_the_page(page):
    page.skip("make reproduce", because="it needs eleven DNS runs of the paper's size")


def test_the_table_of_ensembles_is_the_measured_one():
    text = (ROOT / "docs" / "accuracy.md").read_text()
    cells = {
        int(modes): re.findall(r"(\S+) \((\S+)–(\S+)\), (\S+)", rest)
        for modes, rest in re.findall(r"^\| (\d+) \|(.*)", text, re.MULTILINE)
    }
    for (start, method, modes), row in ensembles().items():
        shown = cells[modes][2 * (start != "500") + METHODS.index(method)]
        errors = [100 * float(row[name]) for name in ("mean_h1", "member_h1_min", "member_h1_max")]
        assert [*map(float, shown)] == pytest.approx([*errors, float(row["tke"])], rel=0.05)


@pytest.mark.parametrize(("method", "digits"), [("constrained", 1), ("galerkin", 0)])
def test_the_readmes_medians_are_over_every_n(method, digits):
    rows = ensembles()
    first, second = (
        statistics.median(float(rows[start, method, n]["mean_h1"]) for n in range(20, 81, 10))
        for start in ("500", "1000")
    )
    assert f"{first:.{digits}%} and {second:.{digits}%}" in (ROOT / "README.md").read_text()
