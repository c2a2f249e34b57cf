"""`Estimate`: a value with its error, which is carried through calculations."""

import operator
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..errors import InputError
from .answers import as_numbers
from .doubts import title_of
from .pair_uses import REMEDY, called_by, is_unpacking, library_of, refusing_pairs, warn_of_pair
from .propagation import (
    GivenNoise,
    Noise,
    Source,
    check_linearity,
    covariance_of,
    error_of,
    noise_from,
    propagate,
    propagate_entrywise,
    rearranged,
    stacked,
)
from .rounding import concise, formatted

_MOST_INDEPENDENT = 4096
# These numpy functions compare, arrange, round or store. Existing programs rely on them to see an
# Estimate as the pair (value, error), so they still do, with a warning. Other numpy functions
# propagate the error, or are refused.
_FUNCTIONS_THAT_SEE_THE_PAIR = re.compile(
    r"(not_)?equal|less.*|greater.*|is(finite|nan|inf|close)|all|any|allclose|array_equ.*"
    r"|shape|ndim|size|transpose|swapaxes|moveaxis|reshape|ravel|squeeze|.*stack"
    r"|concatenate|append|a?round|save.*|atleast_.d|array2string"
)
_FUNCTIONS_ABOUT_STORAGE = (np.result_type, np.shares_memory, np.may_share_memory)
_COPYING = ("copy", "nan_to_num")
_IN_PLACE_REFUSAL = "an array cannot hold an Estimate. Write `x = x + estimate`, or take `.value`."
_POLYFIT_REMEDY = (
    " Without `cov` and `full`, polyfit gives an Estimate, which has a `.covariance()`. To weight "
    "the data by their errors, use `c2c_hpc.fit(lambda x, p: np.polyval(p, x), x, y, start)`."
)


def _replaced(item: Any, replace: Callable[["Estimate"], Any]) -> Any:
    if isinstance(item, Estimate):
        return replace(item)
    if type(item) in (list, tuple):
        return type(item)(_replaced(one, replace) for one in item)
    return {k: _replaced(one, replace) for k, one in item.items()} if type(item) is dict else item


def estimates_in(item: Any) -> list["Estimate"]:
    """All estimates in `item`, which may be one itself, or nested lists, tuples and dicts."""
    found: list[Estimate] = []
    _replaced(item, found.append)
    return found


def value_of(item: Any) -> Any:
    """The value of an Estimate. Anything else is returned as it is."""
    return item.value if isinstance(item, Estimate) else item


def warnings_of(estimates: Iterable["Estimate"]) -> tuple[str, ...]:
    """The warnings of all the `estimates`, each once. A result calculated from them gets these."""
    return tuple(dict.fromkeys(text for estimate in estimates for text in estimate.warnings))


def _refuse(reason: str) -> NoReturn:
    raise InputError(reason)


def _call_without_writing(function: Callable[..., Any], arguments: Any, options: Any) -> Any:
    """Call a function on copies of its array arguments, and refuse one that works in place.

    A function that wrote into its argument would leave the last resample there.
    """
    copies = [item.copy() if isinstance(item, np.ndarray) else item for item in arguments]
    result = function(*copies, **options)
    if result is None or any(
        result is copy and not np.array_equal(copy, item, equal_nan=True)
        for copy, item in zip(copies, arguments, strict=True)
        if isinstance(item, np.ndarray)
    ):
        _refuse(_IN_PLACE_REFUSAL)
    return result


def _is_for_xarray() -> bool:
    """Whether the caller is xarray, which would mistake an Estimate for (dimensions, data)."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals is globals():
        frame = frame.f_back
    return library_of(frame) == "xarray"


def _entrywise_noise(function: Any, arguments: Any, options: Any, value: Any) -> Noise | None:
    """Find how far each resample moves `value`, which `function` has computed from `arguments`.

    This is a shortcut for indexing, and for arithmetic that treats each entry of an array alone.
    Returns None if `function` is any other calculation.
    """
    if options or any(estimates_in(one) for one in arguments if not isinstance(one, Estimate)):
        return None
    if isinstance(function, np.ufunc) and function.signature is None:
        values = [_floats(one) if isinstance(one, Estimate) else one for one in arguments]
        noises = [one.noise if isinstance(one, Estimate) else {} for one in arguments]
        return propagate_entrywise(function, list(map(_unmasked, values)), noises, value)
    if function is operator.getitem and not isinstance(arguments[1], Estimate):
        estimate, index = arguments
        places = np.arange(np.size(estimate.value)).reshape(np.shape(estimate.value))
        noise = rearranged(estimate.noise, np.asarray(places[index]))
        return propagate_entrywise(np.positive, [_unmasked(value)], [noise], value)
    return None


def _floats(estimate: "Estimate") -> Any:
    return np.asanyarray(estimate.value, float)[()]


def _unmasked(value: Any) -> Any:
    return value.data if np.ma.isMaskedArray(value) else value


def calculate(
    function: Callable[..., Any], *arguments: Any, is_linear: bool = False, **options: Any
) -> Any:
    """Call `function` with the values of the estimates in its arguments, and propagate the errors.

    `is_linear` says that the function only scales, shifts or picks the entries of an estimate. The
    error can then be found even if the estimate has no resamples.
    """
    inputs = estimates_in((arguments, options))
    warnings = warnings_of(inputs)
    if not inputs or _is_for_xarray():
        _refuse(f"this container cannot carry the error of an Estimate. {REMEDY}")

    def evaluate(*values: Any) -> Any:
        remaining = iter(values)
        plain, named = _replaced((arguments, options), lambda _: next(remaining))
        return _call_without_writing(function, plain, named)

    values = [_floats(one) for one in inputs]
    value = evaluate(*values)
    if isinstance(value, tuple | list) or np.asarray(value).dtype.kind not in "biuf":
        _refuse(
            "an error is carried only into one real array. Use `derive` for a part of the result, "
            "as in `y.derive(lambda plain: function(plain)[0])`, or take `.value`."
            + _POLYFIT_REMEDY
            * (function is np.polyfit)
        )
    if np.asarray(value).dtype.kind != "f":  # an index or a count has no error
        return value
    value = value.copy() if np.ma.isMaskedArray(value) else np.array(value)[()]
    try:
        noises = [one.noise for one in inputs]
        with np.errstate(all="ignore"):
            if (noise := _entrywise_noise(function, arguments, options, value)) is None:
                noise = propagate(evaluate, values, noises)
            check_linearity(evaluate, values, noises, noise)
    except InputError as refusal:
        if not is_linear or len(inputs) > 1:
            raise
        error = np.abs(evaluate(values[0] + inputs[0].error) - value)
        return Estimate.with_noise(value, error, partial(_refuse, str(refusal)), warnings)
    return Estimate.with_noise(value, error_of(value, noise)[()], noise.copy, warnings)


def _operators(function: np.ufunc, linear: tuple[bool, bool]) -> list[Callable[..., Any]]:
    def apply(self: "Estimate", other: Any, is_reflected: bool) -> Any:
        pair = (other, self) if is_reflected else (self, other)
        if function is np.add and type(other) is tuple:  # as in ("a",) + estimate, for a table
            return (*pair[0], *pair[1])
        return calculate(function, *pair, is_linear=linear[is_reflected])

    return [lambda self, other, k=k: apply(self, other, k) for k in (False, True)]


def _ordering(name: str) -> Callable[["Estimate", Any], Any]:
    def compare(self: "Estimate", other: Any) -> Any:
        if isinstance(other, tuple) and np.size(self.value) == 1:  # so that estimates sort
            return getattr(tuple, name)(self, other)
        if isinstance(other, np.ndarray | np.generic):
            return NotImplemented
        _no_number()

    return compare


def _no_number(*_: Any) -> NoReturn:
    raise TypeError(f"an Estimate is a value with an error, and this needs a number. {REMEDY}")


class _Pair(NamedTuple):
    value: np.ndarray
    error: np.ndarray


class _OnlyOnTheClass:
    """A decorator for a method that is visible on the class, but None on an instance.

    `__array_ufunc__` needs this. numpy's functions look for it on the class. A masked array looks
    on the instance, and leaves its arithmetic to the other operand only if it finds None there.
    """

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, instance: Any, _owner: type) -> Callable[..., Any] | None:
        return self._method if instance is None else None


class _Entries:
    def __init__(self, estimate: "Estimate") -> None:
        self._estimate = estimate

    def __getitem__(self, index: Any) -> Any:
        return calculate(operator.getitem, self._estimate, index, is_linear=True)


class Estimate(_Pair):
    """A value and its standard error, which calculate through operators and numpy.

    Correlations within a point count, and other points are independent. It is also a pair: it
    unpacks, and `[0]` and `[1]` are the value and the error. So take entries with `.at[...]`, and
    the transpose with `.T`. Wherever the error could pass for data, Python warns.

    Parameters
    ----------
    value, error : array_like
        Of the same shape. One that is made by hand has independent entries.

    Attributes
    ----------
    warnings : tuple of str
        Those of the run that concern this dataset, or any that it was calculated from. The prompt
        and a notebook show how they begin. `print` and f-strings give the numbers alone.

    Examples
    --------
    >>> x = c2c_hpc.Estimate(np.array([1.0, 2.0]), np.array([0.03, 0.04]))
    >>> np.sum(x)
    3.000(50)
    >>> f"{10 * x.at[1]:.1f}"
    '20.0(4)'
    >>> value, error = x
    """

    # pandas then leaves its arithmetic with an Estimate to it.
    __pandas_priority__ = 5000

    warnings: tuple[str, ...] = ()

    @classmethod
    def with_noise(
        cls, value: Any, error: Any, load: Callable[[], GivenNoise], warnings: tuple[str, ...] = ()
    ) -> "Estimate":
        """Make an Estimate whose resamples come from `load`, which is called at their first use."""
        estimate = cls(value, error)
        vars(estimate).update(_load=load, warnings=warnings)
        return estimate

    def _load(self) -> GivenNoise:
        error = np.broadcast_to(self.error, np.shape(self.value))
        if error.size > _MOST_INDEPENDENT and error.any():
            _refuse(f"an Estimate that is made by hand can have {_MOST_INDEPENDENT} entries.")
        rows = np.diag(error.ravel()).reshape(-1, *error.shape) if error.any() else None
        return {} if rows is None else {Source(secrets.token_hex(8)): rows}

    @cached_property
    def noise(self) -> Noise:
        return noise_from(self._load())

    @property
    def at(self) -> _Entries:
        return _Entries(self)

    @property
    def T(self) -> Any:
        return calculate(np.transpose, self, is_linear=True)

    def derive(self, function: Callable[[Any], Any]) -> "Estimate":
        """Carry the errors through any function, by evaluating it again on each resample.

        Parameters
        ----------
        function : callable
            It gets the plain value, and returns a number or an array.

        Returns
        -------
        Estimate
            It has the shape that the function returns, and stays correlated with this estimate.

        Examples
        --------
        >>> from scipy.integrate import simpson
        >>> y = c2c_hpc.Estimate(np.array([0.0, 1.0, 4.0]), np.array([0.0, 0.03, 0.09]))
        >>> y.derive(lambda plain: simpson(plain, dx=1))
        2.667(50)
        """
        with refusing_pairs():
            whole = function(_floats(self).copy())
            found = calculate(lambda plain: as_numbers(value_of(function(plain))), self)
        # The function may bring in estimates of its own, whose noise counts too.
        return found + (whole - whole.value) if isinstance(whole, Estimate) else found

    def covariance(self) -> np.ndarray:
        """The covariance of the entries, from the resamples. Its diagonal is the squared error.

        It has no inverse if a point gives as many entries as it has resamples, or more.

        Returns
        -------
        ndarray
            It has the shape of the value twice.

        Examples
        --------
        >>> x = c2c_hpc.Estimate(1.0, 0.5)
        >>> c2c_hpc.stack([x, -2 * x]).covariance()
        array([[ 0.25, -0.5 ],
               [-0.5 ,  1.  ]])
        """
        return covariance_of(self.value, self.noise)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the resamples too, so that the copy can calculate without the results file."""
        load: Callable[[], Noise]
        try:
            load = self.noise.copy
        except InputError as refusal:
            load = partial(_refuse, str(refusal))
        return Estimate.with_noise, (self.value, self.error, load, self.warnings)

    def __iter__(self) -> Iterator[np.ndarray]:
        if not is_unpacking(caller := sys._getframe(1)):
            warn_of_pair(library_of(caller) or "a loop over its items")
        return super().__iter__()

    def __getitem__(self, index: Any) -> Any:
        if library := library_of(sys._getframe(1)):
            warn_of_pair(library)
        elif index not in (0, 1):
            warn_of_pair("an index without `.at`")
        return super().__getitem__(index)

    def __len__(self) -> int:
        if np.ndim(self.value) and called_by(sys._getframe(1)) is len:
            warn_of_pair("len")
        return 2

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"an Estimate has no `{name}`. Use numpy's functions on it. {REMEDY}")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        warn_of_pair("the conversion to an array")
        return np.array((self.value, self.error), dtype)

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        name = function.__name__
        if _FUNCTIONS_THAT_SEE_THE_PAIR.fullmatch(name):
            warn_of_pair(f"numpy's {name}")
            arguments, options = _replaced((arguments, options), lambda one: np.array(tuple(one)))
            return function(*arguments, **options)
        if options.get("out") is not None:
            _refuse(_IN_PLACE_REFUSAL)
        if name.endswith("_like") and arguments:  # only the shape of the first one counts
            arguments = (_replaced(arguments[0], lambda one: one.value), *arguments[1:])
            if not estimates_in((arguments, options)):
                return function(*arguments, **options)
        if function in _FUNCTIONS_ABOUT_STORAGE:
            return function(*_replaced(arguments, lambda one: one.value))
        return calculate(function, *arguments, is_linear=name in _COPYING, **options)

    @_OnlyOnTheClass
    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if ufunc is np.multiply and method == "__call__" and not options:
            return calculate(ufunc, *arguments, is_linear=True)
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return self.__array_function__(function, (), arguments, options)

    __add__, __radd__ = _operators(np.add, (True, True))
    __sub__, __rsub__ = _operators(np.subtract, (True, True))
    __mul__, __rmul__ = _operators(np.multiply, (True, True))
    __truediv__, __rtruediv__ = _operators(np.divide, (True, False))
    __pow__, __rpow__ = _operators(np.power, (False, False))
    __matmul__, __rmatmul__ = _operators(np.matmul, (False, False))
    __lt__, __le__, __gt__, __ge__ = map(_ordering, ("__lt__", "__le__", "__gt__", "__ge__"))
    __float__ = __int__ = __round__ = _no_number

    def __neg__(self) -> Any:
        return -1 * self

    def __pos__(self) -> "Estimate":
        return self

    def __abs__(self) -> Any:
        return calculate(np.abs, self)

    def _as_text(self, write: Callable[[float, float], str]) -> str:
        value, error = np.broadcast_arrays(self.value, self.error)
        is_masked = np.ma.getmaskarray(self.value)

        def text(place: Any) -> str:
            if is_masked.flat[place]:
                return "--"
            return write(float(value.flat[place]), float(error.flat[place]))

        places = np.arange(value.size).reshape(value.shape)
        return np.array2string(places, separator=", ", formatter={"all": text})

    def __str__(self) -> str:
        return self._as_text(concise)

    def __repr__(self) -> str:
        if not self.warnings:
            return str(self)
        return f"{self!s} [warning: {'; '.join(dict.fromkeys(map(title_of, self.warnings)))}]"

    def __format__(self, specification: str) -> str:
        return self._as_text(partial(formatted, specification=specification))


def _as_dict(self: Estimate) -> dict[str, np.ndarray]:
    return {"value": self.value, "error": self.error}


def _with_changes(self: Estimate, **changes: Any) -> Estimate:
    return Estimate(**_as_dict(self) | changes)


# The named tuple's own versions of these loop over it from inside a library, which would warn.
for _name, _method in (
    ("_asdict", _as_dict),
    ("_replace", _with_changes),
    ("__replace__", _with_changes),
):
    setattr(Estimate, _name, _method)


def _stacked_noise(estimates: list[Estimate]) -> Noise:
    return stacked((one.noise for one in estimates), np.size(estimates[0].value))


def stack(estimates: Iterable[Estimate]) -> Estimate:
    """Join estimates of one shape into one Estimate, along a new first axis.

    It calculates like any other: what comes from one point stays correlated.

    Parameters
    ----------
    estimates : iterable of Estimate
        A plain number or array among them counts as exact.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> currents = c2c_hpc.stack([c2c_hpc.Estimate(1.0, 0.3), c2c_hpc.Estimate(2.0, 0.4)])
    >>> currents, np.mean(currents)
    ([1.00(30), 2.00(40)], 1.50(25))
    """
    if isinstance(estimates, Estimate) or not isinstance(estimates, Iterable):
        _refuse("stack takes a list of estimates, such as [point['j_a'] for point in study].")
    parts = [_as_estimate(item) for item in estimates]
    if len(shapes := {np.shape(part.value) for part in parts}) != 1:
        found = f"the shapes {', '.join(map(str, sorted(shapes)))}" if parts else "none"
        _refuse(f"stack needs one or more estimates of one shape, and got {found}.")
    join = np.ma.stack if any(np.ma.isMaskedArray(part.value) for part in parts) else np.stack
    value = join([part.value for part in parts])
    error = np.stack([np.broadcast_to(part.error, value.shape[1:]) for part in parts])
    return Estimate.with_noise(value, error, partial(_stacked_noise, parts), warnings_of(parts))


def _as_estimate(item: Any) -> Estimate:
    if isinstance(item, Estimate):
        return item
    if estimates_in(item):
        return stack(item)
    if isinstance(item, tuple) or (exact := np.asarray(item)).dtype.kind not in "biuf":
        _refuse(
            f"stack takes estimates and exact numbers, not {type(item).__name__}. For a value and "
            "its error, write c2c_hpc.Estimate(value, error)."
        )
    return Estimate(exact, np.zeros(exact.shape))
