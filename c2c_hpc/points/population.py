"""The base classes of `cloning` and `escape`, where a seed is a population of weighted chains."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from ..analysis.blocks import Blocks
from ..analysis.convergence import trend
from ..analysis.doubts import Doubt
from ..analysis.samples import Samples
from ..config import limits
from ..config.values import whole_number
from ..diagnostics.drift import drifting
from ..expectations.pace import Pace
from ..observables.base import Observable, Tally
from ..observables.switches import SWITCHES
from ..updaters.base import Updater
from ..updaters.population import Population
from .ledger import LEDGER, Ledger
from .point import USERS_KEYS, Point
from .site_rate_values import SiteRatesValue
from .study import Study

_MEASURING_KEYS = (*USERS_KEYS, "measure_every", "longest_lag", "conditional_currents", *SWITCHES)
_WEIGHTED = (
    "the chains of a population carry weights and are copies of each other, so a plain mean over "
    "them has no meaning. Measure this in a `ness` or a `transient`."
)

PopulationSize = Annotated[int, BeforeValidator(whole_number(1, limits.POPULATION))]


@dataclass(frozen=True, kw_only=True)
class PopulationPoint(Point):
    @abstractmethod
    def population(self) -> Population:
        """The updater that weighs, copies and drops the point's chains."""

    def updaters(self) -> list[Updater]:
        return [*super().updaters(), self.population()]

    def measurements(self) -> list[Observable | Tally]:
        return [Ledger(setup=self.setup, population=self.population())]

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | self.setup.attributes() | {"weighted": True}

    @staticmethod
    def by_whole_seeds(pace: Pace, discarded_share: float) -> Pace:
        """Return a copy of `pace` in which each seed's whole run is one sample for the errors.

        The chains of a seed are copies of common ancestors, so the stretches of its run are not
        independent. If theory does not bound the relaxation time, `warmup: auto` also leaves out
        the first `discarded_share` of the run.
        """
        share = 0.0 if pace.is_trusted else discarded_share
        return replace(pace, has_lasting_memory=True, discarded_share=share)

    @staticmethod
    def drift_doubts(samples: Samples) -> list[Doubt]:
        """Warn if the weighted mean of the chains' mass or energy changes during the run."""
        # The first three totals of any population are its sweeps, its mass and its energy.
        contents = [
            one._replace(blocks=Blocks(one.blocks.sums[:, :3], one.blocks.length))
            for one in samples.histories[LEDGER]
        ]
        is_changing = trend(contents, samples.division().parts).changing.any()
        return [drifting("the mass or the energy of the chains")] if is_changing else []


class PopulationStudy(Study):
    site_rates: SiteRatesValue = None

    refused_keys: ClassVar[dict[str, str]] = dict.fromkeys(_MEASURING_KEYS, _WEIGHTED) | {
        "times": "a population runs until it is steady. Give `sweeps`."
    }

    def setup_fields(self) -> dict[str, Any]:
        return super().setup_fields() | {"site_rates": self.site_rates}
