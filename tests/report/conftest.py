import pytest

from cavity_rom.report import page


@pytest.fixture
def undrawn(monkeypatch):
    """Pages get their text and tables, but no images, which take nine tenths of the time."""
    monkeypatch.setattr(page, "draw_panel", lambda *panel: "")


@pytest.fixture(params=["undrawn", pytest.param("drawn", marks=pytest.mark.validate)])
def drawing(request):
    """`undrawn` in `make test`. `make validate` repeats the test with the images."""
    if request.param == "undrawn":
        request.getfixturevalue("undrawn")
