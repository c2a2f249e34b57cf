"""What cloning and splitting keep for each chain, and the totals that they add up.

Both methods weigh the chains of a seed, which form their population. The first three totals are the
same for both: the sweeps, and the sweeps times the weighted means of a chain's whole mass and
energy. This module does not need numba.
"""

from typing import Any, NamedTuple

# The columns of lineage[chain] in cloning. EXPONENT is the tilt times what the chain had carried
# when it was last weighed. OLDER and NEWER each have two columns, for the mass and the energy that
# its ancestors had carried at the last two marks.
LOG_WEIGHT, EXPONENT, OLDER, NEWER, CLONING_COLUMNS = 0, 1, 2, 4, 6
# The columns of lineage[chain] in splitting: its weight, the sweeps since its ancestors were last
# in the basin, and the highest level that they have reached since.
WEIGHT, AWAY, REACHED, SPLITTING_COLUMNS = range(4)
# The levels of splitting. Level 0 holds the chains that have escaped, and wait to start again.
LEVELS = 128


class CloningTotals(NamedTuple):
    sweeps: Any
    mass: Any
    energy: Any
    # The growth of the logarithm of the mean weight.
    growth: Any
    # What the ancestors of the present chains have carried, as a weighted mean.
    carried_a: Any
    carried_h: Any
    # The variance that the logarithms of the weights have gained among the chains.
    spread: Any


class SplittingTotals(NamedTuple):
    sweeps: Any
    mass: Any
    energy: Any
    # The weight that has not escaped, summed over the sweeps, and the weight that has escaped.
    at_risk: Any
    escaped: Any
    # The escaped weight, times the sweeps since its ancestors were last in the basin.
    climbing: Any
    # These two are summed over the sweeps: the chains' mean time since the basin, and the sum of
    # their squared shares of the weight.
    time_away: Any
    concentration: Any
