"""Hand freed memory back to the system, which counts it against the rank until then."""

import ctypes
import gc


def release_memory() -> None:
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc only
        trim(0)
