"""`c2c_hpc.fit`: fit a user's model to estimates, and repeat the fit on each resample."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from ..errors import InputError
from .answers import as_numbers
from .estimate import Estimate, calculate, estimates_in, stack, value_of
from .minimising import Curve, Minimum
from .noisy_weights import widened
from .pair_uses import refusing_pairs
from .propagation import Noise, rearranged

Model = Callable[[Any, np.ndarray], Any]


def _prepared(x: Any, convert: Callable[[Estimate], Any] = lambda estimate: estimate) -> Any:
    """A copy of the fit's variable `x`, with its lists as arrays of floats or stacked estimates.

    A tuple or a dict of several variables stays one. Other objects are left as they are.
    """
    if isinstance(x, Estimate):
        return convert(x)
    if isinstance(x, np.ndarray | np.number | int | float | range):
        array = np.array(x, subok=True)
        # Integers would overflow in a power, and refuse a negative one.
        return (array.astype(float) if array.dtype.kind in "iuf" else array)[()]
    if type(x) is dict:
        return {name: _prepared(one, convert) for name, one in x.items()}
    if type(x) not in (list, tuple):
        return x
    parts = [_prepared(one, convert) for one in x]
    shapes = {np.shape(value_of(one)) if _is_numeric(one) else None for one in parts}
    if shapes == {()} or (type(x) is list and len(shapes) == 1 and None not in shapes):
        return stack(parts) if estimates_in(parts) else stack(parts).value
    return type(x)(parts)


def _is_numeric(item: Any) -> bool:
    return isinstance(item, Estimate | np.ndarray | np.number)


def _answer(model: Model, x: Any, parameters: np.ndarray) -> np.ndarray:
    """Call `model` and return its answer as floats. It gets copies, which it may overwrite."""
    with refusing_pairs():
        answer = model(_prepared(x), parameters.copy())
        if isinstance(answer, Estimate):
            raise InputError(
                "the model brings in an Estimate, whose error the fit would miss. Hand it over "
                "in x, as in `fit(model, (sizes, estimate), y, start)`, or take its `.value`."
            )
        return as_numbers(answer)


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `c2c_hpc.fit`. Call it with any x for the fitted curve, as an Estimate.

    Attributes
    ----------
    parameters : Estimate
        The best parameters. They stay correlated with the data, and inherit their warnings.
    chi_square : float
        The sum of the squared residuals, each in units of its datum's error.
    expected_chi_square : float
        The mean chi-square of a right model, given the correlations of the data. For independent
        data it is their number minus that of the parameters. It takes the errors as exact: those
        from eight bins make `chi_square` up to a fifth larger on average.
    model : callable
        The function that was fitted.

    Examples
    --------
    >>> y = c2c_hpc.Estimate(np.array([1.0, 3.0]), np.array([0.3, 0.4]))
    >>> line = c2c_hpc.fit(lambda x, p: p[0] + p[1] * x, [0, 1], y, start=[0, 0])
    >>> line(0.5), line([0, 1])
    (2.00(25), [1.00(30), 3.00(40)])
    """

    parameters: Estimate
    chi_square: float
    expected_chi_square: float
    model: Model

    def __call__(self, x: Any) -> Estimate:
        return calculate(lambda x, p: _answer(self.model, x, p), _prepared(x), self.parameters)

    def __repr__(self) -> str:
        # Rounding would else show where a fit passes through all its data.
        found, expected = round(self.chi_square, 9), round(self.expected_chi_square, 9)
        return f"<Fit: p = {self.parameters!r}, chi-square {found:.3g}, expected {expected:.3g}>"

    def __getstate__(self) -> dict[str, Any]:
        # A plain pickle cannot hold a lambda.
        return vars(self) | {"model": cloudpickle.dumps(self.model)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, model=pickle.loads(state["model"]))


class _Data:
    """The data of a fit: the entries of `y` that are not masked, as flat arrays."""

    def __init__(self, y: Any) -> None:
        if not estimates_in(y):
            raise InputError(
                "y must be an Estimate or a list of them, since a fit needs errors. For numbers "
                "of your own, write c2c_hpc.Estimate(values, errors)."
            )
        y = y if isinstance(y, Estimate) else stack(y)
        self.shape, self.warnings = np.shape(y.value), y.warnings
        self.places = np.flatnonzero(~np.ma.getmaskarray(y.value))
        self.value, self.error = self.picked(y.value), self.picked(y.error)
        leave_out = "Leave such entries out of x and y. An Estimate takes `.at[...]` for that."
        self.require(
            np.isfinite(self.value + self.error), "y or its error is not finite", leave_out
        )
        self.require(self.error > 0, "y has no error to weight it by", leave_out)
        self.noise = rearranged(y.noise, self.places)

    def picked(self, array: Any) -> np.ndarray:
        """The fitted entries of `array`, which has the shape of y. Masked ones become NaN."""
        filled = np.asarray(np.ma.filled(array, np.nan), float)
        if filled.shape != self.shape:
            filled = np.broadcast_to(filled, self.shape)
        return filled.ravel()[self.places]

    def require(self, is_sound: np.ndarray, problem: str, remedy: str) -> None:
        if len(bad := self.places[~is_sound]):
            where = list(map(int, np.unravel_index(bad[0], self.shape or (1,))))
            more = f" and {len(bad) - 1} more" * (len(bad) > 1)
            raise InputError(f"{problem} at {where}{more}. {remedy}")

    def with_noise(self, noise: Noise) -> Estimate:
        return Estimate.with_noise(self.value, self.error, noise.copy, self.warnings)

    def predicted(self, model: Model, x: Any, parameters: np.ndarray) -> np.ndarray:
        """The model's value for each datum. A single number stands for all of them."""
        answer = _answer(model, x, parameters)
        if answer.shape not in (self.shape, ()):
            raise InputError(
                f"the model returns the shape {answer.shape}, but y has the shape {self.shape}."
            )
        return self.picked(answer)

    def curve(self, model: Model, x: Any) -> Curve:
        """Make a function that takes the parameters, and returns model(x, parameters) / error.

        The error is that of each datum. The function returns NaN where the model is undefined.
        """

        def curve(parameters: np.ndarray) -> np.ndarray:
            try:
                return self.predicted(model, x, parameters) / self.error
            except (ArithmeticError, ValueError):
                return np.full(len(self.error), np.nan)

        return curve


def _checked_start(start: Any, count_of_data: int) -> np.ndarray:
    try:
        array = np.array(_prepared(start, value_of), float, ndmin=1)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"start must list one finite number for each parameter, not {start!r}.")
    if len(array) > count_of_data:
        raise InputError(
            f"the data cannot fix the parameters: start has {len(array)}, and y only "
            f"{count_of_data} to fit."
        )
    return array


def _what_stays(data: _Data, misses: Noise, tangents: np.ndarray) -> tuple[float, np.ndarray]:
    """The expected chi-square, and the share of each datum's noise that stays in its residual.

    `misses` is the noise of data - model at fixed parameters. The fit absorbs the part of it along
    `tangents`, the directions in which the parameters move the curve. The rest adds up to the
    expected chi-square (Bruno and Sommer).
    """
    expected, shares = 0.0, np.zeros(len(data.error))
    for source, (places, rows) in misses.items():
        scaled = rows / data.error[places]
        taken_up = scaled @ tangents[places]
        expected += np.sum(scaled**2) - np.sum(taken_up**2)
        if source in data.noise:
            own = data.noise[source].at(places) / data.error[places]
            shares[places] += np.sum(own * (scaled - taken_up @ tangents[places].T), axis=0)
    return expected, shares


def fit(model: Model, x: Any, y: Any, start: Any) -> Fit:
    """Fit a model to estimates, by least squares with the weights 1 / error².

    The fit is repeated on each resample, so its errors count the correlations within a point.
    They also allow for the noise of the weights, which makes them up to half as large again if the
    data have eight bins. They assume that the model is right, and do not grow with the chi-square.

    Parameters
    ----------
    model : callable
        ``model(x, p)`` gets plain values and the array of parameters. It returns an array of the
        shape of y, or one number for all entries.
    x : array_like or Estimate, or a tuple or dict of those
        The model gets lists and integers as arrays of floats. The errors of an Estimate pass into
        the result but not into the weights, so they should be small beside the range of x.
    y : Estimate or list of Estimate
        The data, of any shape. Masked entries are left out.
    start : array_like
        A guess of each parameter. The fit finds the minimum that lies downhill from there.

    Returns
    -------
    Fit
        It has `parameters`, `chi_square` and `expected_chi_square`, and can be called with any x.

    Raises
    ------
    InputError
        If the fit does not converge, if the data cannot fix its parameters, or if a datum is not
        finite or has no error.

    Examples
    --------
    >>> y = c2c_hpc.Estimate(np.array([0.101, 0.0497, 0.0251]), np.array([1e-3, 5e-4, 2.5e-4]))
    >>> fit = c2c_hpc.fit(lambda x, p: p[0] * x ** p[1], [20, 40, 80], y, start=[1, -1])
    >>> fit
    <Fit: p = [2.038(78), -1.004(10)], chi-square 1.13, expected 1>
    >>> fit.parameters.at[1], fit(320)
    (-1.004(10), 0.00621(14))
    """
    if not callable(model):
        raise InputError(f"the model must be a function of (x, p), not {type(model).__name__}.")
    data, x = _Data(y), _prepared(x)
    start, plain_x = _checked_start(start, len(data.value)), _prepared(x, value_of)
    with np.errstate(all="ignore"):
        try:
            is_finite = np.isfinite(data.predicted(model, plain_x, start))
        except (TypeError, IndexError) as error:
            error.add_note(
                "`fit` calls model(x, p), where p is one array as long as `start`, here "
                f"{len(start)}."
            )
            raise
        data.require(is_finite, "the model is not finite", "Check x, or give another `start`.")
        best = Minimum.of(data.curve(model, plain_x), data.value / data.error, start)

        def at_best(x: Any) -> np.ndarray:
            return data.predicted(model, x, best.parameters)

        def refitted(x: Any, values: np.ndarray) -> np.ndarray:
            return best.refitted(data.curve(model, x), values / data.error)

        curve = calculate(at_best, x) if estimates_in(x) else at_best(x)
        misses = data.with_noise(data.noise) - curve
        expected, kept_shares = _what_stays(data, misses.noise, best.tangents)
        noise = widened(data.noise, data.error, kept_shares)
        parameters = calculate(refitted, x, data.with_noise(noise))
    chi_square = np.sum((misses.value / data.error) ** 2)
    return Fit(parameters, float(chi_square), max(float(expected), 0.0), model)
