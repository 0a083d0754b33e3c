"""Have glibc keep some of the memory of freed arrays.

A verdict makes and frees arrays of some megabytes. By default each goes back to the system, and the page
faults of the next one take longer than filling it.
"""

import ctypes
import platform

# mallopt's parameters, from malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MEGABYTES = {_MMAP_THRESHOLD: 32, _TRIM_THRESHOLD: 128, _TOP_PAD: 64}


def keep_freed_memory() -> None:
    if platform.libc_ver()[0] == "glibc":
        for parameter, megabytes in _MEGABYTES.items():
            ctypes.CDLL(None).mallopt(parameter, megabytes << 20)
