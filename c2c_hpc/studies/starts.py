"""Independent masses with a given mean and mean square, also beyond the critical line."""

import numpy as np

from ..theory.state import State


def draw_independent(c: np.ndarray, rng: np.ndarray, state: State) -> None:
    """Fill c[site, lane]: from equilibrium, or above h / a^2 = 2 from the gamma distribution."""
    from ..kernels.reservoir import draw_chains, sampler

    if state.h_tilde <= 2:
        draw_chains(c, rng, np.tile(sampler(state.beta, state.m), (len(c), 1)))
    else:
        generator, excess = np.random.default_rng(rng.tolist()), state.h_tilde - 1
        c[...] = generator.gamma(1 / excess, state.a * excess, c.shape)
