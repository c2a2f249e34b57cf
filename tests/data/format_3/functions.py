"""What the stored run of format 3 measures, and its rate. Its checkpoints know this code."""

import numpy as np


def cubes(c):
    return c**3


def slow(energy):
    return np.minimum(1, 6 / energy)
