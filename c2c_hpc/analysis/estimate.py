"""A value and its error travel together, also through a calculation."""

import operator
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..errors import InputError
from .propagation import Noise, Source, error_of, propagate
from .rounding import concise

_REFUSING = ContextVar("refusing", default=False)
_MOST_INDEPENDENT = 4096
# These compare, arrange, round or store, and see the pair (value, error).
_OF_PAIRS = re.compile(
    r"(not_)?equal|less.*|greater.*|is(finite|nan|inf|close|complexobj|realobj)|all|any|allclose"
    r"|array_equ.*|shape|ndim|size|transpose|swapaxes|moveaxis|reshape|ravel|squeeze|.*stack"
    r"|concatenate|append|copy|a?round|save.*|atleast_.d|.*_like|result_type|array2string"
    r"|nan_to_num"
)


@contextmanager
def refusing_pairs() -> Iterator[None]:
    """For a user's function, where numpy would take a list of estimates for a table."""
    token = _REFUSING.set(True)
    try:
        yield
    finally:
        _REFUSING.reset(token)


def _replaced(item: Any, replace: Callable[["Estimate"], Any]) -> Any:
    if isinstance(item, Estimate):
        return replace(item)
    if type(item) in (list, tuple):
        return type(item)(_replaced(one, replace) for one in item)
    return {k: _replaced(one, replace) for k, one in item.items()} if type(item) is dict else item


def _refuse(reason: str) -> NoReturn:
    raise InputError(reason)


def _calculate(
    function: Callable[..., Any], *arguments: Any, is_linear: bool = False, **options: Any
) -> Any:
    """`is_linear` says that it only scales, shifts or picks the entries of an estimate."""
    inputs: list[Estimate] = []
    _replaced((arguments, options), inputs.append)

    def evaluate(*values: Any) -> Any:
        remaining = iter(values)
        plain, named = _replaced((arguments, options), lambda _: next(remaining))
        return function(*plain, **named)

    values = [np.asarray(one.value, float)[()] for one in inputs]
    value = evaluate(*values)
    if isinstance(value, tuple | list) or np.asarray(value).dtype.kind not in "biuf":
        raise InputError("an error is carried only into one real array. Use `derive` for a part.")
    if np.asarray(value).dtype.kind != "f":  # an index or a count has no error
        return value
    value = np.asarray(value)[()]
    try:
        noise = propagate(evaluate, values, [one.noise for one in inputs])
    except InputError as refusal:
        if not is_linear or len(inputs) > 1:
            raise
        error = np.abs(evaluate(values[0] + inputs[0].error) - value)
        return Estimate.with_noise(value, error, partial(_refuse, str(refusal)))
    return Estimate.with_noise(value, error_of(value, noise)[()], noise.copy)


def _operators(function: np.ufunc, linear: tuple[bool, bool]) -> list[Callable[..., Any]]:
    def apply(self: "Estimate", other: Any, is_reflected: bool) -> Any:
        pair = (other, self) if is_reflected else (self, other)
        if function is np.add and type(other) is tuple:  # as in ("a",) + estimate, for a table
            return (*pair[0], *pair[1])
        return _calculate(function, *pair, is_linear=linear[is_reflected])

    return [lambda self, other, k=k: apply(self, other, k) for k in (False, True)]


class _Pair(NamedTuple):
    value: np.ndarray
    error: np.ndarray


class _Entries(NamedTuple):
    estimate: "Estimate"

    def __getitem__(self, index: Any) -> Any:
        return _calculate(operator.getitem, self.estimate, index, is_linear=True)


class Estimate(_Pair):
    """A value and its standard error, which calculate through operators and numpy.

    Correlations within a point count, and other points are independent. It is also a pair: it
    unpacks, and `[0]` and `[1]` are the value and the error. So take entries with `.at[...]`, and
    the transpose with `.T`.

    Parameters
    ----------
    value, error : array_like
        Of the same shape. One that is made by hand has independent entries.

    Examples
    --------
    >>> x = c2c_hpc.Estimate(np.array([1.0, 2.0]), np.array([0.03, 0.04]))
    >>> np.sum(x)
    3.000(50)
    >>> 10 * x.at[1]
    20.00(40)
    >>> value, error = x
    """

    __pandas_priority__ = 5000

    @classmethod
    def with_noise(cls, value: Any, error: Any, load: Callable[[], Noise]) -> "Estimate":
        """`load` is called when it is first calculated with."""
        estimate = cls(value, error)
        vars(estimate)["_load"] = load
        return estimate

    def _load(self) -> Noise:
        error = np.broadcast_to(self.error, np.shape(self.value))
        if error.size > _MOST_INDEPENDENT and error.any():
            _refuse(f"an Estimate that is made by hand can have {_MOST_INDEPENDENT} entries.")
        rows = np.diag(error.ravel()).reshape(-1, *error.shape) if error.any() else None
        return {} if rows is None else {Source(secrets.token_hex(8)): rows}

    @cached_property
    def noise(self) -> Noise:
        return self._load()

    @property
    def at(self) -> _Entries:
        return _Entries(self)

    @property
    def T(self) -> Any:
        return _calculate(np.transpose, self, is_linear=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """With its noise, so that it calculates where the results are not."""
        load: Callable[[], Noise]
        try:
            load = self.noise.copy
        except InputError as refusal:
            load = partial(_refuse, str(refusal))
        return Estimate.with_noise, (*self, load)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if _REFUSING.get():
            _refuse("the function puts an Estimate into an array, as if it were two numbers.")
        return np.array(tuple(self), dtype)

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        if _OF_PAIRS.fullmatch(function.__name__):
            arguments, options = _replaced((arguments, options), lambda one: np.array(tuple(one)))
            return function(*arguments, **options)
        if options.get("out") is not None:
            _refuse("an array cannot hold an Estimate. Write `x = x + estimate`.")
        return _calculate(function, *arguments, **options)

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if ufunc is np.multiply and method == "__call__" and not options:
            return _calculate(ufunc, *arguments, is_linear=True)
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return self.__array_function__(function, (), arguments, options)

    __add__, __radd__ = _operators(np.add, (True, True))
    __sub__, __rsub__ = _operators(np.subtract, (True, True))
    __mul__, __rmul__ = _operators(np.multiply, (True, True))
    __truediv__, __rtruediv__ = _operators(np.divide, (True, False))
    __pow__, __rpow__ = _operators(np.power, (False, False))
    __matmul__, __rmatmul__ = _operators(np.matmul, (False, False))

    def __neg__(self) -> Any:
        return -1 * self

    def __pos__(self) -> "Estimate":
        return self

    def __abs__(self) -> Any:
        return _calculate(np.abs, self)

    def __repr__(self) -> str:
        value, error = np.broadcast_arrays(self.value, self.error)

        def text(place: Any) -> str:
            return concise(float(value.flat[place]), float(error.flat[place]))

        places = np.arange(value.size).reshape(value.shape)
        return np.array2string(places, separator=", ", formatter={"all": text})
