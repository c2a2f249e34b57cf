"""The counts of chains in which a peak has passed `escape_mass`, from which a lifetime follows."""

from typing import NamedTuple

import numpy as np

# In units of `escape_mass`: the masses for which the chains that fell back from above are counted.
LEVELS = 2 ** (np.arange(13) / 4)
# The least chance that the lower bound on the lifetime holds.
CONFIDENCE = 0.95


class PassageMeans(NamedTuple):
    """How many chains have escaped and how long they waited, as totals or as means per chain.

    A chain escapes when one of its masses first passes `escape_mass`, after time 0.
    """

    started_above: np.ndarray
    escapes: np.ndarray
    # The sweeps until a chain escaped, or until now if it has not.
    at_risk: np.ndarray
    # `escapes` and `at_risk`, counted only up to half of the time.
    early_escapes: np.ndarray
    early_at_risk: np.ndarray
    # For each of the `LEVELS`, the chains that have been above it, and those that then fell back.
    reached: np.ndarray
    fell_back: np.ndarray

    def late_lifetime(self) -> float:
        """Estimate the mean time until a chain escapes, from the second half of the run.

        This is the time that the chains spent waiting, divided by the number of escapes. That
        number counts as at least 1, so that the result is finite.
        """
        escapes = max(float(self.escapes - self.early_escapes), 1)
        return float(self.at_risk - self.early_at_risk) / escapes

    @classmethod
    def of(cls, means: np.ndarray) -> "PassageMeans":
        """Split the columns of means[resample, entry] into the named fields."""
        singles, by_level = np.split(means, [-2 * len(LEVELS)], axis=1)
        return cls(*singles.T, *np.split(by_level, 2, axis=1))


def lower_bound(waits: np.ndarray, seeds: int) -> float:
    """A lower bound on the mean time until a chain escapes (its lifetime), with 95% confidence.

    `waits` holds, for each bin of chains, the mean wait for an escape or for the end of the run.

    No wait has a mean above the lifetime tau. So by Markov's inequality the product of n
    independent waits exceeds 20 tau^n in at most one run of 20, whatever their distribution.
    """
    independent = min(len(waits), seeds)  # the bins of a lone seed share its picks
    if not independent or not waits.all():
        return 0.0
    return float(np.exp(np.log(waits).mean()) * (1 - CONFIDENCE) ** (1 / independent))
