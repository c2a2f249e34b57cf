"""The noise of the currents needs many windows of time, each long enough for it to settle."""

from ..analysis.doubts import Doubt

ABOUT_NOISE = ("current_noise", "uncertainty_ratio")
# A window's relative error is sqrt(6 / windows). With fewer than this it is too skewed.
ENOUGH_WINDOWS = 1000

NO_WINDOWS = Doubt(
    "too short for `current_noise`: it has not seen two windows of time.", (), growth=ENOUGH_WINDOWS
)


def short_windows(wanted: int, used: int, chains: int, sweeps: int) -> Doubt:
    """The warning for so many `chains` in all, whose `sweeps` hold too few `wanted` windows."""
    problem = (
        f"too short for `current_noise`: it needs {ENOUGH_WINDOWS} windows of {wanted:_} "
        f"sweeps, and comes from windows of {used:_}."
    )
    needed = wanted * (4 + ENOUGH_WINDOWS / chains)
    return Doubt(problem, ABOUT_NOISE, growth=max(2, 4 * needed / sweeps))
