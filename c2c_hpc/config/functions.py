"""A user's own functions: found by name, and carried to other ranks."""

import os
import pickle
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from .values import BadValue, suggestion


def described(error: BaseException) -> str:
    """With the last place in the user's code, and no traceback."""
    ours = (str(Path(__file__).parents[1]), sys.prefix, sys.base_prefix, "<frozen")
    frames = [
        one
        for one in traceback.extract_tb(error.__traceback__)
        if not one.filename.startswith(ours)
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


class Function:
    """Pickled by value, so that lambdas and closures travel, and unpickled only when called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function: Callable[..., Any] | None = function
        self._packed: tuple[bytes, list[str]] | None = None
        # Other ranks may need these to import what it refers to.
        self._folders = [os.path.abspath(folder) for folder in sys.path]

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle

        try:
            packed = self._packed or (cloudpickle.dumps(self._function), self._folders)
        except Exception as error:
            raise InputError(
                f"a function under `measure` cannot be sent to other ranks: {described(error)}. "
                "Let it use no open files or locks, or run on one rank."
            ) from None
        return {"_function": None, "_packed": packed}

    @property
    def plain(self) -> Callable[..., Any]:
        if self._function is None:
            assert self._packed
            sys.path += [folder for folder in self._packed[1] if folder not in sys.path]
            self._function = pickle.loads(self._packed[0])
        assert self._function
        return self._function


def functions_in(path: Path) -> Callable[[str], Function]:
    """Run a Python file, which may import its neighbours. The result gives its functions."""
    module = types.ModuleType(f"c2c_hpc_user_{abs(hash(path))}")
    module.__file__, folder = str(path.absolute()), str(path.absolute().parent)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise BadValue(f"cannot read {path}: {error.strerror}.") from None
    sys.modules[module.__name__] = module
    sys.path.insert(0, folder)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
        found = {name: Function(one) for name, one in vars(module).items() if callable(one)}
    except (Exception, SystemExit) as error:
        raise BadValue(f"running {path} failed with {described(error)}.") from None
    finally:  # what belongs to no known module is pickled by value
        del sys.modules[module.__name__]
        sys.path.remove(folder)

    def named(name: str) -> Function:
        if name not in found:
            raise BadValue(f"{path} has no function `{name}`. {suggestion(name, found)}")
        return found[name]

    return named
