"""The input of `kind: cloning`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import model_validator

from ...chains.ends import End
from ...chains.own_ends import HeatEnd
from ...chains.setup import Setup
from ...config.tilts import Tilts
from ...config.values import BadValue
from ...points.driven_chain import NearSteadyState
from ...points.end_values import LeftEnds, RightEnds, pairs_of_ends
from ...points.point import Point
from ...points.population import PopulationSize, PopulationStudy
from ...points.start_values import PlantedPeaks, Starts, setups_of
from ...points.steady_ends import refuse_unsteady_ends
from ...theory.additivity import Tilt
from .point import CloningPoint

_ROUNDING = 1e-12


def _improper_states(end: End, side: str, tilt: Tilt) -> Iterator[str]:
    """Yield a text for each state of `end` that `tilt` makes impossible, such as "beta = -1".

    A tilt shifts the beta and m of a reservoir, and the beta of an end that passes only heat. The
    shifted state is impossible if its distribution of masses cannot be normalised.
    """
    sign = 1 if side == "left" else -1
    for turn in end.turns:
        state = turn.plain_state
        if not (state or isinstance(turn, HeatEnd)):
            continue
        beta = (state.beta if state else turn.numbers[0]) - sign * tilt.h
        if abs(beta) <= _ROUNDING * abs(tilt.h):
            beta = 0.0
        if beta < 0:
            yield f"beta = {beta:.6g}"
        elif state and beta == 0 and (m := state.m + sign * tilt.a) >= -_ROUNDING * abs(tilt.a):
            yield f"beta = 0 and m = {m:.6g}"


def _refuse_tilt(tilt: Tilt, left: End, right: End) -> None:
    for side, end in (("left", left), ("right", right)):
        if end.is_closed:
            raise BadValue("no current passes a wall, so there is nothing to tilt.", side)
        if end.keeps_mass and tilt.a:
            raise BadValue(
                f"no mass passes the {side} end, so only the energy can be tilted. Write `a: 0`.",
                "tilt",
            )
        for state in _improper_states(end, side, tilt):
            raise BadValue(
                f"at the tilt {tilt} the generating function is infinite. The weights turn the "
                f"{side} end into one with {state}, whose large masses outweigh their rarity. Both "
                "(beta - h, m + a) on the left and (beta + h, m - a) on the right must be states.",
                "tilt",
            )


class CloningStudy(PopulationStudy):
    chains: PopulationSize = 1024
    left: LeftEnds
    right: RightEnds
    start: Starts = (NearSteadyState(),)
    peaks: PlantedPeaks = ()
    tilt: Tilts

    @model_validator(mode="after")
    def _has_a_finite_generating_function(self) -> "CloningStudy":
        ends = pairs_of_ends(self.left, self.right)
        for pair in ends:
            for tilt in self.tilt:
                _refuse_tilt(tilt, *pair)
        refuse_unsteady_ends(self, ends, bool(self.peaks))
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right) * len(self.start) * len(self.tilt)

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        """Make a point for each size, pair of ends, start and tilt. The tilt varies fastest."""
        ends = pairs_of_ends(self.left, self.right)
        setups = setups_of(replace(setup, peaks=self.peaks), self.N, ends, self.start)
        return [
            CloningPoint(N=one.N, setups=(one,), tilt=tilt, **fields)
            for one in setups
            for tilt in self.tilt
        ]
