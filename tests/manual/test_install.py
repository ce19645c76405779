"""docs/install.md."""

import tomllib

from tests.mpi import ROOT


def test_the_page(page):
    page.skip("make demo", because="`python -m benchmarks demo` runs it in a new clone")
    pip = page.skip("pip install", because="scripts/test-install installs it in each way")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert f"{project['name']}[fenicsx]" in pip and "fenicsx" in project["optional-dependencies"]
    docker = page.skip("docker build", because="docker/rehearse follows the image's steps")
    assert (ROOT / docker.split("-f ")[1].split()[0]).is_file()
    assert "DOLFINx" in page.run("cavity-rom doctor").out
