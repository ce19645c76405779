"""The released import path of `Case`."""

from cavity_rom.problem.case import Case as Case
