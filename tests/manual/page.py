"""A page of the manual, run from top to bottom in one folder and one Python session."""

import glob
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer

import cavity_rom as cr
from cavity_rom.cli.app import app
from tests import commands, mpi
from tests.manual.blocks import RUNNABLE, blocks_of, mismatch

_ACTIVATE = "source .venv/bin/activate"
_CHANGES_THE_MACHINE = {"make", "pip", "uv", "docker", "sbatch", "srun", "sudo", "git", "conda"}
_NEEDS_BASH = re.compile(r"[|<>;$&]|^\s*(cd|export|for|\w+=\S*) ", re.MULTILINE)


@dataclass
class Printed:
    """What a block wrote to standard output and to standard error."""

    out: str
    err: str

    @property
    def json(self):
        """The JSON value that ends the output."""
        start = list(re.finditer(r"^[\[{]", self.out, re.MULTILINE))[-1].start()
        return json.loads(self.out[start:])


class Page:
    """The blocks of a page. A test takes each in turn, with `run`, `save` or `skip`.

    The working folder starts with copies of `cases/`, `meshes/` and `examples/`. `page["run"]`
    is the page's Python variable `run`. At full size, `shrink` and `swap` do nothing.
    """

    def __init__(self, path, full_size, monkeypatch, capsys):
        self.path = path
        self.full_size = full_size
        self.remaining = [each for each in blocks_of(path.read_text()) if each.language in RUNNABLE]
        self._monkeypatch = monkeypatch
        self._capsys = capsys
        self._swaps = {}
        self._fields = {}
        self._session = types.ModuleType("manual_page")
        monkeypatch.setitem(sys.modules, "manual_page", self._session)
        for folder in ("cases", "meshes", "examples"):
            shutil.copytree(mpi.ROOT / folder, folder)
        self._force_fields()

    def __getitem__(self, name):
        return getattr(self._session, name)

    def give(self, name, thing):
        """Put a run, a model, or a copy of a file or folder where the page expects one."""
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(thing, cr.Model):
            thing.save(name)
            return
        source = Path(thing.path if isinstance(thing, cr.Run) else thing)
        (shutil.copytree if source.is_dir() else shutil.copy)(source, name)

    def shrink(self, **fields):
        """Force these fields on each `Case` made from now on, in place of any forced before."""
        if not self.full_size:
            self._fields = fields

    def swap(self, replacements):
        """Replace each key by its value in the text of the blocks that follow."""
        if not self.full_size:
            self._swaps |= replacements

    def run(self, words, *, rtol=0.02):
        """Run the next block, which must contain `words`, and check the output that it shows.

        A `toml` block is saved under its title, or as case.toml, and its case is returned.
        Shown numbers are held to `rtol`, unless that is None or the page was shrunk.
        """
        block = self._next(words)
        text = self._swapped(block.text)
        if block.language == "toml":
            file = Path(block.title or "case.toml")
            file.write_text(text)
            return cr.Case.read(file)
        self._capsys.readouterr()
        if block.language == "python":
            exec(compile("\n" * block.line + text, self.path, "exec"), vars(self._session))
        elif self.full_size or _NEEDS_BASH.search(re.sub(r"#.*|\"[^\"$]*\"|'.*?'", "", text)):
            self._bash(text)
        else:
            for command in _commands(text):
                self._command(command)
        printed = Printed(*self._capsys.readouterr())
        if block.shown is not None:
            shrunk = self._swaps or self._fields
            fault = mismatch(self._swapped(block.shown), printed.out, None if shrunk else rtol)
            assert not fault, f"{self.path.name}:{block.line}: {fault}. It prints:\n{printed.out}"
        return printed

    def save(self, words, name):
        """Write the next block to a file, for a later block or the test itself to run."""
        Path(name).write_text(self._swapped(self._next(words).text))
        return Path(name)

    def skip(self, words, *, because):
        """Check the next block's syntax, flags and make targets alone, and return its text."""
        block = self._next(words)
        assert because.strip()
        if block.language == "python":
            compile(block.text, self.path, "exec")
            return block.text
        assert block.language == "sh", "a case file can always be read"
        subprocess.run(["bash", "-n"], input=block.text, text=True, check=True)
        for command in _commands(block.text):
            _check_without_running(command)
        return block.text

    def _next(self, words):
        assert self.remaining, f"{self.path.name} has no block left for {words!r}"
        block = self.remaining.pop(0)
        assert words in block.text, f"{self.path.name}:{block.line} comes next, not {words!r}"
        return block

    def _swapped(self, text):
        for old, new in self._swaps.items():
            text = text.replace(old, new)
        return text

    def _force_fields(self):
        check = cr.Case.__post_init__
        read_stored = cr.Case.from_toml

        def check_shrunk(case):
            for name, value in self._fields.items():
                object.__setattr__(case, name, value)
            check(case)

        def read_stored_unchanged(text):
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(self, "_fields", {})
                return read_stored(text)

        self._monkeypatch.setattr(cr.Case, "__post_init__", check_shrunk)
        self._monkeypatch.setattr(cr.Case, "from_toml", staticmethod(read_stored_unchanged))

    def _command(self, words):
        """Run a command. Ours and Python scripts run in this process, and so on one rank."""
        words = [path for word in words for path in _expanded(word)]
        program, *args = words[3:] if words[:2] == ["mpirun", "-n"] else words
        if program == "cavity-rom":
            status = commands.exit_status(*args)
            assert status == 0, f"{shlex.join(words)}\n{self._capsys.readouterr().err}"
        elif program == "python" and args[0].endswith(".py"):
            self._monkeypatch.setattr(sys, "argv", args)
            runpy.run_path(args[0], run_name="__main__")
        else:
            self._bash(shlex.join(words))

    def _bash(self, text):
        refused = _CHANGES_THE_MACHINE & {words[0] for words in _commands(text)}
        assert not refused, f"a test does not run {refused}: use page.skip"
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", text.replace(_ACTIVATE, ":")],
            env=mpi.environment() | {"PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{text}\n{done.stdout}{done.stderr}"
        sys.stdout.write(done.stdout)
        sys.stderr.write(done.stderr)


def _commands(text):
    """Return the words of each command in a shell block."""
    lines = text.replace("\\\n", " ").replace(_ACTIVATE, "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def _expanded(word):
    return sorted(glob.glob(word)) or [word]  # noqa: PTH207, since a word may be absolute


def _check_without_running(words):
    if words[0] == "make":
        targets = re.findall(r"^([\w-]+):", (mpi.ROOT / "Makefile").read_text(), re.MULTILINE)
        assert {word for word in words[1:] if "=" not in word} <= set(targets)
    elif "cavity-rom" in words[:-1] and words[0] != "docker":
        name, *args = words[words.index("cavity-rom") + 1 :]
        if not name.startswith(("$", "-")):
            typer.main.get_command(app).commands[name].make_context(name, args)
