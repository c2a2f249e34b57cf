"""A digest of a function's source, without its comments, its docstrings and its layout."""

import ast
import hashlib
import inspect
import linecache
from collections.abc import Callable
from numbers import Number
from typing import Any


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _digest(nodes: list[Any], more: str = "") -> str:
    whole = ast.Module(nodes, [])
    for node in ast.walk(whole):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [one for one in body if not _is_docstring(one)]
    return hashlib.sha256((ast.unparse(whole) + more).encode()).hexdigest()[:16]


def digest_of_file(text: bytes, name: str) -> str:
    """A hash of the source `text`, without its imports and the functions `name` does not use.

    So adding another function to the file changes nothing.
    """
    statements = [
        one for one in ast.parse(text).body if not isinstance(one, ast.Import | ast.ImportFrom)
    ]
    used, count = {name}, 0
    while count < len(used):
        count = len(used)
        kept = [
            one for one in statements if not isinstance(one, ast.FunctionDef) or one.name in used
        ]
        used |= {node.id for one in kept for node in ast.walk(one) if isinstance(node, ast.Name)}
    return _digest(kept)


def digest_of_definition(function: Callable[..., Any]) -> str | None:
    """A hash of the source of a function's `def` or `lambda`, or None if Python cannot find it.

    The hash also covers the numbers that the function gets from default arguments, global variables
    and enclosing functions.
    """
    function = inspect.unwrap(function)
    code, outside = function.__code__, inspect.getclosurevars(function)
    values = [*outside.nonlocals.values(), *(one for _, one in sorted(outside.globals.items()))]
    numbers = str(
        [str(one) for one in (*values, *(function.__defaults__ or ())) if isinstance(one, Number)]
    )
    linecache.checkcache(code.co_filename)
    found = [
        node
        for node in ast.walk(ast.parse("".join(linecache.getlines(code.co_filename))))
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
    ]
    return _digest(found, numbers) if found else None
