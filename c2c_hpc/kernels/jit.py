"""Compile with numba, through a cache that is safe on a cluster."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.registry import cpu_target

from .cache import sturdy_cache

_TELLING_FEATURES = ("fma", "avx2", "avx512f")


def _target() -> tuple[str, str]:
    """The CPU name and features that numba compiles for, which may differ from the host's."""
    _triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    return str(name), str(features)


def cpu_name() -> str:
    """The CPU type that numba compiles for."""
    return _target()[0]


def _cpu_features() -> str:
    return _target()[1]


@cache
def cpu_type() -> str:
    """The CPU's name, and the instruction sets that decide the speed and the rounding."""
    features = _cpu_features().split(",")
    return "+".join([cpu_name(), *(name for name in _TELLING_FEATURES if f"+{name}" in features)])


def has_wide_registers() -> bool:
    return "+avx512f" in _cpu_features().split(",")


def source_digest(folder: Path) -> str:
    """Hash of all kernel sources: numba alone misses a changed callee in another file."""
    digest = hashlib.sha256()
    for source in sorted(folder.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _cache_roots() -> list[Path]:
    home_cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    chosen = [os.environ["NUMBA_CACHE_DIR"]] if os.environ.get("NUMBA_CACHE_DIR") else []
    scratch = Path(tempfile.gettempdir(), f"c2c_hpc-{os.getuid()}")
    return [*(Path(os.path.expanduser(root), "c2c_hpc") for root in (*chosen, home_cache)), scratch]


@cache
def cache_folder() -> str | None:
    """A writable folder for this copy of the source and this CPU type, or None if there is none."""
    source = Path(__file__).parent
    versions = (sys.version_info[:2], numba.__version__, llvmlite.__version__)
    target = ascii((source, source_digest(source), versions, _cpu_features()))
    name = f"{cpu_name()}-{hashlib.sha256(target.encode()).hexdigest()[:16]}"
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid != os.getuid():
                continue  # the cache is code: never load another user's
            (root / name).mkdir(exist_ok=True)
            with tempfile.TemporaryFile(dir=root / name, buffering=0) as probe:
                probe.write(bytes(4096))
        except OSError:
            continue
        return os.path.abspath(root / name)
    return None


def kernel(function: Callable[..., Any], counts_references: bool = True) -> Callable[..., Any]:
    """Compile with strict IEEE arithmetic.

    With fastmath, code fresh from the compiler and code from the cache add in different orders, and
    a restart would change the last bits. Without the GIL, heartbeats go on during a long call.
    """
    dispatcher = numba.njit(error_model="numpy", nogil=True, _nrt=counts_references)(function)
    if folder := cache_folder():
        dispatcher._cache = sturdy_cache(function, folder) or dispatcher._cache
    compiled: Callable[..., Any] = dispatcher
    return compiled


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile like `kernel`, but without reference counting, which slows frequent calls.

    `function` must allocate no array.
    """
    return kernel(function, counts_references=False)


def compiled_for(dispatcher: Any, examples: tuple[Any, ...]) -> Callable[..., None]:
    """The machine code of a kernel for arguments that have the types of the `examples`.

    Finding the types of many arguments takes longer than a short sweep, so it is done once, here.
    """
    entry: Callable[..., None] = dispatcher.compile(tuple(map(numba.typeof, examples)))
    return entry
