"""Warn if `current_noise` rests on too few windows of time, or on too short ones.

The noise is found from the variance of the mass and the energy that a chain carries in a window.
"""

from ..analysis.doubts import Doubt

ABOUT_NOISE = ("current_noise", "uncertainty_ratio")
# A window's relative error is sqrt(6 / windows). With fewer than this it is too skewed.
ENOUGH_WINDOWS = 1000

NO_WINDOWS = Doubt(
    "too short for `current_noise`: it has not seen two windows of time.", (), growth=ENOUGH_WINDOWS
)


def short_windows(wanted: int, used: int, chains: int, sweeps: int) -> Doubt:
    """The warning that a run is too short to measure the currents' noise over `wanted` sweeps.

    The noise was measured over windows of only `used` sweeps. `chains` counts the chains of all
    seeds, and `sweeps` is the length of the run.
    """
    problem = (
        f"too short for `current_noise`: it needs {ENOUGH_WINDOWS} windows of {wanted:_} "
        f"sweeps, and comes from windows of {used:_}."
    )
    needed = wanted * (4 + ENOUGH_WINDOWS / chains)
    return Doubt(problem, ABOUT_NOISE, growth=max(2, 4 * needed / sweeps))
