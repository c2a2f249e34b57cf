"""Find the parameters that bring a curve closest to its data, whatever their units.

scipy does the minimising. This module gives it slopes whose steps suit each parameter, and judges
the answer. Curves and data are flat arrays here, in units of the data's errors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.optimize import leastsq

from ..errors import InputError
from ..wording import listed

# A curve as a function of its parameters. It is not finite where the model is undefined.
Curve = Callable[[np.ndarray], np.ndarray]

# scipy keeps the scales of the parameters from its start. Each new round forgets those.
_ROUNDS = 8
_CALLS_OF_A_ROUND = 400
# These reach any step that a double can hold.
_TRIES_FOR_A_STEP = 120
# Slopes are taken over steps that move the curve by about this share of an error.
_STEP = 0.01
# A search has converged if the step that remains is under this share of the residuals' length.
_REMAINING = 1e-3
# This stands for a residual that is not finite, so that scipy turns back.
_FAR = 1e150


def _slope(curve: Curve, parameters: np.ndarray, number: int, wanted: float) -> np.ndarray:
    """The derivative of `curve` by parameter `number`, from a finite difference.

    The step is chosen to move the curve by about `wanted`, since a step in proportion to the
    parameter would fail near 0. Returns 0 if no step serves.
    """
    step = 1e-6 * (abs(parameters[number]) or 1.0)
    for _ in range(_TRIES_FOR_A_STEP):
        above, below = parameters.copy(), parameters.copy()
        above[number] += step
        below[number] -= step
        change = curve(above) - curve(below)
        excess = np.nan_to_num(norm(change) / wanted, nan=np.inf)
        if 0.3 < excess < 3:
            return change / (above[number] - below[number])
        step /= np.clip(excess, 1e-3, 1e2)
    return np.zeros_like(change)


def _slopes(
    curve: Curve, data: np.ndarray, parameters: np.ndarray, most: float = np.inf
) -> np.ndarray:
    """The derivatives of `curve` by all parameters, as [datum, parameter].

    They are finite differences, over steps that move the curve by no more than `most`.
    """
    # Far from the data, a share of one error would drown in rounding.
    wanted = min(_STEP + 1e-6 * float(norm(curve(parameters) - data)), most)
    return np.transpose([_slope(curve, parameters, k, wanted) for k in range(len(parameters))])


def _search(
    curve: Curve, slopes: Curve, data: np.ndarray, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, bool]:
    """Fit `curve` to `data` with scipy. Returns the parameters, and whether they are a minimum."""

    def residuals(parameters: np.ndarray) -> np.ndarray:
        return np.fmax(np.fmin(curve(parameters) - data, _FAR), -_FAR)

    found, _, last, *_ = leastsq(
        residuals,
        start,
        Dfun=slopes,
        full_output=True,
        ftol=1e-14,
        xtol=tolerance,
        maxfev=_CALLS_OF_A_ROUND,
    )
    # `qtf` is the part of the residuals that the slopes could still remove.
    return found, bool(norm(last["qtf"]) < _REMAINING * max(float(norm(last["fvec"])), 1.0))


def _slopes_along(curve: Curve, parameters: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The derivatives of `curve` along some directions in parameter space, as [datum, axis].

    Each row of axes[axis, parameter] is one direction.
    """
    changes = [curve(parameters + step) - curve(parameters - step) for step in _STEP * axes]
    return np.transpose(changes) / (2 * _STEP)


def _unfixed(is_free: np.ndarray, parameters: np.ndarray) -> InputError:
    names = listed([f"p[{number}]" for number in np.flatnonzero(is_free)])
    return InputError(
        f"the data cannot fix {names}: the search stopped at p = {_in_words(parameters)}, where "
        "other values fit as well, or the model is not smooth. Use a model with fewer parameters, "
        "or a `start` that is closer to the answer."
    )


def _unconverged(parameters: np.ndarray, misses: np.ndarray) -> InputError:
    return InputError(
        f"the fit does not converge. It stopped at p = {_in_words(parameters)}, with a chi-square "
        f"of {misses @ misses:.3g}. Give a `start` that is closer to the answer."
    )


def _in_words(parameters: np.ndarray) -> str:
    return f"[{', '.join(f'{one:.6g}' for one in parameters)}]"


@dataclass(frozen=True)
class Minimum:
    """The best parameters, with the directions in which the data fix them."""

    parameters: np.ndarray
    # Steps of the parameters, as [axis, parameter]. Each moves the curve by one error.
    axes: np.ndarray
    # How those steps move the curve, as [datum, axis]. The columns are orthonormal.
    tangents: np.ndarray

    @classmethod
    def of(cls, curve: Curve, data: np.ndarray, start: np.ndarray) -> "Minimum":
        """Fit `curve` to `data` from `start`. Raises if it finds no minimum, or no unique one."""

        def slopes_on_the_way(parameters: np.ndarray) -> np.ndarray:
            # A curve may start out far smaller than the errors, and bend on its own scale.
            return _slopes(curve, data, parameters, 1e-3 * float(norm(curve(parameters))) or np.inf)

        found = start
        for _ in range(_ROUNDS):
            before = found
            found, _ = _search(curve, slopes_on_the_way, data, before, 1e-15)
            if not norm(curve(found) - curve(before)) > _REMAINING:
                break
        else:
            raise _unconverged(found, curve(found) - data)
        slopes = _slopes(curve, data, found)
        lengths = norm(slopes, axis=0)
        if not (is_felt := np.isfinite(lengths) & (lengths > 0)).all():
            raise _unfixed(~is_felt, found)
        tangents, strengths, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
        axes = directions / strengths[:, None] / lengths
        # Along a direction that the data do not fix, the slope is only rounding. A longer step
        # then does not move the curve as that slope says.
        is_fixed = norm(_slopes_along(curve, found, axes) - tangents, axis=0) < 0.5
        if not is_fixed.all():
            raise _unfixed(norm(directions[~is_fixed], axis=0) > 0.01, found)
        misses = curve(found) - data
        if not norm(misses @ tangents) < _REMAINING * max(float(norm(misses)), 1.0):
            raise _unconverged(found, misses)
        return cls(found, axes, tangents)

    def refitted(self, curve: Curve, data: np.ndarray) -> np.ndarray:
        """Repeat the fit from this minimum, for a slightly changed `curve` and `data`."""

        def at(steps: np.ndarray) -> np.ndarray:
            return self.parameters + steps @ self.axes

        steps, has_converged = _search(
            lambda steps: curve(at(steps)),
            lambda steps: _slopes_along(curve, at(steps), self.axes),
            data,
            np.zeros(len(self.axes)),
            1e-5,
        )
        if not has_converged:
            raise InputError(
                "the data cannot fix the parameters: the fit does not converge once they move "
                f"within their errors. It had found p = {_in_words(self.parameters)}. Use a model "
                "with fewer parameters, or measure for longer."
            )
        return at(steps)
