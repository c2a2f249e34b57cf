"""A user's function, with all that is needed to call it on any rank."""

import atexit
import copy
import gc
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..config.values import BadValue, suggestion
from ..errors import InputError
from .calling import UsersError, call
from .fingerprint import Fingerprint, fingerprint_of
from .neighbours import Neighbourhood
from .released import released_digest

# Of paths that change while a function runs. Beyond it, the values that hold them are left out.
_MOST_CHANGING = 8


class Function:
    """One that comes from a file has that file's `neighbours`, and its `name` there."""

    def __init__(
        self, function: Callable[..., Any], neighbours: Neighbourhood | None = None, name: str = ""
    ) -> None:
        self._function: Callable[..., Any] | None = function
        self._neighbours, self._name = neighbours, name
        # Other ranks may need these to import what it refers to.
        self._folders = [os.path.abspath(folder) for folder in sys.path]
        self._packed: bytes | None = None
        self._why_not_packed = ""
        # As it was before its first call, and the paths that calls have changed since.
        self.fingerprint: Fingerprint | None = None
        self.released_digest = ""
        self.changing: list[str] = []
        self.files_read: list[str] = []
        # The masses of its first trial, and the summary of its answers on them.
        self.first_trial: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def is_unpacked(self) -> bool:
        return self._function is not None

    def _among_neighbours(self, work: Callable[..., Any], *arguments: Any) -> Any:
        with self._neighbours.entered() if self._neighbours else nullcontext():
            return work(*arguments)

    def run(self, label: str, work: Callable[[Callable[..., Any]], Any]) -> Any:
        """work(function), which may raise `UsersError`. `label` names the function in messages."""
        self.unpack(label)
        atexit.unregister(gc.freeze)  # a file that it leaves open must still be closed at exit
        return call(label, self._among_neighbours, work, self._function)

    def note_first_state(self, label: str) -> None:
        """Before any call, since a call may leave traces."""
        from .packing import packed

        if self.fingerprint is None:
            self.fingerprint = self.run(label, fingerprint_of)
            with suppress(UsersError):
                self.released_digest = self.run(label, released_digest)
            try:
                self._packed = call(label, packed, self._function)
            except UsersError as error:
                self._why_not_packed = str(error)

    def note_changes(self, label: str) -> None:
        """Find what its calls have changed so far: caches, counters or a memory."""
        assert self.fingerprint
        changed = self.fingerprint.differences(self.run(label, fingerprint_of))
        if len(changed) > _MOST_CHANGING:
            changed = [path.partition(".")[0].partition("[")[0] for path in changed]
        self.changing = list(dict.fromkeys([*self.changing, *changed]))

    def digest_after_calls(self, label: str, without: list[str]) -> str:
        return str(self.run(label, fingerprint_of).digest(without))

    def __getstate__(self) -> dict[str, Any]:
        if self._packed is None and self._neighbours is None:
            raise InputError(
                f"a function of yours cannot be sent to other ranks: {self._why_not_packed}."
                " Let it use no open files or locks, put it in a file, or run on one rank."
            )
        return vars(self) | {"_function": None}

    def _ways_to_copy(self) -> list[Callable[[], Any]]:
        """Its pickle runs nothing a second time. Running its file also restores what is opaque."""
        assert self.fingerprint
        ways: list[Callable[[], Any]] = []
        if packed := self._packed:
            ways.append(lambda: self._among_neighbours(pickle.loads, packed))
        if neighbours := self._neighbours:
            ways.append(lambda: neighbours.run_file()[self._name])
        return ways[::-1] if self.fingerprint.opaque else ways

    def _difference(self, label: str, made: Callable[..., Any]) -> str | None:
        assert self.fingerprint
        found = call(label, self._among_neighbours, fingerprint_of, made)
        if found.digest(self.changing) == self.fingerprint.digest(self.changing):
            return None
        paths = [one for one in found.differences(self.fingerprint) if one not in self.changing]
        return f"`{paths[0]}` differs" if paths and paths[0] else "the function differs"

    def unpack(self, label: str) -> str | None:
        """Make the function on another rank, and say how it differs there, if it does."""
        if self._function is not None:
            return None
        sys.path += [folder for folder in self._folders if folder not in sys.path]
        difference, failure = None, self._why_not_packed
        for make in self._ways_to_copy():
            try:
                function = call(label, make)
                self._function, difference = function, self._difference(label, function)
            except UsersError as error:
                failure = str(error)
            if self._function is not None and difference is None:
                break
        if self._function is None:
            raise InputError(f"{label} cannot be made on {os.uname().nodename}: {failure}.")
        return difference

    def unused_copy(self, label: str) -> "Function | None":
        """The function as it was before its first call, if it can be made again."""
        with suppress(InputError):
            unused = copy.copy(self)
            unused._neighbours = copy.copy(self._neighbours)
            return None if unused.unpack(label) else unused
        return None


def functions_in(path: Path) -> Callable[[str], Function]:
    """Run a Python file, which may import its neighbours. The result gives its functions."""
    try:
        neighbours = Neighbourhood(path)
        defined = call(f"the file {path.name}", neighbours.run_file)
    except OSError as error:
        raise BadValue(f"cannot read {path}: {error.strerror}.") from None
    except UsersError as error:
        raise BadValue(f"running {path} failed with {error}.") from None
    found = {
        name: Function(item, neighbours, name) for name, item in defined.items() if callable(item)
    }

    def named(name: str) -> Function:
        if name not in found:
            raise BadValue(f"{path} has no function `{name}`. {suggestion(name, found)}")
        return found[name]

    return named
