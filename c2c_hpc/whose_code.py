"""Tell the user's own code from this package and from installed libraries, by its file."""

import os
import sysconfig
from functools import cache

_PACKAGE = os.path.dirname(os.path.abspath(__file__)) + os.sep
_LIBRARIES = tuple(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib"))
_INSTALLED = ("/site-packages/", "/dist-packages/")


def is_ours(file: str) -> bool:
    return file.startswith(_PACKAGE)


@cache
def is_library(file: str) -> bool:
    """Whether the file belongs to Python or to an installed package other than this one."""
    is_installed = file.startswith((*_LIBRARIES, "<frozen")) or any(
        one in file for one in _INSTALLED
    )
    return is_installed and not is_ours(file)


def is_users(file: str) -> bool:
    """Whether `file` is the user's own code. A notebook's cell and code from `exec` count too."""
    return not is_ours(file) and not is_library(file)
