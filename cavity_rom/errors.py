"""The released import path of the errors."""

from cavity_rom.core.errors import *  # noqa: F403
