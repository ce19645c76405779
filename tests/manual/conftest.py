"""`page` is the page that a test's file is named for: test_own_flow.py has docs/own-flow.md."""

import sys

import pytest

from tests.manual.blocks import PAGES
from tests.manual.page import Page


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("also_at_full_size"):
        full = pytest.param("full", marks=pytest.mark.validate)
        metafunc.parametrize("page", ["shrunk", full], indirect=True)


def pytest_configure(config):
    config.addinivalue_line("markers", "also_at_full_size: `make validate` runs it unshrunk")


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """Fail a test that ends before its page does."""
    result = yield
    if page := pyfuncitem.funcargs.get("page"):
        lines = [block.line for block in page.remaining]
        assert not lines, f"{page.path.name}: the blocks at lines {lines} were not run"
    return result


@pytest.fixture
def page(request, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = PAGES[request.path.stem.removeprefix("test_")]
    yield Page(path, getattr(request, "param", None) == "full", monkeypatch, capsys)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
