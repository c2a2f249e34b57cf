"""A user's function, with all that is needed to call it on any rank."""

import atexit
import gc
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..config.values import BadValue, suggestion
from ..errors import InputError
from .calling import UsersError, call
from .neighbours import Neighbourhood
from .source import digest_of_definition, digest_of_file


class Function:
    """A user's function, which can be sent to other ranks and called there.

    If it comes from a file, `name` is its name there, and `neighbours` holds the file's modules.
    """

    def __init__(
        self, function: Callable[..., Any], neighbours: Neighbourhood | None = None, name: str = ""
    ) -> None:
        self._function: Callable[..., Any] | None = function
        self._neighbours, self._name = neighbours, name
        # Other ranks may need these to import what it refers to.
        self._folders = [os.path.abspath(folder) for folder in sys.path]
        self._packed: bytes | None = None
        self._why_not_packed = ""
        # The digest of its source, if that can be found.
        self.source: str | None = None
        # The masses of its first trial, and the weighted sums of its answers on them.
        self.first_trial: tuple[np.ndarray, np.ndarray] | None = None
        # What `edits.py` need find only once: its summaries of the probes for each N, and
        # whether they agree with a record that many tasks hold.
        self.probed: dict[int, np.ndarray] = {}
        self.agreements: dict[tuple[int, str | None], bool | None] = {}

    @property
    def is_unpacked(self) -> bool:
        return self._function is not None

    def _among_neighbours(self, work: Callable[..., Any], *arguments: Any) -> Any:
        with self._neighbours.entered() if self._neighbours else nullcontext():
            return work(*arguments)

    def run(self, label: str, work: Callable[[Callable[..., Any]], Any]) -> Any:
        """Return work(the user's function), in a way that the job can interrupt.

        An exception becomes a `UsersError`. `label` names the function in messages.
        """
        if self._function is None:
            next(self.copies(label))
        atexit.unregister(gc.freeze)  # a file that it leaves open must still be closed at exit
        return call(label, self._among_neighbours, work, self._function)

    def note_first_state(self, label: str) -> None:
        """Pickle the function and hash its source. Do so before any call, which may change it."""
        from .packing import packed

        with suppress(UsersError):  # it has no code of its own, or one that is nested too deeply
            if self._neighbours:
                self.source = call(label, digest_of_file, self._neighbours.text, self._name)
            else:
                self.source = call(label, digest_of_definition, self._function)
        try:
            self._packed = call(label, packed, self._function)
        except UsersError as error:
            self._why_not_packed = str(error)

    def __getstate__(self) -> dict[str, Any]:
        if self._packed is None and self._neighbours is None:
            raise InputError(
                f"a function of yours cannot be sent to other ranks: {self._why_not_packed}."
                " Let it use no open files or locks, put it in a file, or run on one rank."
            )
        return vars(self) | {"_function": None}

    def _ways_to_copy(self) -> list[Callable[[], Any]]:
        """The ways to rebuild the function on another rank: from its pickle, then from its file.

        The pickle runs no code a second time, but the file restores what a pickle loses.
        """
        ways: list[Callable[[], Any]] = []
        if packed := self._packed:
            ways.append(lambda: self._among_neighbours(pickle.loads, packed))
        if neighbours := self._neighbours:
            ways.append(lambda: neighbours.run_file()[self._name])
        return ways

    def copies(self, label: str) -> Iterator[None]:
        """Rebuild the function on this rank in each possible way, and yield after each success."""
        sys.path += [folder for folder in self._folders if folder not in sys.path]
        failure = self._why_not_packed
        for make in self._ways_to_copy():
            try:
                self._function = call(label, make)
            except UsersError as error:
                failure = str(error)
            else:
                yield
        if self._function is None:
            raise InputError(f"{label} cannot be made on {os.uname().nodename}: {failure}.")


def functions_in(path: Path) -> Callable[[str], Function]:
    """Run the Python file `path`, and return a function that looks up its functions by name."""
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
