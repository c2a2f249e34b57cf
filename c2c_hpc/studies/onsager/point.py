"""What the three methods of `kind: onsager` share."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...analysis.resampling import Arrays
from ...analysis.response import in_paper_basis
from ...chains.setup import Setup
from ...expectations.pace import AT_ONCE
from ...points.biases import L_HEADLINES
from ...points.point import Description, Point
from ...theory.equation_of_state import symmetric_matrix
from ...theory.state import State
from ...theory.transport import derived_quantities


@dataclass(frozen=True, kw_only=True)
class OnsagerPoint(Point):
    at: State

    kind = "onsager"
    headlines = L_HEADLINES
    method: ClassVar[str]
    smallest_N: ClassVar[int] = 3
    # Used for keys that the input leaves out.
    defaults: ClassVar[dict[str, Any]] = {}
    takes_a_rate: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def setups_for(cls, shared: Setup, at: State) -> tuple[Setup, ...]:
        """The set-ups of the chains that one task needs to measure L at the state `at`.

        `shared` gives their size, their number and their dynamics.
        """

    def describe(self) -> Description:
        return {"at": self.at}, {}, {"method": self.method}

    def quantities(self, local: np.ndarray) -> Arrays:
        """Compute L and what follows from it, such as S and ZT, from the matrix `local`.

        `local` is the Onsager matrix for the variables x and x^2 in place of c and c^2, where x =
        (c - a) / sigma and sigma is the spread of the masses.
        """
        L = in_paper_basis(local, self.at)
        return {"L": L, "L_local": local} | derived_quantities(L, self.at.beta, self.at.m)


@dataclass(frozen=True, kw_only=True)
class EquilibriumPoint(OnsagerPoint):
    """A point whose method draws its samples afresh from equilibrium, and so needs no warm-up."""

    pace = AT_ONCE

    @classmethod
    def setups_for(cls, shared: Setup, at: State) -> tuple[Setup, ...]:
        return (replace(shared, needs_all_lanes=True),)

    def local_products(self, products: np.ndarray) -> np.ndarray:
        """Arrange products of two currents as symmetric 2 x 2 matrices, without units.

        The last axis of `products` is (aa, ah, hh), where a stands for the current of c, and h for
        that of (c - a)^2. Masses are rescaled by their spread, sigma.
        """
        sigma = self.at.a * np.sqrt(self.at.h_tilde - 1)
        return symmetric_matrix(*(products[..., k] / sigma ** (k + 2) for k in range(3)))
