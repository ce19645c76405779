"""What test_ranks.py runs under MPI, with a folder as its argument."""

import sys
from dataclasses import replace
from pathlib import Path

import cavity_rom as cr
from cavity_rom.core import parallel, shared_memory
from tests import tiny

CASES = {
    "even": tiny.case(cells=6, t_end=1, t_transient=0.2),
    "odd": tiny.case(cells=7, degree=3, t_end=1, t_transient=0.2, lid="uniform"),
    "fenicsx": tiny.case(cells=6, t_end=0.6, t_transient=0.2, backend="fenicsx"),
    "heated": cr.Case(
        re=20,
        pr=1,
        ri=5,
        box=[[0, 2], [0, 1]],
        cells=(4, 2),
        t_end=0.6,
        sample_every=0.2,
        probes=[1, 0.5],
        boundaries={
            "left": {"velocity": ["4*y*(1 - y)", 0], "temperature": 0},
            "right": "outflow",
            "bottom": {"temperature": 1},
            "top": "wall",
        },
    ),
}
FINER = replace(CASES["heated"], cells=(5, 3), t_end=0.2)
GREEDY = {"train": [400, 500, 600], "anchors": 2, "modes": 3}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, case in CASES.items():
        cr.simulate(case, folder / name)
        cr.simulate(replace(case, t_end=0.4), folder / f"{name}-resumed")
        cr.simulate(case, folder / f"{name}-resumed")
        cr.simulate(case, folder / f"{name}-from-one")
        cr.simulate(replace(case, t_end=0.4), folder / f"{name}-for-one")
    cr.simulate(FINER, folder / "finer", initial=cr.load(folder / "heated"))
    cr.build(cr.load(folder / "even"), modes=3).save(folder / "model.h5")
    cr.greedy(CASES["even"], folder / "study", **GREEDY)
    for name, most in (("shared", shared_memory._MOST_BYTES), ("by-messages", 0)):
        shared_memory._MOST_BYTES = most  # 0 leaves the ranks as if on different machines
        group = parallel.world().Dup()
        cr.simulate(CASES["odd"], folder / name, comm=group)
        assert any(group.Get_attr(shared_memory._KEPT).values()) == bool(most)
        group.Free()
