"""What a pick of a reservoir or a sink puts on its site. Both sweep loops call this."""

import numpy as np

from .. import kernels
from .jit import lean_kernel
from .reservoir import draw


@lean_kernel
def new_masses(
    code: int, parameters: np.ndarray, rng: np.ndarray, old: np.ndarray, new: np.ndarray
) -> None:
    """Fill new[:len(old)] with the masses that a reservoir or a sink puts on its end site.

    `code` says which of the two it is, and `old` has the site's mass in each lane. The sweep loop
    then stores the new masses, and counts the difference as carried. `new` has room for
    `random.draw_uniforms`, and `rng` is the only source of random numbers that a restart repeats.
    """
    if code == kernels.RESERVOIR:
        draw(rng, parameters, new, len(old))
    elif code == kernels.SINK:
        for lane in range(len(old)):
            new[lane] = 0.0
