import numpy as np
import pytest

from cavity_rom.analysis.accuracy import Outcome, accuracy
from scripts.paper.cache import kept


def table():
    outcomes = [None, Outcome(0.1, 1 / 3, 0.9, np.array([1.0, 5]))]
    reference = {"times": np.array([1.0, 2]), "tke_reference": np.array([4.0, 6])}
    return accuracy("dt", [0.2, 0.1], outcomes, method="galerkin", **reference)


def test_a_kept_record_comes_back_whole_without_being_computed(tmp_path):
    path = tmp_path / "cache" / "table.json"
    first = kept(path, lambda: {"table": table()})["table"]
    again = kept(path, lambda: pytest.fail("computed twice"))["table"]
    np.testing.assert_equal(vars(again), vars(first))
    assert again.blew_up.dtype == bool


def test_a_damaged_record_is_computed_again(tmp_path):
    path = tmp_path / "table.json"
    kept(path, table)
    whole = path.read_bytes()
    path.write_bytes(whole[:50])
    assert kept(path, table).method == "galerkin"
    assert path.read_bytes() == whole
