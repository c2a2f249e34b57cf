"""The public functions of a state, such as `densities`. Given estimates, they return estimates."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from .analysis.estimate import calculate, estimates_in
from .errors import InputError
from .theory import equation_of_state, onsager


def _carrying_errors(function: Callable[..., Any], returns_pair: bool) -> Callable[..., Any]:
    def part(index: int, *arguments: Any, **options: Any) -> Any:
        return function(*arguments, **options)[index]

    @wraps(function)
    def public(*arguments: Any, **options: Any) -> Any:
        if not estimates_in((arguments, options)):
            return function(*arguments, **options)
        try:
            if returns_pair:
                return tuple(calculate(partial(part, k), *arguments, **options) for k in (0, 1))
            return calculate(function, *arguments, **options)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{error}, also within the errors of the estimates. To leave those out, take "
                "`.value`."
            ) from None

    public.__module__ = __name__  # where pickle finds it
    return public


densities = _carrying_errors(equation_of_state.densities, returns_pair=True)
potentials = _carrying_errors(equation_of_state.potentials, returns_pair=True)
susceptibility = _carrying_errors(equation_of_state.susceptibility, returns_pair=False)
onsager_matrix = _carrying_errors(onsager.onsager_matrix, returns_pair=False)
