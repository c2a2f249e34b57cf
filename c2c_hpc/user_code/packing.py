"""Pickle a function with its code, so that lambdas, closures and notebook classes reach ranks."""

import functools
import io
import marshal
import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

import cloudpickle

from .libraries import global_name

_CACHED = type(functools.cache(print))


def _cached_again(parameters: dict[str, Any], function: Callable[..., Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, _CACHED):  # its own pickle is a name, which another rank may lack
            return _cached_again, (item.cache_parameters(), item.__wrapped__)
        if isinstance(item, CodeType):  # cloudpickle drops its file, which says whose code it is
            return marshal.loads, (marshal.dumps(item),)
        if isinstance(item, functools.cached_property):  # in Python 3.11 it holds a lock
            return functools.cached_property, (item.func,), {"attrname": item.attrname}
        if not callable(item) and (name := global_name(item)):
            return getattr, (sys.modules[type(item).__module__], name)
        recipe = super().reducer_override(item)
        if isinstance(item, type) and recipe is not NotImplemented and len(recipe) > 2:
            # With its tracking number, a copy made in this process would overwrite the class.
            maker, (*arguments, _tracking_number, extra), *rest = recipe
            return maker, (*arguments, None, extra), *rest
        return recipe


def packed(function: Callable[..., Any]) -> bytes:
    _Pickler(file := io.BytesIO()).dump(function)
    return file.getvalue()
