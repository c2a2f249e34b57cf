"""Masses to start from: independent ones, also beyond the critical line, and exact totals."""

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


def totals_of(c: np.ndarray) -> np.ndarray:
    """[(mass, energy), group, lane]"""
    return np.array([c.sum(axis=1), np.einsum("gsl,gsl->gl", c, c)])


def with_totals(c: np.ndarray, a: float, h_tilde: float) -> np.ndarray:
    """Raise each chain of c[site, lane] to the power that gives it h / a^2, and scale it to a."""
    logs = np.log(np.maximum(c / c.max(axis=0), 1e-300))
    log_power, step = np.zeros(c.shape[1]), 8.0
    for _ in range(56):
        shaped = np.exp(np.exp(log_power) * logs)
        shaped /= shaped.mean(axis=0)
        log_power += np.where((shaped**2).mean(axis=0) < h_tilde, step, -step)
        step /= 2
    return np.asarray(a * shaped)


def condensate_beside(background: np.ndarray, h_tilde: float) -> np.ndarray:
    """The mass that gives each chain this h / a^2 when it joins background[site, lane]."""
    share = h_tilde / (len(background) + 1)
    mass, energy = background.sum(axis=0), (background**2).sum(axis=0)
    root = np.sqrt(np.maximum(share * mass**2 - (1 - share) * energy, 0))
    return np.asarray((share * mass + root) / (1 - share))
