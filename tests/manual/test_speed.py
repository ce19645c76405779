"""docs/speed.md."""

from benchmarks.__main__ import REFERENCES
from benchmarks.parts import PARTS


def test_the_page(page):
    block = page.skip("make bench", because="tests/benchmarks runs every part at a tiny size")
    named = block.split("-m benchmarks")[1].split("#")[0].split()
    assert named and set(named) <= set(PARTS)
    for row in REFERENCES.splitlines()[-4:]:
        assert row.split("|")[-2].strip() in page.path.read_text()
