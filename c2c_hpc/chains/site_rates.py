"""Site rates: for each site, the chance that a pick of it is carried out and not skipped."""

import hashlib
from dataclasses import dataclass

import numpy as np

_MOST_NAMED = 4


@dataclass(frozen=True)
class SiteRates:
    """The `sites` whose picks act only by chance, and those chances, their `rates`.

    Sites are Python indices: 0 is the first and -1 the last.
    """

    sites: tuple[int, ...]
    rates: tuple[float, ...]

    def on(self, n_sites: int) -> np.ndarray:
        """The rates of all sites of a chain of this length."""
        found = np.ones(n_sites)
        found[list(self.sites)] = self.rates
        return found


def in_words(rates: np.ndarray) -> str:
    """A text that identifies the site `rates`, the same however the input gave them."""
    if len(slow := np.flatnonzero(rates < 1)) > _MOST_NAMED:
        return f"digest {hashlib.sha256(rates.astype('<f8').tobytes()).hexdigest()[:16]}"
    return " and ".join(f"{rates[site].item()!r} on site {site + 1}" for site in slow)


def bond_rates(rates: np.ndarray, is_ring: bool) -> np.ndarray:
    """For each site with a right neighbour, how often in a sweep a move joins those two."""
    if is_ring:
        return np.asarray(rates + np.roll(rates, -1))
    of_triplets = np.pad(rates[1:-1], 1)
    return np.asarray(of_triplets[:-1] + of_triplets[1:])
