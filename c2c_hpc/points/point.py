"""A point of a study: its chains, its measurements, its schedule, and how it makes its results."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..chains.setup import Setup
from ..chains.site_rates import in_words
from ..config.values import BadValue
from ..expectations.pace import Pace
from ..identity import Identity
from ..observables.base import Observable, Sums, Tally
from ..observables.in_time import Correlated
from ..observables.own import DEFAULT_STRIDE, Own
from ..observables.switches import switched_on
from ..observables.users import UsersFunctions
from ..schedules.base import Schedule
from ..theory.state import State
from ..updaters.base import Updater
from ..updaters.switches import updater_settings, updaters_of
from ..user_code.measurement import Measurement

# The keys of the input that take functions. A point has a field of each name.
USERS_KEYS = (Own.key, Correlated.key)
# The states and the words that tell a point from every other of its kind and size, and the
# settings of its kind that cannot change once it has saved work. All go by their keys in the input.
Description = tuple[dict[str, State], dict[str, str], dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Point(ABC):
    """One set of parameters of a study, such as one pair of ends at one size.

    Each seed of a point is one task. A kind of study must define `kind` and `measurements`. The
    other methods have defaults.
    """

    study: str
    index: int = 0
    base_seed: int
    seeds: int
    N: int
    # The sets of chains that one task advances. Only the gradient method has two.
    setups: tuple[Setup, ...]
    schedule: Schedule
    # The user's own functions, and the keys of `SWITCHES` that are turned on, with their values.
    measure: tuple[Measurement, ...] = ()
    correlate: tuple[Measurement, ...] = ()
    measure_every: int = DEFAULT_STRIDE
    longest_lag: int = 0
    switches: Mapping[str, bool | str] = field(default_factory=dict)
    # Whether its study also has this point with the other dynamics, and so with the same key.
    shares_key: bool = False

    kind: ClassVar[str]
    # The single numbers among its results that the log and the report show first.
    headlines: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def measurements(self) -> list[Observable | Tally]:
        """What this kind of study always measures."""

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        """Make the point's results from its `samples`, such as those that combine observables.

        `observed` holds the results that each observable has given alone.
        """
        return observed

    def add_theory(self, result: Findings) -> None:  # noqa: B027
        """Add theory's values for the point to `result`. They do not affect when a run stops."""

    def updaters(self) -> list[Updater]:
        """The updaters that change the point's chains between sweeps, in the order they act."""
        return updaters_of(self.setup)

    def describe(self) -> Description:
        """What identifies the point, and the settings that cannot change once it has saved work.

        Returns three dicts by input key: the point's states, texts for its other ends and starts
        (such as a sink), and the settings. By default, the settings are the fields that the
        subclass adds to `Point`.
        """
        return self.setup.states, self.setup.words, self._own_fields()

    def _own_fields(self) -> dict[str, Any]:
        shared = {one.name for one in fields(Point)}
        return {one.name: getattr(self, one.name) for one in fields(self) if one.name not in shared}

    @property
    def pace(self) -> Pace:
        """How slowly the point's chains relax, which decides the warm-up and the length of bins."""
        return self.schedule.pace(self.setup)

    def attributes(self) -> dict[str, Any]:
        """The point's input parameters, as the attributes that results.h5 records."""
        found = self.identity.attributes() | {"seeds": self.seeds} | self.schedule.attributes()
        if self.setup.rate:
            found["rate"] = self.setup.rate.name
        options = updater_settings(self.setup)
        if type(self).describe is Point.describe:  # the tables know the other kinds' keys by name
            options |= self._own_fields()
        if options:
            found["options"] = ", ".join(f"{key} {value}" for key, value in options.items())
        return found

    @property
    def setup(self) -> Setup:
        return self.setups[0]

    @property
    def dynamics(self) -> str:
        return self.setup.dynamics

    @property
    def name(self) -> str:
        return f"{self.study}/{self.index:04d}"

    @cached_property
    def identity(self) -> Identity:
        states, words, settings = self.describe()
        setup, warmup = self.setup, self.schedule.warmup
        common = {"base_seed": self.base_seed, "dynamics": setup.dynamics, "chains": setup.chains}
        common["warmup"] = "auto" if warmup is None else warmup
        settings |= self.switches
        settings |= updater_settings(setup)
        for key in (key for key in USERS_KEYS if getattr(self, key)):
            names = ", ".join(one.name for one in getattr(self, key))
            settings |= {key: names, "measure_every": self.measure_every}
        if self.correlate:
            settings |= {"longest_lag": self.longest_lag}
        if setup.rate:
            words |= {"rate": setup.rate.fingerprint}
        if setup.pick_rates is not None:
            words |= {"site_rates": in_words(setup.pick_rates)}
        return Identity(self.kind, self.N, states, words, common | settings)

    @property
    def key(self) -> str:
        """The name of the folder that holds the point's checkpoints."""
        return self.identity.key

    def observables(self) -> list[Observable]:
        """The point's measurements that look at the chains between sweeps.

        This leaves out each `Tally`, a measurement that runs inside the compiled loop of moves. The
        user's functions come first, because only they may fail.
        """
        place: dict[str, Any] = {"setup": self.setup, "sampling": self.schedule.sampling}
        own = (one for one in self.measurements() if isinstance(one, Observable))
        found = [replace(one, sampling=self.schedule.sampling) for one in own]
        if self.correlate:
            lags: dict[str, Any] = {"stride": self.measure_every, "longest_lag": self.longest_lag}
            found.insert(0, Correlated(measurements=self.correlate, **lags, **place))
        if self.measure:
            found.insert(0, Own(stride=self.measure_every, measurements=self.measure, **place))
        return found + [switched_on(*switch)(**place) for switch in self.switches.items()]

    def tallies(self) -> list[Tally]:
        return [one for one in self.measurements() if isinstance(one, Tally)]

    def sums(self) -> dict[str, Sums]:
        """The layout of each set of sums that a task of this point accumulates, by name."""
        found = {name: sums for one in self.tallies() for name, sums in one.sums().items()}
        return found | {one.name: one.sums() for one in self.observables()}


def fitted(point: Point) -> Point:
    """A copy of `point` whose schedule is adapted to its size and to its updaters' period."""
    return replace(point, schedule=point.schedule.fitted_to(point))


def check(point: Point) -> None:
    """Raise BadValue if the parts of a point do not go together."""
    point.schedule.check(point)
    if any(one.copies_chains for one in point.updaters()):
        for keeper in (*point.observables(), *point.updaters()):
            if keeper.chain_axes() is None:
                raise BadValue(
                    f"an updater of this study copies chains, but what `{type(keeper).__name__}` "
                    "remembers of a chain cannot follow its copy. Turn one of the two off."
                )


def users_of(point: Point) -> list[UsersFunctions]:
    """The measurements of `point` that call functions written by the user."""
    if not (point.measure or point.correlate):
        return []
    return [one for one in point.observables() if isinstance(one, UsersFunctions)]
