"""Check that a task's masses and sums are possible, whenever they are saved or loaded."""

from collections.abc import Mapping

import numpy as np

from ..chains.starts import totals_of
from ..errors import PointFailure

# Each move rounds the totals by about 1e-16, at random.
_TOLERANCE, _TOLERANCE_PER_SWEEP = 1e-9, 1e-16


class BrokenChain(PointFailure):
    """A task's masses have become impossible."""


def flaw(arrays: Mapping[str, np.ndarray], totals: np.ndarray | None, swept: int) -> str | None:
    """Say what is impossible in a checkpoint's `arrays`, or return None.

    `totals` are the mass and the energy that each closed chain must still have, up to the rounding
    of `swept` sweeps.
    """
    c = arrays["c"]
    if not np.isfinite(c.max()):
        return "a mass is not a finite number"
    if c.min() < 0:
        return f"a mass is negative, {c.min():.3g}"
    for name, array in arrays.items():
        if array.dtype.kind == "f" and not np.isfinite(array.sum()):
            return f"its sums `{name}` are not finite"
    if totals is not None:
        allowed = (_TOLERANCE + _TOLERANCE_PER_SWEEP * swept) * totals + np.finfo(float).tiny
        moved = (np.abs(totals_of(c) - totals) > allowed).any(axis=(1, 2))
        if moved.any():
            return f"a closed chain has not kept its {'mass' if moved[0] else 'energy'}"
    return None


def likely_cause(arrays: Mapping[str, np.ndarray], totals: np.ndarray | None, swept: int) -> str:
    """Advice for the user after `flaw` has found a problem: its likely cause, and what to do."""
    if flaw({"c": arrays["c"]}, totals, swept):
        return (
            "If it fails at the same place again, the fault is the program's: please report it "
            "with the input. If not, suspect the node's memory."
        )
    return (
        "The masses are sound, so a measurement has overflowed. If it is your own function, "
        "rescale it. If not, please report this with the input."
    )
