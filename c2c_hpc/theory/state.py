"""One equilibrium state, in both sets of variables."""

from dataclasses import dataclass, field
from typing import Any

from .equation_of_state import densities, potentials


@dataclass(frozen=True)
class State:
    beta: float
    m: float
    a: float
    h: float
    # The two variables that the user gave, in which the state is shown.
    form: tuple[str, ...] = field(default=("beta", "m"), compare=False)

    @classmethod
    def from_potentials(cls, beta: float, m: float) -> "State":
        a, h = densities(beta, m)
        return cls(beta, m, float(a), float(h))

    @classmethod
    def from_densities(cls, a: float, h_tilde: float) -> "State":
        beta, m = potentials(1.0, h_tilde)
        return cls(float(beta) / a**2, float(m) / a, a, h_tilde * a * a)

    @property
    def h_tilde(self) -> float:
        if self.beta == 0:
            return 2.0
        ratio = self.h / self.a**2
        return min(ratio, 2.0) if self.beta > 0 else ratio

    @property
    def fingerprint(self) -> str:
        """A text that identifies the state, the same in whichever variables it was given."""
        return f"a={self.a:.9e} h_tilde={self.h_tilde:.10f}"

    def _variables(self) -> dict[str, float]:
        values = {name: getattr(self, name) for name in ("beta", "m", "a", "h", "h_tilde")}
        return values | ({"T": 1 / self.beta, "mu": self.m / self.beta} if "T" in self.form else {})

    def attributes(self, suffix: str = "") -> dict[str, Any]:
        """The state's variables for the results, with `suffix` added to each name.

        The entry `typed` lists the variables in which the user gave the state.
        """
        values = {name + suffix: value for name, value in self._variables().items()}
        return values | {"typed": [name + suffix for name in self.form]}

    def __str__(self) -> str:
        return f"({', '.join(f'{name}={self._variables()[name]:.10g}' for name in self.form)})"
