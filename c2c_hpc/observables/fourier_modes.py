"""The longest waves of the masses and the energies, as `correlate: {name: fourier_modes}`."""

import numpy as np

WAVES = 4


def per_chain(c: np.ndarray) -> np.ndarray:
    """The amplitudes of the four longest waves, with the wave numbers 2 pi (1, 2, 3, 4) / N.

    The shape is [chain, wave, (cosine, sine), (mass, energy)].
    """
    n_sites = c.shape[1]
    angles = 2 * np.pi / n_sites * np.outer(np.arange(1, WAVES + 1), np.arange(n_sites))
    waves = np.sqrt(2 / n_sites) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return np.stack([np.einsum("cs,wps->cwp", field, waves) for field in (c, c * c)], axis=-1)
