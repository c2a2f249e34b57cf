"""A digest of a function's code and of every value that it can reach.

An object is taken apart as `pickle` would take it apart. So no list of types is needed, and what
cannot be pickled is known, and is named.
"""

import hashlib
import importlib
import os
import types
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, MutableSequence, MutableSet
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..whose_code import is_users
from .bytecode import OUTER, Body, Import, Reference
from .libraries import global_name, is_in_library, is_users_module, library_named

_ATOMS = (type(None), bool, int, float, complex, str, bytes, type(...), type(NotImplemented))
# Through these, code reaches values by names that are known only when it runs.
_READING_BY_NAME = (eval, exec, globals, __import__, importlib.import_module, os.getenv)
# Entries that only describe a function or a class.
_DESCRIPTIONS = {"__doc__", "__module__", "__name__", "__qualname__", "__annotations__"}
_DESCRIPTIONS |= {"__annotate__", "__annotate_func__", "__type_params__", "_abc_impl"}
# The items of a larger container get no paths of their own.
_MOST_NAMED_ITEMS = 64
_MOST_ITEMS = 5_000_000
_HEAP_TYPE = 1 << 9
_MISSING = "<missing>"


def _is_under(path: str, others: Iterable[str]) -> bool:
    return any(path == one or path.startswith((f"{one}.", f"{one}[")) for one in others)


@dataclass
class Fingerprint:
    """Values go by their paths from the function, such as `settings.threshold`."""

    digests: dict[str, bytes] = field(default_factory=dict)
    # The paths of what could not be taken apart.
    opaque: list[str] = field(default_factory=list)
    # The paths of objects, classes and whole modules, which release 1.2.0 did not always look into.
    objects: list[str] = field(default_factory=list)
    # The versions of the libraries whose objects were taken apart. Others may do that differently.
    libraries: dict[str, str] = field(default_factory=dict)

    def digest(self, without: Iterable[str] = ()) -> str:
        kept = (one for path, one in self.digests.items() if not _is_under(path, without))
        return hashlib.sha256(b"".join(kept)).hexdigest()[:16]

    def differences(self, other: "Fingerprint") -> list[str]:
        """The outermost paths whose values differ."""
        found: list[str] = []
        for path in self.digests | other.digests:
            if self.digests.get(path) != other.digests.get(path) and not _is_under(path, found):
                found.append(path)
        return found


def _python_function_of(compiled: Any) -> Any:
    """Of numba's objects, whose pickles differ from one process to the next."""
    builder = getattr(compiled, "_dispatcher", None) or getattr(
        compiled, "gufunc_builder", compiled
    )
    return getattr(builder, "py_func", None) or getattr(compiled, "_pyfunc", None)


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


class _Walk:
    def __init__(self) -> None:
        import cloudpickle

        self.found = Fingerprint()
        self._reducers = cloudpickle.Pickler.dispatch_table
        self._hashes: dict[str, Any] = {}
        # What is being taken apart, and the user's own things that have been. The items are kept,
        # so that no other object can get their ids.
        self._open: dict[int, Any] = {}
        self._seen: dict[int, tuple[Any, str]] = {}
        self._is_flat, self._count = False, 0
        # The words that a call might use as keywords.
        self._keywords: set[str] = set()
        self._parameters: list[tuple[str, tuple[str, ...]]] = []

    def finish(self) -> Fingerprint:
        for path, names in self._parameters:  # such a name matters if some call may use it
            self._write(path, ascii([name in self._keywords and name for name in names]))
        self.found.digests = {path: one.digest() for path, one in self._hashes.items()}
        return self.found

    def _write(self, path: str, text: str, data: Any = b"") -> None:
        digest = self._hashes.get(path) or self._hashes.setdefault(path, hashlib.sha256())
        digest.update(text.encode() + b"\0")
        digest.update(data)

    def _give_up(self, path: str) -> None:
        self._write(path, "opaque")
        if not _is_under(path, self.found.opaque):
            self.found.opaque.append(path)

    def _note_object(self, path: str, kind: type | None = None) -> None:
        if not _is_under(path, self.found.objects):
            self.found.objects.append(path)
        package = kind and library_named(kind.__module__.partition(".")[0])
        if package and (version := vars(package).get("__version__")):
            self.found.libraries[package.__name__] = str(version)

    @contextmanager
    def _flat_if(self, condition: bool) -> Iterator[None]:
        before, self._is_flat = self._is_flat, self._is_flat or condition
        try:
            yield
        finally:
            self._is_flat = before

    def add(self, path: str, item: Any) -> None:
        self._count += 1
        if type(item) in _ATOMS:
            self._write(path, hex(item) if type(item) is int else ascii(item))
        elif id(item) in self._seen:
            self._write(path, f"the same as {self._seen[id(item)][1]}")
        elif id(item) in self._open:
            self._write(path, f"the enclosing {[*self._open][::-1].index(id(item))}")
        elif self._count > _MOST_ITEMS or any(item is one for one in _READING_BY_NAME):
            self._give_up(path)
        else:
            self._open[id(item)] = item
            try:
                self._take_apart(path, item)
            except Exception:  # pickle refuses it, or it is nested too deeply
                self._give_up(path)
            finally:
                del self._open[id(item)]

    def _take_apart(self, path: str, item: Any) -> None:
        kind = type(item)
        if kind in (tuple, list):
            self._add_items(path, item)
        elif kind is dict:
            self._add_entries(path, item)
        elif isinstance(item, set | frozenset):
            self._add_set(path, item)
        elif kind is np.ndarray and not item.dtype.hasobject:
            self._write(path, f"{item.dtype} {item.shape}", item.tobytes())
        elif isinstance(item, np.dtype):
            self._write(path, repr(item))
        elif kind is types.FunctionType:
            self._add_function(path, item)
        elif isinstance(item, types.ModuleType):
            self._add_module(path, item)
        elif isinstance(item, type):
            self._add_class(path, item)
        elif isinstance(item, property | cached_property):  # their pickles hold the docstring
            self.add(path, getattr(item, "fget", None) or getattr(item, "func", None))
        elif kind.__module__.startswith("numba.") and (plain := _python_function_of(item)):
            self._note_object(path)
            self.add(path, plain)
        else:
            self._add_object(path, item)

    def _add_items(self, path: str, items: list[Any] | tuple[Any, ...]) -> None:
        self._write(path, f"{type(items).__name__} of {len(items)}")
        self._keywords.update(item for item in items if type(item) is str)
        with self._flat_if(len(items) > _MOST_NAMED_ITEMS):
            for index, item in enumerate(items):
                is_named = not self._is_flat and type(item) not in _ATOMS
                self.add(f"{path}[{index}]" if is_named else path, item)

    def _add_entries(self, path: str, entries: Mapping[Any, Any]) -> None:
        self._write(path, "dict")
        is_by_name = all(type(key) is str for key in entries)
        self._keywords.update(entries if is_by_name else ())
        with self._flat_if(len(entries) > _MOST_NAMED_ITEMS or not is_by_name):
            for key, item in list(entries.items()):
                if not (is_by_name and key in _DESCRIPTIONS):
                    inner = path if self._is_flat else _joined(path, key)
                    self.add(inner, key)
                    self.add(inner, item)
        self._write(path, "end")

    def _add_set(self, path: str, members: Any) -> None:
        """Their order differs from one process to the next."""
        found = [fingerprint_of(member) for member in members]
        self._write(path, ascii(sorted(one.digest() for one in found)))
        self.add(path, getattr(members, "__dict__", None))
        if any(one.opaque for one in found):
            self._give_up(path)

    def _add_class(self, path: str, kind: type) -> None:
        if not kind.__flags__ & _HEAP_TYPE or is_in_library(kind, kind.__qualname__):
            self._write(path, kind.__qualname__)
            return
        self._seen[id(kind)] = kind, path
        self._note_object(path)
        for base in kind.__bases__:
            self.add(path, base)
        for name, member in sorted(vars(kind).items()):
            # Python and its libraries keep their own records under such names.
            is_record = name.startswith("__") and name.endswith("__") and not callable(member)
            is_slot = isinstance(member, types.MemberDescriptorType | types.GetSetDescriptorType)
            if not (is_record or is_slot):
                self._add_entries(path, {name: member})

    def _add_module(self, path: str, module: types.ModuleType) -> None:
        if not is_users_module(module):
            self._write(path, module.__name__)
            return
        self._seen[id(module)] = module, path
        self._note_object(path)
        for name, member in sorted(vars(module).items()):
            if not name.startswith("__") or name == "__getattr__":
                self._add_entries(path, {name: member})

    def _add_member(self, path: str, item: Any, attributes: tuple[str, ...]) -> None:
        """Of a module, only what the code takes from it counts."""
        is_librarys = False
        for name in attributes:
            if not isinstance(item, types.ModuleType):
                break
            is_librarys = not is_users_module(item)
            path, item = _joined(path, name), getattr(item, name, _MISSING)
        if is_librarys and isinstance(item, MutableMapping | MutableSequence | MutableSet):
            self._give_up(path)  # as sys.argv, which belongs to the process
        else:
            self.add(path, item)

    def _add_reference(self, path: str, function: Any, reference: Reference) -> None:
        scope, name, attributes = reference
        if scope == OUTER:
            item = _content(function.__closure__[function.__code__.co_freevars.index(name)])
        else:
            item = function.__globals__.get(name, function.__builtins__.get(name, _MISSING))
        self._add_member(_joined(path, name), item, attributes)

    def _add_import(self, path: str, function: Any, body: Body, statement: Import) -> None:
        name, members, level = statement
        path = _joined(path, name)
        module = __import__(name, function.__globals__, None, members or (), level)
        if is_users_module(module):
            self.add(path, module)
            return
        for operation, member in body.steps:
            if operation in ("LOAD_ATTR", "IMPORT_FROM") and member in vars(module):
                self._add_member(path, module, (member,))

    def _add_function(self, path: str, function: types.FunctionType) -> None:
        code = function.__code__
        if is_in_library(function, function.__qualname__):
            self._write(path, f"{function.__module__.partition('.')[0]} {function.__qualname__}")
            return
        self._seen[id(function)] = function, path
        if is_users(code.co_filename):
            body = Body(code)
            with self._flat_if(True):
                for operation, argument in body.steps:
                    self._write(path, operation)
                    self.add(path, argument)
            for reference in body.references:
                self._add_reference(path, function, reference)
            for statement in body.imports:
                self._add_import(path, function, body, statement)
            count = code.co_argcount + code.co_kwonlyargcount
            self._parameters += [(path, code.co_varnames[:count])] if path else []
        else:  # a library has made it, around the values in its closure
            self._write(path, code.co_qualname)
            self._note_object(path)
            cells = map(_content, function.__closure__ or ())
            self._add_entries(path, dict(zip(code.co_freevars, cells, strict=True)))
        self._add_defaults(path, function)
        if vars(function):
            self._note_object(path)
            self._add_entries(path, vars(function))

    def _add_defaults(self, path: str, function: types.FunctionType) -> None:
        code, defaults = function.__code__, function.__defaults__ or ()
        names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        for name, item in (
            *zip(names, defaults, strict=True),
            *(function.__kwdefaults__ or {}).items(),
        ):
            self.add(_joined(path, name), item)

    def _add_object(self, path: str, item: Any) -> None:
        kind = type(item)
        if name := global_name(item):
            self._write(path, name)
            if isinstance(item, MutableMapping):  # as os.environ
                self._give_up(path)
            return
        reducer = self._reducers.get(kind)
        recipe = reducer(item) if reducer else item.__reduce_ex__(4)
        if isinstance(recipe, str) and is_in_library(item, recipe):
            self._write(path, recipe)
            return
        if not isinstance(item, np.generic | slice | range):
            self._note_object(path, kind)
        if isinstance(recipe, str):  # pickle would only name it, as it does a cached function
            self.add(path, item.__wrapped__)
            self._add_entries(
                path, {k: v for k, v in vars(item).items() if k != "cache_parameters"}
            )
            return
        padded: list[Any] = [*recipe, None, None, None]
        maker, arguments, state, items, entries = padded[:5]
        if not library_named(kind.__module__):  # a user's class may leave things out of its pickle
            self._seen[id(item)] = item, path
            state = _attributes_of(item)
        for part in (maker, *arguments, list(items or ()), dict(entries or ())):
            self.add(path, part)
        for part in state if type(state) is tuple else [state]:
            self.add(path, part)


def _attributes_of(item: Any) -> dict[str, Any]:
    """Those in its dict, and those in its slots."""
    state: Any = object.__getstate__(item)
    in_dict, in_slots = state if isinstance(state, tuple) else (state, None)
    return (in_dict or {}) | (in_slots or {})


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # the variable is not set yet
        return _MISSING


def fingerprint_of(item: Any) -> Fingerprint:
    walk = _Walk()
    walk.add("", item)
    return walk.finish()
