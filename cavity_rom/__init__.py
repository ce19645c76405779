"""Reduced-order models of incompressible flow on FEniCSx, from mesh to prediction.

The public names are imported on first use, so that the command line starts quickly and a saved
model predicts without FEniCSx.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cavity_rom.core.errors import CavityRomError as CavityRomError
from cavity_rom.core.errors import CavityRomWarning as CavityRomWarning
from cavity_rom.core.errors import DamagedFileError as DamagedFileError
from cavity_rom.core.errors import DependencyError as DependencyError
from cavity_rom.core.errors import DivergenceError as DivergenceError
from cavity_rom.core.errors import InputError as InputError
from cavity_rom.core.errors import Interrupted as Interrupted
from cavity_rom.core.errors import SolverError as SolverError
from cavity_rom.core.errors import StorageError as StorageError
from cavity_rom.core.version import __version__ as __version__

if TYPE_CHECKING:
    from cavity_rom.api import analyses as analyses
    from cavity_rom.api.build import build as build
    from cavity_rom.api.build_study import build_study as build_study
    from cavity_rom.api.compare import Comparison as Comparison
    from cavity_rom.api.compare import compare as compare
    from cavity_rom.api.ensemble import Ensemble as Ensemble
    from cavity_rom.api.estimate import Estimate as Estimate
    from cavity_rom.api.export import export as export
    from cavity_rom.api.field import Field as Field
    from cavity_rom.api.forces import Forces as Forces
    from cavity_rom.api.greedy import greedy as greedy
    from cavity_rom.api.load import load as load
    from cavity_rom.api.model import Model as Model
    from cavity_rom.api.nek import import_nek as import_nek
    from cavity_rom.api.prediction import Prediction as Prediction
    from cavity_rom.api.run import Run as Run
    from cavity_rom.api.simulate import simulate as simulate
    from cavity_rom.api.snapshots import import_snapshots as import_snapshots
    from cavity_rom.api.study import ParametricModel as ParametricModel
    from cavity_rom.api.tune import Tuning as Tuning
    from cavity_rom.api.tune import tune as tune
    from cavity_rom.online.stabilization import EvolveFilterRelax as EvolveFilterRelax
    from cavity_rom.online.stabilization import Leray as Leray
    from cavity_rom.online.stabilization import Stabilization as Stabilization
    from cavity_rom.online.stabilization import Terms as Terms
    from cavity_rom.online.stabilization import TimeRelaxation as TimeRelaxation
    from cavity_rom.problem.case import Case as Case

_HOMES = {
    "Case": "problem.case",
    "Comparison": "api.compare",
    "Ensemble": "api.ensemble",
    "Estimate": "api.estimate",
    "EvolveFilterRelax": "online.stabilization",
    "Field": "api.field",
    "Forces": "api.forces",
    "Leray": "online.stabilization",
    "Model": "api.model",
    "ParametricModel": "api.study",
    "Prediction": "api.prediction",
    "Run": "api.run",
    "Stabilization": "online.stabilization",
    "Terms": "online.stabilization",
    "TimeRelaxation": "online.stabilization",
    "Tuning": "api.tune",
    "build": "api.build",
    "build_study": "api.build_study",
    "compare": "api.compare",
    "export": "api.export",
    "greedy": "api.greedy",
    "import_nek": "api.nek",
    "import_snapshots": "api.snapshots",
    "load": "api.load",
    "simulate": "api.simulate",
    "tune": "api.tune",
}

__all__ = [
    *_HOMES,
    "CavityRomError",
    "CavityRomWarning",
    "DamagedFileError",
    "DependencyError",
    "DivergenceError",
    "InputError",
    "Interrupted",
    "SolverError",
    "StorageError",
    "analyses",
]


def __getattr__(name: str) -> Any:
    if name == "analyses":
        return import_module("cavity_rom.api.analyses")
    if name not in _HOMES:
        raise AttributeError(f"module 'cavity_rom' has no attribute {name!r}")
    return getattr(import_module(f"cavity_rom.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
