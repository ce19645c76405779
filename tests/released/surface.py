"""Describe the public names, arguments, defaults and flags of the package that is imported.

`python surface.py > 0.1.0.json`, run on a release, records what later ones must keep.
"""

import dataclasses
import importlib
import inspect
import json
import re

import typer

import cavity_rom as cr
from cavity_rom.cli.app import app

PATHS = {
    "case": ["Case"],
    "errors": None,
    "report": ["Report", "write_picture", "write_report"],
    "report.figures": None,
    "parametric.history": ["GreedyStep"],
    "online.indicator": ["weights"],
    "api.analyses": None,
    "api.simulate": ["simulate"],
    "api.load": ["load"],
    "api.build": ["build"],
    "api.compare": ["compare", "Comparison"],
    "api.greedy": ["greedy"],
    "api.nek": ["import_nek"],
    "api.export": ["export"],
    "api.tune": ["tune", "Tuning"],
    "api.run": ["Run"],
    "api.field": ["Field"],
    "api.model": ["Model"],
    "api.prediction": ["Prediction"],
    "api.study": ["ParametricModel"],
    "api.estimate": ["Estimate"],
    "analysis.accuracy": ["Accuracy", "Convergence", "Refinement"],
    "analysis.anchors": ["AnchorErrors"],
    "analysis.coefficients": ["CoefficientBounds", "CoefficientStatistics", "GalerkinShares"],
    "analysis.crossvalidation": ["CrossValidation"],
    "analysis.pod": ["ProjectionErrors", "Spectrum"],
    "analysis.probes": ["Autocorrelation", "ProbeHistory"],
    "analysis.sampling": ["SamplingError"],
    "analysis.stability": ["Stability"],
}
"""The import paths that the manual shows, with their names; None stands for all the public ones."""

MADE_BY_USERS = {"Case", "Field", "Terms", "Leray", "EvolveFilterRelax", "TimeRelaxation"}


def arguments(function):
    """Each argument's name, kind and default, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _shown(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _shown(default):
    return default.__name__ if inspect.isfunction(default) else repr(default)


def describe(thing):
    """A function's arguments, or a class's bases, members and documented attributes."""
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)} if callable(thing) else {}
    members = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    documented = (inspect.getdoc(thing) or "").partition("Attributes:")[2]
    attributes = set(re.findall(r"^    (\w+):", documented, re.MULTILINE))
    if dataclasses.is_dataclass(thing):
        attributes |= {field.name for field in dataclasses.fields(thing)}
    found = {
        "bases": sorted(base.__name__ for base in thing.__mro__ if issubclass(base, BaseException)),
        "attributes": [] if issubclass(thing, BaseException) else sorted({*attributes, *members}),
        "methods": {
            name: arguments(member)
            for name, member in members.items()
            if inspect.isfunction(member) or inspect.ismethod(member)
        },
    }
    return found | ({"arguments": arguments(thing)} if thing.__name__ in MADE_BY_USERS else {})


def names():
    """The dotted name of everything public."""
    found = [f"cavity_rom.{name}" for name in cr.__all__]
    for path, listed in PATHS.items():
        module = importlib.import_module(f"cavity_rom.{path}")
        public = getattr(module, "__all__", [n for n in vars(module) if not n.startswith("_")])
        found += [f"cavity_rom.{path}.{name}" for name in listed or public]
    return found


def resolve(dotted):
    module, name = dotted.rsplit(".", 1)
    return getattr(importlib.import_module(module), name)


def commands():
    """For each command, each flag's default; positional arguments go by their place."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        places = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p not in places]
        found[name] = {f"argument {k}": _flag(p) for k, p in enumerate(places)}
        found[name] |= {spelling: _flag(p) for p in options for spelling in p.opts}
    return found


def _flag(parameter):
    default = None if parameter.required or parameter.default is None else str(parameter.default)
    return {"required": parameter.required, "default": default}


if __name__ == "__main__":
    lines = [f"  {json.dumps(n)}: {json.dumps(describe(resolve(n)))}" for n in names()]
    flags = [f"  {json.dumps(n)}: {json.dumps(flags)}" for n, flags in commands().items()]
    print('{"names": {', ",\n".join(lines), '}, "commands": {', ",\n".join(flags), "}}", sep="\n")
