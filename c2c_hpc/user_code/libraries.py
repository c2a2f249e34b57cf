"""Tell a user's modules and objects from those of an installed library."""

import os
import sys
from functools import cache
from types import ModuleType
from typing import Any

from ..whose_code import is_users


def is_users_module(module: ModuleType | None) -> bool:
    """Whether `module` is the user's own, and not part of Python, a library or this package.

    None counts as the user's. It stands for a module that is not imported here, such as that of a
    pickled class.
    """
    if module is None or module.__name__ == "__main__":
        return True
    if file := getattr(module, "__file__", None):
        return is_users(file)
    if folders := list(getattr(module, "__path__", ())):
        return is_users(os.path.join(folders[0], ""))
    # Besides Python's own, a library's compiled code may make modules without a file.
    package = module.__name__.partition(".")[0]
    is_part = package != module.__name__ and not is_users_module(sys.modules.get(package))
    return package not in sys.stdlib_module_names and not is_part


def _library_named(name: object) -> ModuleType | None:
    module = sys.modules.get(name) if isinstance(name, str) else None
    return None if is_users_module(module) else module


@cache
def _globals_by_id(module: ModuleType) -> dict[int, tuple[str, Any]]:
    """The global variables of `module` as (name, object), by the id of the object.

    The objects are kept, so that no other object can get one of their ids.
    """
    return {id(item): (name, item) for name, item in vars(module).items()}


def global_name(item: Any) -> str | None:
    """The name of `item` in the library module that defines its class, or None if it has none.

    For `os.environ` this is "environ".
    """
    home = _library_named(type(item).__module__)
    return _globals_by_id(home).get(id(item), (None,))[0] if home else None
