"""docs/commands.md."""

import pytest

import cavity_rom as cr


def test_the_page(page, tiny_run, tiny_model):
    printed = page.run("cavity-rom dns")
    assert cr.load("runs/re500").case == tiny_run.case
    assert [row["re"] for row in printed.json] == [400, 500, 600]
    assert printed.json[1]["tke"] == pytest.approx(tiny_model.predict().tke.mean())
