"""Rates for long_times.yaml: the chance that a triplet of this energy moves."""

import numpy as np

# Nine in ten triplets of the critical background at a = 1 lie below this, and always move.
FREE = 15.0


def power(p):
    return lambda energy: np.minimum(1, (FREE / energy) ** p)


power_half, power_1, power_2, power_3 = map(power, (0.5, 1, 2, 3))


def exponential(energy):
    return np.minimum(1, np.exp(1 - energy / FREE))
