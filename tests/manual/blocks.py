"""Read the fenced blocks of the manual, and compare the output they show with what is printed."""

import math
import re
import textwrap
from dataclasses import dataclass

from tests.mpi import ROOT

PAGES = {"readme": ROOT / "README.md"} | {
    path.stem.replace("-", "_"): path for path in sorted(ROOT.glob("docs/*.md"))
}
RUNNABLE = ("sh", "python", "toml")

_FENCE = re.compile(r"^( *)```(\S*)([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANSWER = r"\b(?:True|False|yes|no)\b"


@dataclass
class Block:
    """A fenced block, with the `output` block that follows it, if there is one."""

    language: str
    title: str | None
    line: int
    text: str
    shown: str | None = None


def blocks_of(markdown):
    """Return the blocks in a page's text, in order."""
    blocks = []
    for fence in _FENCE.finditer(markdown):
        _, language, options, text = fence.groups()
        title = re.search(r'title="([^"]+)"', options)
        line = markdown.count("\n", 0, fence.start()) + 1
        if language == "output":
            assert blocks[-1].language in RUNNABLE, f"line {line}: the output follows no code"
            assert blocks[-1].shown is None, f"line {line}: a second output of one block"
            blocks[-1].shown = textwrap.dedent(text)
        else:
            blocks.append(Block(language, title and title[1], line, textwrap.dedent(text)))
    return blocks


def mismatch(shown, printed, rtol):
    """Return why `printed` is not what the manual shows, or None if it is.

    Spacing is free, and `...` stands for any text. A number may differ by `rtol` or by its last
    digit's rounding. With `rtol` at None, numbers and yes-or-no answers are not compared.
    """
    pattern = ""
    numbers = []
    for piece in re.split(rf"(\.\.\.|{_NUMBER}|{_ANSWER}|\s+)", shown.strip()):
        if piece == "...":
            pattern += ".*?"
        elif re.fullmatch(_NUMBER, piece):
            pattern += rf"\s*({_NUMBER})\s*"
            numbers.append(piece)
        elif rtol is None and re.fullmatch(_ANSWER, piece):
            pattern += _ANSWER
        else:
            pattern += r"\s*" if piece.isspace() else re.escape(piece)
    found = re.fullmatch(re.sub(r"(\\s\*)+", r"\\s*+", pattern), printed.strip(), re.DOTALL)
    if found is None:
        return "the words differ"
    if rtol is None:
        return None
    for expected, actual in zip(numbers, found.groups(), strict=True):
        if not math.isclose(
            float(expected), float(actual), rel_tol=rtol, abs_tol=_rounding(expected)
        ):
            return f"it shows {expected} for {actual}"
    return None


def _rounding(number):
    """Return half a unit of the last digit."""
    digits, _, exponent = number.partition("e")
    return 0.5 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
