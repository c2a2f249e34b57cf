"""Import the modules that lie beside a user's function file, for that file alone.

Python has one table of modules for the whole process. So these neighbours enter that table only
while the file's code runs. Their source is read once, and goes with the function to other ranks.
"""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.abc import Loader
from importlib.machinery import FileFinder, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ..whose_code import is_users
from .libraries import is_users_module

FILE_MODULE = "c2c_hpc_function_file"
_TABLE = threading.RLock()


@contextmanager
def _without_numbas_cache() -> Iterator[None]:
    """Turn off numba's disk cache within the block.

    With `cache=True`, a user's function would keep the values that its modules had when it was
    first compiled.
    """
    from numba.core.caching import Cache

    enable, Cache.enable = Cache.enable, Cache.disable
    try:
        yield
    finally:
        Cache.enable = enable


@dataclass(frozen=True)
class _Source(Loader):
    """Loads a module from its source text as first read. A .pyc file could miss a quick edit."""

    file: str | None
    text: bytes
    # Where the parts of a package are.
    folders: list[str] | None

    def spec(self, name: str) -> ModuleSpec:
        spec = ModuleSpec(name, self, origin=self.file)
        spec.has_location, spec.submodule_search_locations = bool(self.file), self.folders
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if self.file:
            with _without_numbas_cache():
                exec(compile(self.text, self.file, "exec", dont_inherit=True), vars(module))


class Neighbourhood:
    """A user's function file, and the modules that it imports from its own folder.

    Inside `entered()`, this object is the first finder that Python's import asks.
    """

    def __init__(self, file: Path) -> None:
        self._sources = {FILE_MODULE: _Source(str(file.absolute()), file.read_bytes(), None)}
        # The file's own folder, and any that its code adds to sys.path.
        self._folders = [str(file.absolute().parent)]
        self._modules: dict[str, ModuleType] = {}
        self._names: dict[str, set[str]] = {}
        self._outside_path: list[str] = []

    @property
    def text(self) -> bytes:
        """The function file, as it was read."""
        return self._sources[FILE_MODULE].text

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_modules": {}, "_sources": dict(self._sources)}

    def _names_in(self, folder: str) -> set[str]:
        if folder not in self._names:
            listed = os.listdir(folder) if os.access(folder, os.R_OK | os.X_OK) else []
            self._names[folder] = {name.removesuffix(".py") for name in listed}
        return self._names[folder]

    def _own_folders(self) -> list[str]:
        return [one for one in sys.path if one in self._folders or one not in self._outside_path]

    def _read(self, name: str, folders: Sequence[str]) -> _Source | None:
        finders = (FileFinder(str(folder), (SourceFileLoader, [".py"])) for folder in folders)
        for spec in filter(None, (finder.find_spec(name) for finder in finders)):
            parts = spec.submodule_search_locations and list(spec.submodule_search_locations)
            if spec.origin:
                is_own = is_users(spec.origin)
                return (
                    _Source(spec.origin, Path(spec.origin).read_bytes(), parts) if is_own else None
                )
            # A bare folder is a package only if no real one has its name.
            elsewhere = None if "." in name else PathFinder.find_spec(name)
            if not (elsewhere and elsewhere.origin) and name not in sys.stdlib_module_names:
                return _Source(None, b"", parts)
        return None

    def find_spec(self, name: str, path: Sequence[str] | None, _target: Any = None) -> Any:
        is_ours_to_find = path is None or name.rpartition(".")[0] in self._sources
        if name not in self._sources and is_ours_to_find:
            source = self._read(name, self._own_folders() if path is None else path)
            self._sources |= {name: source} if source else {}
        return self._sources[name].spec(name) if name in self._sources else None

    def _hide_namesakes(self) -> dict[str, ModuleType]:
        """Take out of sys.modules, and return, any user's module named like one beside the file.

        The user's own script may have imported another module under that name.
        """
        names = set(self._sources).union(*map(self._names_in, self._folders)) - {"__main__"}
        taken = [name for name in names if name in sys.modules]
        taken = [name for name in taken if is_users_module(sys.modules[name])]
        if packages := tuple(f"{one}." for one in taken if hasattr(sys.modules[one], "__path__")):
            taken += [name for name in list(sys.modules) if name.startswith(packages)]
        return {name: sys.modules.pop(name) for name in set(taken)}

    @contextmanager
    def entered(self) -> Iterator[None]:
        with _TABLE:
            hidden, self._outside_path = self._hide_namesakes(), list(sys.path)
            sys.modules.update(self._modules)
            sys.path[:0] = self._folders
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._folders = list(dict.fromkeys(self._own_folders()))
                sys.path[:] = self._outside_path
                for name in self._sources:
                    if isinstance(getattr(sys.modules.get(name), "__loader__", None), _Source):
                        self._modules[name] = sys.modules.pop(name)
                sys.modules.update(hidden)

    def run_file(self) -> dict[str, Any]:
        """Run the function file, unless it has already run, and return its global variables."""
        with self.entered():
            if FILE_MODULE not in sys.modules:
                source = self._sources[FILE_MODULE]
                sys.modules[FILE_MODULE] = module_from_spec(source.spec(FILE_MODULE))
                source.exec_module(sys.modules[FILE_MODULE])
            return vars(sys.modules[FILE_MODULE])
