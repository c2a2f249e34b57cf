"""A version of numba's cache in which a damaged or unwritable file only means compiling again."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock

_DIGEST_BYTES = 32


class _FilesBySignature(IndexDataCacheFile):
    """A cache with one file for each signature of a kernel, named by the signature's hash.

    numba's own index numbers the files. Two jobs that fill it at once can give one number to two
    signatures, and then one kernel runs in place of the other.
    """

    def _path(self, key: Any) -> Path:
        mark = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return Path(self._index_path).with_suffix(f".{mark}.nbc")

    def save(self, key: Any, compiled: Any) -> None:
        content = self._dump((key, compiled))
        with self._open_for_write(str(self._path(key))) as file:
            file.write(content + hashlib.sha256(content).digest())

    def load(self, key: Any) -> Any:
        """The compiled code saved under `key`, or None if its file is missing or damaged.

        A checksum is needed, since machine code with a flipped bit might still run.
        """
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        content, digest = stored[:-_DIGEST_BYTES], stored[-_DIGEST_BYTES:]
        if hashlib.sha256(content).digest() != digest:
            return None
        compiled_for, compiled = pickle.loads(content)
        return compiled if compiled_for == key else None


class _SturdyCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # The folder's name holds a hash of all sources, so their dates do not matter.
        self._cache_file = _FilesBySignature(self._cache_path, self._impl.filename_base, None)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def sturdy_cache(function: Callable[..., Any], folder: str) -> Any:
    """A cache for `function` in `folder`, or None if numba finds no place for one."""
    config: Any = numba.config
    with global_compiler_lock:
        users_folder, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            return _SturdyCache(function)
        except RuntimeError:
            return None
        finally:
            config.CACHE_DIR = users_folder
