"""How the library reports progress: through a callback, never by printing."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called as `progress(task, done, total)`; a task ends with `done == total`."""


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""
