"""Prepare the docstrings for the manual's API page. mkdocs.yml loads this into Griffe."""

import inspect
import re
from typing import Any

import griffe

from cavity_rom import Case


class Docstrings(griffe.Extension):
    """Mends the two things that Griffe cannot read from the source as it stands."""

    def on_instance(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        """Fill in a case's fields, and have each example set as code and not as Markdown."""
        if obj.docstring is None:
            return
        if obj.path == "cavity_rom.problem.case.Case":
            obj.docstring.value = inspect.getdoc(Case)
        obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)
