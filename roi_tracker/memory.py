"""When glibc's allocator gives memory back to the system. Elsewhere, these do nothing."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's names for `mallopt`
_LARGEST_REUSED = 32 << 20  # bytes; where its own tuning ends


def reuse_freed_memory() -> None:
    """Or pictures' memory is fetched anew: at first, and for good under a variable that Dask's nanny sets.

    It holds for the whole process, so the library never calls it in the user's.
    """
    _call("mallopt", _MMAP_THRESHOLD, _LARGEST_REUSED)
    _call("mallopt", _TRIM_THRESHOLD, 2 * _LARGEST_REUSED)
    _call("mallopt", _ARENA_MAX, 1)  # so that what one thread frees serves the others


def return_free_memory() -> None:
    """Or the peaks of two stages add up, where the second cannot use what the first has freed."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
