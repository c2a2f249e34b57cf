"""numba's cache, in which a damaged or unwritable file only means compiling again."""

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


class _CheckedFiles(IndexDataCacheFile):
    def _dump(self, content: Any) -> bytes:
        data: bytes = super()._dump(content)
        return data + hashlib.sha256(data).digest()

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}

    def _load_data(self, name: str) -> Any:
        """None if it is damaged: machine code with a flipped bit might even run."""
        data = Path(self._data_path(name)).read_bytes()
        intact = hashlib.sha256(data[:-_DIGEST_BYTES]).digest() == data[-_DIGEST_BYTES:]
        return pickle.loads(data) if intact else None


class _SturdyCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # The folder's name holds a hash of all sources, so their dates do not matter.
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, None)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def sturdy_cache(function: Callable[..., Any], folder: str) -> Any:
    """None if numba finds no place for it."""
    config: Any = numba.config
    with global_compiler_lock:
        users_folder, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            return _SturdyCache(function)
        except RuntimeError:
            return None
        finally:
            config.CACHE_DIR = users_folder
