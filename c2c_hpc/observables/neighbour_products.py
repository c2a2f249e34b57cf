"""The products c_i c_(i+1) of neighbouring masses, as `measure: {name: neighbour_products}`."""

import numpy as np


def per_chain(c: np.ndarray) -> np.ndarray:
    return c[:, :-1] * c[:, 1:]
