"""Tell whether a user's function is still the one that began a sum.

Its code is compared, with all the values and helpers that it refers to, and so are its answers on
fixed masses. Comments, layout and the names of locals do not count. Bytecode differs between
versions of Python, so across those only the answers do.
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

Signature = dict[str, Any]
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


def _answers(function: Callable[..., Any], n_sites: int) -> list[list[float]]:
    """For each of some chains, a weighted sum of the answer and of its size."""
    masses = -np.log(np.arange(1, len(_SCALES) * n_sites + 1) * 0.6180339887498949 % 1)
    masses = masses.reshape(-1, n_sites) * _SCALES[:, None]
    masses[4, n_sites // 2] = 100
    try:
        with np.errstate(all="ignore"):
            found = np.real(function(masses)).astype(float).reshape(len(masses), -1)
            terms = np.clip(np.nan_to_num(found), -1e290, 1e290) * (
                2 + np.cos(np.arange(found.shape[1]))
            )
    except Exception:  # it need not take such masses
        return []
    return [terms.sum(axis=1).tolist(), np.abs(terms).sum(axis=1).tolist()]


def signature_of(function: Callable[..., Any], n_sites: int) -> Signature:
    code = hashlib.sha256(b"\0".join(_pieces(function))).hexdigest()[:16]
    return {
        "python": list(sys.version_info[:2]),
        "code": code,
        "answers": _answers(function, n_sites),
    }


def is_same(before: Signature, now: Signature) -> bool:
    if before["python"] == now["python"] and before["code"] != now["code"]:
        return False
    old, new = np.array(before["answers"]), np.array(now["answers"])
    # Another CPU may round otherwise.
    return old.shape == new.shape and (
        not old.size or bool((np.abs(old - new) <= 1e-6 * old[1]).all())
    )
