"""A small case with boundaries."""

from cavity_rom.problem.case import Case

BOUNDARIES = {
    "left": {"velocity": ["4*y*(1 - y)", 0]},
    "right": "outflow",
    "bottom": "wall",
    "top": "wall",
}


def channel(sides=None, **changes):
    """The channel (0, 2) × (0, 1), with `sides` in place of its conditions. None drops one."""
    boundaries = {key: words for key, words in (BOUNDARIES | (sides or {})).items() if words}
    values = {"re": 10, "box": [[0, 2], [0, 1]], "cells": [4, 2], "t_end": 2, "sample_every": 0.5}
    return Case(**values | {"boundaries": boundaries} | changes)
