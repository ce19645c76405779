"""Everything that the package raises or warns."""


class CavityRomError(Exception):
    """The base of every error that a user can cause."""


class InputError(CavityRomError, ValueError):
    """A value or a file cannot be used. The message gives the value and the remedy."""


class DamagedFileError(InputError):
    """A stored file is truncated, missing from its run, or fails its checksum."""


class DependencyError(CavityRomError, ImportError):
    """The work needs a library that is not installed."""


class DivergenceError(CavityRomError):
    """A DNS or a ROM blew up."""


class SolverError(CavityRomError):
    """A linear solver, an eigensolver or a QP solver reported a failure."""


class StorageError(CavityRomError):
    """A file could not be written. What was written before is intact."""


class Interrupted(CavityRomError):
    """A signal stopped a run, after a checkpoint. `signal` is its number.

    A loop that catches this and goes on is still ended: after SIGTERM the next long call raises
    `SystemExit`, and after Ctrl-C one that starts within a second raises `KeyboardInterrupt`.
    """

    def __init__(self, message: str, signal: int = 2) -> None:
        super().__init__(message)
        self.signal = signal


class CavityRomWarning(UserWarning):
    """A result is returned, but needs care."""


def exit_status(error: BaseException) -> int:
    """The status with which a program that meets `error` ends."""
    if isinstance(error, Interrupted):
        return 128 + error.signal
    if isinstance(error, KeyboardInterrupt):
        return 130
    if isinstance(error, SystemExit) and isinstance(error.code, int):
        return error.code or 1
    return 2 if isinstance(error, InputError) else 1
