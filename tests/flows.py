"""Tiny flows that are not the cavity: a channel with a block in it, a heated square and a duct."""

from dataclasses import replace

import numpy as np

import cavity_rom as cr
from cavity_rom.formats.gmsh import mesh_text
from cavity_rom.problem.box import box_mesh

TRAINING_SIGNAL = "1 + 0.5*sin(t^2/2)"


def channel(folder, amplitude=TRAINING_SIGNAL, **changes):
    """Return the flow past a square block, off the channel's axis, under a varying inflow."""
    inflow = {"velocity": ["y*(4 - y)/4", 0], "amplitude": amplitude}
    boundaries = {"left": inflow, "right": "outflow", "bottom": "wall", "top": "wall"}
    times = {"dt": 0.02, "t_end": 4, "sample_every": 0.1}
    empty = cr.Case(
        re=10, box=[[0, 6], [0, 4]], cells=[6, 4], grading=1, boundaries=boundaries, **times
    )
    mesh = box_mesh(empty)
    block = np.flatnonzero(
        np.isclose(mesh.vertices[mesh.cells].mean(axis=1), [2.5, 1.5]).all(axis=1)
    )
    mesh = replace(
        mesh,
        cells=np.delete(mesh.cells, block, axis=0),
        groups={**mesh.groups, 5: mesh.cells[block[0]][np.array(mesh.shape.facets)]},
        group_names={**mesh.group_names, 5: "block"},
    )
    (folder / "channel.msh").write_text(mesh_text(mesh))
    boundaries |= {"Block": "wall"}
    fields = {"re": 10, "boundaries": boundaries, "forces": ["Block"]} | times | changes
    return cr.Case(mesh=folder / "channel.msh", **fields)


def heated(**changes):
    """Return the start-up of a square that is heated on the left and cooled on the right."""
    sides = {"left": {"temperature": 0.5}, "right": {"temperature": -0.5}}
    fields = {
        "ra": 5000,
        "pr": 0.71,
        "box": [[0, 1], [0, 1]],
        "cells": 6,
        "dt": 0.05,
        "t_end": 10,
        "sample_every": 0.25,
        "boundaries": sides | {"bottom": "wall", "top": "wall"},
    }
    return cr.Case(**fields | changes)


def duct(**changes):
    """Return the start-up of a short duct with a square section, and a warm floor."""
    inflow = {"velocity": ["16*y*(1 - y)*z*(1 - z)", 0, 0], "amplitude": "1 - exp(-2*t^2)"}
    fields = {
        "re": 10,
        "pr": 1,
        "ri": 2,
        "box": [[0, 1]] * 3,
        "cells": 2,
        "dt": 0.02,
        "t_end": 2,
        "sample_every": 0.1,
        "forces": ["top"],
        "boundaries": {
            "left": inflow | {"temperature": 0},
            "right": "outflow",
            "bottom": {"temperature": "x"},
        }
        | dict.fromkeys(["top", "back", "front"], "wall"),
    }
    return cr.Case(**fields | changes)
