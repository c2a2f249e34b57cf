"""The ends that change several sites: a bath that exchanges only heat, and a user's rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import kernels
from ..errors import RuleFailure
from ..user_code.rule import Rule
from .ends import End


@dataclass(frozen=True)
class HeatEnd(End):
    """A heat bath, which redraws the two outermost masses but keeps their sum.

    Its beta is `numbers[0]`.
    """

    @classmethod
    def at_beta(cls, beta: float) -> "HeatEnd":
        return cls("heat", kernels.HEAT, keeps_mass=True, numbers=(beta + 0.0,))

    @property
    def fingerprint(self) -> str:
        """A text that identifies this bath by its beta.

        Beta is rounded to twelve digits, so that `T: 3` and its `beta` name the same end.
        """
        return f"heat beta={self.numbers[0]:.12g}"

    @property
    def label(self) -> str:
        return f"heat at beta={self.numbers[0]:.6g}"

    def attributes(self, side: str) -> dict[str, Any]:
        return {side: self.name, f"beta_{side}": self.numbers[0]}


@dataclass(frozen=True, kw_only=True)
class RuleEnd(End):
    """An end that calls a user's function, its `rule`, on the three outermost masses."""

    rule: Rule

    @classmethod
    def of(cls, rule: Rule) -> "RuleEnd":
        return cls("rule", kernels.RULE, rule=rule)

    @property
    def fingerprint(self) -> str:
        """A text that identifies this end by the name of the user's function, and not by its code.

        A run with an edited function thus finds the old saved work and refuses to continue it,
        instead of starting a new point.
        """
        return f"rule {self.rule.name}"

    @property
    def label(self) -> str:
        return self.fingerprint

    @property
    def mass_flow(self) -> tuple[bool, bool]:
        return self.rule.gives_mass, self.rule.takes_mass

    def attributes(self, side: str) -> dict[str, Any]:
        return {side: self.name, f"rule_{side}": self.rule.name}

    def parameters(self) -> np.ndarray:
        """The address of the rule's machine code, which a double holds exactly."""
        return np.array([self.rule.address], float)

    def raise_any_failure(self, record: np.ndarray) -> None:
        """Raise RuleFailure if `record` shows that the rule has given an impossible mass."""
        if not record[kernels.FAILED]:
            return
        given = record[kernels.GIVEN :][: kernels.RULE_SITES + kernels.RULE_UNIFORMS]
        masses, uniforms = np.split(given, [kernels.RULE_SITES])
        raise RuleFailure(
            f"{self.rule.label} was given c = {masses.tolist()} and u = {uniforms.tolist()}. It "
            f"{self.rule.outcome(masses, uniforms)}. It must leave each mass a number from 0 to "
            f"{kernels.LARGEST_RULED_MASS:g}."
        )
