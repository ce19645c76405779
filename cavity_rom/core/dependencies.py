"""Which FEniCSx the package works with, and how to get it."""

import re

OLDEST_DOLFINX = (0, 10)
NEWEST_DOLFINX = (0, 11)

HOW_TO_GET_FENICSX = (
    "This needs FEniCSx, which is not installed. On Linux x86-64 with Python 3.12 or newer, "
    'install this package with its extra: pip install ".[fenicsx]" in a clone. Elsewhere, '
    "run scripts/setup there, or use conda-forge's fenics-dolfinx."
)
HOW_TO_GET_DOLFINX_RELEASE = (
    "Use DOLFINx 0.10 or 0.11: scripts/setup, in a clone, makes an environment that has one."
)


def release(version: str) -> tuple[int, ...]:
    """The first two numbers of a version such as "0.11.0.post0"."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))
