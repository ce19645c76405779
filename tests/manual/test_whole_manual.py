"""What holds for the README and the manual as a whole."""

import re
from pathlib import Path

import pytest

from tests.manual.blocks import PAGES, RUNNABLE, blocks_of, mismatch
from tests.mpi import ROOT


@pytest.mark.parametrize("name", PAGES)
def test_a_page_with_code_has_a_test_that_runs_it(name):
    blocks = blocks_of(PAGES[name].read_text())
    assert {block.language for block in blocks} <= {*RUNNABLE, "text"}
    if any(block.language in RUNNABLE for block in blocks):
        test = Path(__file__).with_name(f"test_{name}.py")
        assert test.exists(), f"{PAGES[name].name} needs {test.name}: see docs/contributing.md"
        assert re.search(r"def test_\w+\(\s*page\b", test.read_text())


def test_it_has_at_most_16000_words():
    words = {path.name: len(path.read_text().split()) for path in PAGES.values()}
    assert sum(words.values()) <= 16_000, words


def test_the_readmes_links_lead_somewhere():
    """mkdocs checks those of the other pages."""
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", PAGES["readme"].read_text())
    assert links
    for file, anchor in links:
        assert (ROOT / file).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / file).read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize(
    ("printed", "rtol", "same"),
    [
        ("drag 3.229 in  7 s; steady: False", 0, True),
        ("drag 3.26 in 7 s; steady: False", 0.02, True),
        ("drag 3.26 in 7 s; steady: False", 0.001, False),
        ("drag -3.23 in 7 s; steady: False", 0.02, False),
        ("drag 3.23 in 7 s; steady: True", 0.02, False),
        ("drag 9e-3 in 7 s; steady: True", None, True),
        ("drag nan in 7 s; steady: False", None, False),
        ("lift 3.23 in 7 s; steady: False", None, False),
    ],
)
def test_shown_output_is_held_to_what_is_printed(printed, rtol, same):
    assert (mismatch("drag 3.23 in ... s; steady: False", printed, rtol) is None) == same
