"""From the text that a user gives to a path on disk."""

import os
import re
from pathlib import Path

from .errors import InputError

_VARIABLE = re.compile(r"\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})", re.ASCII)


def on_disk(text: str) -> str:
    """The file name whose bytes are `text` in UTF-8, and so the same in every locale."""
    return os.fsdecode(text.encode(errors="surrogateescape"))


def as_text(name: str | Path) -> str:
    """A file's `name` as readable text, decoded as UTF-8. This is the inverse of `on_disk`."""
    return os.fsencode(name).decode(errors="replace")


def _expand(text: str) -> Path:
    def value(match: re.Match[str]) -> str:
        name = match[2] or match[3]
        if found := match[1] or os.environ.get(name):
            return found
        raise InputError(
            f"the variable {name} in the path {text} is not set. Set it, or write $$ for a dollar."
        )

    expanded = os.path.expanduser(_VARIABLE.sub(value, text))
    if re.match(r"~[\w.-]*(/|$)", expanded):
        raise InputError(f"the path {text} names a home folder that does not exist.")
    return Path(expanded)


def user_path(given: str | os.PathLike[str]) -> Path:
    """The path `given`, with ~, $NAME and ${NAME} expanded.

    It is left as written if it exists only in that form.
    """
    text = os.fspath(given)
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        text = on_disk(text.encode(errors="replace").decode())
    if "\0" in text:
        raise InputError(f"the path {text!r} holds a null character.")
    try:
        expanded = _expand(text)
    except InputError:
        if os.path.exists(text):
            return Path(text)
        raise
    return Path(text) if os.path.exists(text) and not os.path.exists(expanded) else expanded
