"""Each public call has an example, and every public example runs and gives what it shows.

An example runs in an empty folder. It has `cr`, `np`, and a tiny cavity's `case`, `run`, `model`
and `study`, which it must not change. To run one: `pytest tests/api/test_docstrings.py -k tune`.
"""

import doctest
import inspect
import re
import sys

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom import report
from cavity_rom.report import figures
from tests import tiny


def public_objects():
    """Yield the name and the object of each public function, class, method and property."""
    roots = {name: getattr(cr, name) for name in cr.__all__ if name != "analyses"}
    roots |= {name: getattr(report, name) for name in ("write_report", "write_picture")}
    for prefix, module in {"analyses": cr.analyses, "figures": figures}.items():
        roots |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    for name, thing in roots.items():
        if inspect.isfunction(thing):
            yield name, thing
        elif inspect.isclass(thing) and not issubclass(thing, BaseException):
            yield name, thing
            for member, value in inspect.getmembers(thing):
                ours = getattr(getattr(value, "fget", value), "__module__", None) or ""
                if not member.startswith("_") and ours.startswith("cavity_rom."):
                    yield f"{name}.{member}", value


PUBLIC = dict(public_objects())
CALLS = [
    name for name, each in PUBLIC.items() if inspect.isfunction(each) or inspect.ismethod(each)
]
EXAMPLES = [name for name, each in PUBLIC.items() if ">>>" in (inspect.getdoc(each) or "")]
FIXTURES = {"run": "tiny_run", "model": "tiny_model", "study": "tiny_study"}


@pytest.mark.parametrize("name", CALLS)
def test_a_public_call_has_an_example(name):
    assert name in EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_what_it_shows(name, request, tmp_path, monkeypatch):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    source = "".join(example.source for example in test.examples)
    assert any(example.want for example in test.examples), "it shows no result"
    assert "+SKIP" not in source
    test.globs = {"cr": cr, "np": np, "case": tiny.case(), "__name__": __name__}
    for variable, fixture in FIXTURES.items():
        if re.search(rf"\b{variable}\b", source):
            test.globs[variable] = request.getfixturevalue(fixture)
    monkeypatch.chdir(tmp_path)
    messages = []
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    failed, _ = runner.run(test, out=messages.append)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    assert not failed, "".join(messages)
