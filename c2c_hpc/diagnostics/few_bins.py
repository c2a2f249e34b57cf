"""Warn of errors that rest on too few independent samples to be reliable."""

import math
from collections.abc import Iterator

from ..analysis.blocks import ENOUGH_BINS, ENOUGH_STATES
from ..analysis.covariance import ABOUT_PAIRS
from ..analysis.doubts import Doubt
from ..analysis.samples import Samples
from .few_samples import sample_doubts


def bin_doubts(samples: Samples, bins: int) -> Iterator[Doubt]:
    """Warn if the errors of a steady run rest on too few `bins`, or on correlated ones."""
    if not samples.division().independent:
        problem = "its time blocks are correlated, so the errors may be too small."
    elif bins < ENOUGH_BINS:
        problem = f"they rest on only {bins} independent samples."
    else:
        return
    problem = f"too short for its errors: {problem}"
    if math.isinf(samples.correlation_time) and len(samples.lengths) < ENOUGH_BINS:
        yield Doubt(problem, remedy={"seeds": ENOUGH_BINS})
    else:
        advice = (
            f"`seeds: {ENOUGH_BINS}` would do too." if len(samples.lengths) < ENOUGH_BINS else ""
        )
        yield Doubt(problem, advice=advice, growth=2 * ENOUGH_BINS / max(bins, 1))


def seed_doubts(seeds: int, chains: int) -> list[Doubt]:
    """Warn of too few `seeds` or `chains`, for a result whose independent samples are the seeds."""
    if seeds >= ENOUGH_BINS:
        return sample_doubts(seeds * chains)
    cause = f"they rest on only {seeds} seeds."
    if seeds == 1:
        cause = (
            "they come from the chains of one seed, which share their sequence of sites, so they "
            "may be too small."
        )
    enough = max(ENOUGH_BINS, -(-ENOUGH_STATES // chains))
    return [Doubt(f"too short for its errors: {cause}", remedy={"seeds": enough})]


def covariance_of_one_seed(blocks: int) -> Doubt:
    problem = f"too short for its errors: those of C rest on only {blocks} time blocks."
    return Doubt(problem, ABOUT_PAIRS, remedy={"seeds": ENOUGH_BINS})
