"""Tiny flows that are not the cavity, each with its model, made once in a session."""

from functools import cache

import cavity_rom as cr

BODY = '=1+1 <em>"R&D"</em>, {{ 7 }} $\\x$'
"""A name that a spreadsheet, a browser, a template or Matplotlib might each take for code."""


def channel_case(amplitude):
    """A channel with a hot floor, whose inflow has this amplitude."""
    return cr.Case(
        re=10,
        pr=1,
        ri=1,
        box=[[0, 2], [0, 1]],
        cells=3,
        dt=0.05,
        t_end=7,
        t_transient=3,
        sample_every=0.1,
        probes=[[1, 0.5]],
        forces={BODY: ["bottom"]},
        boundaries={
            "left": {"velocity": ["4*y*(1 - y)", 0], "amplitude": amplitude, "temperature": 0},
            "right": "outflow",
            "bottom": {"temperature": "x*(4 - x)/4"},
            "top": "wall",
        },
    )


CHANNEL = channel_case("1 + 0.3*sin(2*pi*t)")
CUBE = cr.Case(
    re=10,
    box=[[0, 1], [0, 1], [0, 1]],
    cells=2,
    dt=0.05,
    t_end=0.8,
    sample_every=0.1,
    probes=[[0.5, 0.7, 0.5]],
    boundaries={"top": {"velocity": [1, 0, 0]}}
    | dict.fromkeys(["left", "right", "bottom", "back", "front"], "wall"),
)


def channel(tmp_path_factory):
    """The run of CHANNEL, and its model."""
    return _made(tmp_path_factory.getbasetemp() / "heated-channel", modes=4)


def cube(tmp_path_factory):
    """The run of CUBE, and its model."""
    return _made(tmp_path_factory.getbasetemp() / "driven-cube", modes=3, indicator=None)


@cache
def _made(folder, **options):
    run = cr.simulate({"heated-channel": CHANNEL, "driven-cube": CUBE}[folder.name], folder)
    return run, cr.build(run, **options)
