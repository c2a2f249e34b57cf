"""What a schedule may ask of the point that it measures."""

from typing import Protocol

from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..chains.setup import Setup
from ..expectations.pace import Pace
from ..identity import Identity
from ..observables.base import Observable, Sums, Tally
from ..updaters.base import Updater


class Subject(Protocol):
    """The part of a `Point` that a schedule uses. `points/point.py` explains each member."""

    @property
    def N(self) -> int: ...

    @property
    def seeds(self) -> int: ...

    @property
    def setup(self) -> Setup: ...

    @property
    def identity(self) -> Identity: ...

    @property
    def pace(self) -> Pace: ...

    def observables(self) -> list[Observable]: ...

    def tallies(self) -> list[Tally]: ...

    def updaters(self) -> list[Updater]: ...

    def sums(self) -> dict[str, Sums]: ...

    def conclude(self, samples: Samples, observed: Findings) -> Findings: ...


def all_measurements(point: Subject) -> list[Observable | Tally]:
    return [*point.observables(), *point.tallies()]
