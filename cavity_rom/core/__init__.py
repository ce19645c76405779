"""What every layer uses: errors, checks, limits, ranks, caches, progress and array types."""

import atexit

from cavity_rom.core.attendance import announce_exit

# A rank that skips a collective call may import nothing else of this package.
atexit.register(announce_exit)
