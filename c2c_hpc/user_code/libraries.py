"""Tell a user's modules and objects from those of an installed library."""

import os
import sys
from functools import cache
from types import ModuleType
from typing import Any

from ..whose_code import is_users


def is_users_module(module: ModuleType | None) -> bool:
    """None stands for a module that is not imported here, as that of a pickled class."""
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
    """Each global is kept, so that no other object can get its id."""
    return {id(item): (name, item) for name, item in vars(module).items()}


def global_name(item: Any) -> str | None:
    """The name of an object that its class's own library holds, such as `os.environ`."""
    home = _library_named(type(item).__module__)
    return _globals_by_id(home).get(id(item), (None,))[0] if home else None
