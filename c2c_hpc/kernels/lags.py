"""The lags at which correlations in time are measured: 0 to 7 samples, then four per doubling."""

import numpy as np

SLOTS = 8
# The earlier slots of a level hold lags that the level below has already.
FIRST_NEW_SLOT = SLOTS // 2


def level_count(longest: int) -> int:
    return max(1, (longest // FIRST_NEW_SLOT).bit_length())


def lags_up_to(longest: int) -> np.ndarray:
    lags = [
        back << level
        for level in range(level_count(longest))
        for back in range(FIRST_NEW_SLOT if level else 0, SLOTS)
    ]
    return np.array([lag for lag in lags if lag <= longest])
