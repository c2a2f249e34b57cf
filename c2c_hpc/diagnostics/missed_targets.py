"""Warn if a `target_error` cannot be reached, or if the run hits its cap before reaching it."""

from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.doubts import EVERYTHING, Doubt
from ..analysis.findings import Findings
from ..wording import listed


class Precision(NamedTuple):
    """The relative error of some datasets, beside its target."""

    datasets: tuple[str, ...]
    target: float
    error: float
    # The part of the error that no length of run would shrink.
    floor: float
    # The rest of the error, over the room that the target leaves for it. If the floor is above the
    # target, the rest is compared with the whole target.
    excess: float

    @property
    def is_in_reach(self) -> bool:
        return self.floor < self.target


def vanishing_target(name: str) -> str:
    return (
        f"the target on `{name}` cannot be met where a wall, equal reservoirs or a tilt make it 0. "
        "`sweeps: auto` does not wait for it there."
    )


def missed_target_doubts(
    result: Findings, named: list[str], found: list[Precision], cap: int | None
) -> Iterator[Doubt]:
    """Yield a warning for each target error that cannot be met, or was not met by the cap.

    `named` are the datasets that `target_error` names, and `found` the errors reached. `cap` is the
    most sweeps allowed if the run has reached them, and else None.
    """
    for name in named:
        if name not in result.measured:
            yield Doubt(f"this point has no `{name}`, so its target was left out.", ())
        elif name in result.vanishing:
            yield Doubt(vanishing_target(name), ())
    too_soon = f"the cap of {cap or 0:_} sweeps came before"
    if cap and any(doubt.growth for doubt in result.doubts):
        about = tuple(name for doubt in result.doubts if doubt.growth for name in doubt.about)
        about = EVERYTHING if EVERYTHING[0] in about else about
        yield Doubt(f"{too_soon} the run was long enough, as its other warnings say.", about)
    for one in found:
        names = listed([f"`{name}`" for name in one.datasets])
        if not one.is_in_reach:
            yield Doubt(
                f"no length of run can reach the target error of {one.target:.3g}: "
                f"{result.cause_of_floors.cause} {one.floor:.2g}. The target was applied to the "
                "statistical part.",
                one.datasets,
                result.cause_of_floors.advice,
            )
        if cap and one.excess > 1:
            yield Doubt(
                f"{too_soon} the target error of {one.target:.3g}: the error of {names} is "
                f"{one.error:.3g}, from {result.attributes['independent_samples']} samples.",
                one.datasets,
                growth=max(2, 3 * one.excess**2),
            )
