"""The table of a rate, the chance that a picked triplet moves, in bins of the triplet's energy.

The leading bits of the energy in single precision are the number of its bin.
"""

from functools import cache

import numpy as np

# Each doubling of the energy has 2^BIN_BITS bins of equal width.
BIN_BITS = 8
BINS = 1 << (8 + BIN_BITS)
DROPPED_BITS = 23 - BIN_BITS
# The rate is asked between these powers of two, and is constant beyond them.
_FIRST, _STOP = ((127 + power) << BIN_BITS for power in (-64, 96))


@cache
def energies() -> np.ndarray:
    """The energies at which a rate is tabulated: the centres of the table's bins."""
    bits = np.arange(_FIRST, _STOP, dtype=np.int32) << DROPPED_BITS | 1 << (DROPPED_BITS - 1)
    centres = bits.view(np.float32).astype(float)
    centres.flags.writeable = False
    return centres


def gate_limits(rates: np.ndarray) -> np.ndarray:
    """Turn the chances `rates` into a table of integer limits, one for each bin of the energy.

    A triplet moves if a random 31-bit number is at most the limit of the triplet's bin.
    """
    limits = (np.rint(rates.astype(float) * 2**31) - 1).astype(np.int32)
    return np.pad(limits, (_FIRST, BINS - _STOP), "edge")
