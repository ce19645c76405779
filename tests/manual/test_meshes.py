"""docs/meshes.md."""

import cavity_rom as cr


def test_the_page(page):
    page.swap({"--t-end 20": "--t-end 0.02 --sample-every 0.01", "--degree 3": "--degree 2"})
    page.run("cavity-rom dns")
    run = cr.load("runs/triangles")
    assert run.grid.mesh.shape.name == "triangle"
    assert run.final.at([[0, 1]])[0, 0] > 0.99  # the lid's peak speed
