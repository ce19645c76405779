"""Progress on standard error: a bar on a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from cavity_rom.cli import output
from cavity_rom.core.progress import Progress, silent

_LOG_SECONDS = 15.0


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """Yield the `progress` argument that suits standard error: a bar, lines, or nothing."""
    if not output.is_root():
        yield silent
    elif sys.stderr.isatty():
        with _bar() as update:
            yield update
    else:
        yield _Lines()


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
    )
    running: dict[str, rich.TaskID] = {}
    with rich.Progress(
        *columns, console=Console(stderr=True), refresh_per_second=2, redirect_stdout=False
    ) as bars:

        def update(task: str, done: int, total: int) -> None:
            if task not in running:
                running[task] = bars.add_task(task, total=total, completed=done)
            bars.update(running.pop(task) if done == total else running[task], completed=done)

        yield update


class _Lines:
    """A line when a task starts, and then every so often with the time left."""

    def __init__(self) -> None:
        self._starts: dict[str, tuple[float, int]] = {}  # each task's first time and count
        self._last_line = 0.0

    def __call__(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        share = done / total if total else 1.0
        if task not in self._starts:
            self._starts[task] = (now, done)
            self._last_line = now
            output.note(f"{task}: {share:.0%}")
        finished = done == total
        began, first = self._starts.pop(task) if finished else self._starts[task]
        due = now > self._last_line + _LOG_SECONDS or (finished and now > began + 1)
        if due and done > first:
            left = timedelta(seconds=round((now - began) * (total - done) / (done - first)))
            output.note(f"{task}: {share:.0%}, {left} left")
            self._last_line = now
