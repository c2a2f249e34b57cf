"""The record that release 1.2.0 kept of a function, to compare with the checkpoints that it wrote.

It is a digest of the code and of the plainer values that the code uses, and the function's answers
on fixed masses. Nothing here may change, and new checkpoints use `fingerprint.py`.
"""

import dis
import hashlib
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

_SCALES = np.array([1e-6, 1e-3, 0.3, 1, 1, 3, 10, 30, 1e3, 1e6])
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _is_users(module: str | None) -> bool:
    if module in sys.builtin_module_names or (module or "").startswith("c2c_hpc."):
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return not (file.startswith(_LIBRARIES) or "-packages" in file)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    for one in dis.get_instructions(code):
        yield from _instructions(one.argval) if isinstance(one.argval, types.CodeType) else [one]


def _function_parts(function: types.FunctionType) -> list[Any]:
    steps = [one for one in _instructions(function.__code__) if one.opname != "NOP"]
    by_value = (*dis.hasconst, *dis.hasname)
    code = [
        (one.opname, one.argval if one.opcode in by_value and one.opname != "KW_NAMES" else one.arg)
        for one in steps
    ]
    names = sorted({one.argval for one in steps if one.opcode in dis.hasname})
    outside = [cell.cell_contents for cell in function.__closure__ or ()]
    outside += [
        function.__globals__[name]
        for name in names
        if name in function.__globals__
        and any(one.opname == "LOAD_GLOBAL" and one.argval == name for one in steps)
    ]
    modules = [
        one for one in outside if isinstance(one, types.ModuleType) and _is_users(one.__name__)
    ]
    members = [vars(module).get(name) for module in modules for name in names]
    return [code, outside, members, function.__defaults__, function.__kwdefaults__]


def _parts(item: Any) -> list[Any] | None:
    """What it is made of, if that can matter."""
    if isinstance(item, types.FunctionType):
        return _function_parts(item) if _is_users(item.__module__) else None
    if isinstance(item, partial | types.MethodType):
        keys = ("func", "args", "keywords", "__func__", "__self__")
        return [getattr(item, key, None) for key in keys]
    if isinstance(item, list | tuple | Mapping):
        return list(item.items() if isinstance(item, Mapping) else item)
    if isinstance(item, set | frozenset):
        return sorted(item, key=repr)
    if isinstance(item, type):
        own = [one for key, one in vars(item).items() if callable(one) or not key.startswith("_")]
        return own if _is_users(item.__module__) else None
    if wrapped := getattr(item, "py_func", None) or getattr(item, "pyfunc", None):  # numba, numpy
        return [wrapped]
    return (
        [type(item), getattr(item, "__dict__", None)] if _is_users(type(item).__module__) else None
    )


def _pieces(item: Any, open_ids: tuple[int, ...] = ()) -> Iterator[bytes]:
    if isinstance(item, np.ndarray | np.generic) and not item.dtype.hasobject:
        yield f"{item.dtype} {item.shape}".encode() + item.tobytes()
    elif item is None or isinstance(item, int | float | complex | str | bytes | slice | range):
        yield ascii(item).encode()
    elif id(item) not in open_ids and (parts := _parts(item)) is not None:
        yield b"(%d" % len(parts)
        for part in parts:
            yield from _pieces(part, (*open_ids, id(item)))
    else:
        yield ascii(getattr(item, "__name__", type(item).__name__)).encode()


def released_digest(function: Callable[..., Any]) -> str:
    return hashlib.sha256(b"\0".join(_pieces(function))).hexdigest()[:16]


def fixed_masses(n_sites: int) -> np.ndarray:
    masses = -np.log(np.arange(1, len(_SCALES) * n_sites + 1) * 0.6180339887498949 % 1)
    masses = masses.reshape(-1, n_sites) * _SCALES[:, None]
    masses[4, n_sites // 2] = 100
    return np.asarray(masses)
