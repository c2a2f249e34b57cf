"""Compile with numba, through a cache that is safe on a cluster."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding


def cpu_name() -> str:
    """The CPU type that numba compiles for."""
    return str(os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name())


def source_digest(folder: Path) -> str:
    """Hash of all kernel sources: numba alone misses a changed callee in another file."""
    digest = hashlib.sha256()
    for source in sorted(folder.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _cache_roots() -> list[Path]:
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = [os.environ["NUMBA_CACHE_DIR"]] if os.environ.get("NUMBA_CACHE_DIR") else []
    scratch = Path(tempfile.gettempdir(), f"c2c_hpc-{os.getuid()}")
    return [*(Path(root, "c2c_hpc") for root in (*chosen, home_cache)), scratch]


@cache
def cache_folder() -> str | None:
    """A writable folder for this source and CPU type, or None if there is none."""
    # With one target a folder, racing ranks can only write the same files.
    features = os.environ.get("NUMBA_CPU_FEATURES") or binding.get_host_cpu_features().flatten()
    target = f"{source_digest(Path(__file__).parent)} {numba.__version__} {features}"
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
        return str(root / name)
    return None


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with strict IEEE arithmetic.

    With fastmath, code fresh from the compiler and code from the cache add in different orders, and
    a restart would change the last bits.
    """
    folder = cache_folder()
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    try:
        return numba.njit(error_model="numpy", cache=folder is not None)(function)
    finally:
        config.CACHE_DIR = users_folder
