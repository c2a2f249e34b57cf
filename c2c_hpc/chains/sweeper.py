"""Choose the compiled sweep loop for a set of chains, and hand it their arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..kernels import ANYWHERE, LANES
from ..kernels.arrays import aligned_zeros
from .accuracy import TIE_MARGIN
from .ends import EndCodes
from .setup import Setup

# A chain has fallen back when its largest mass is below this share of `escape_mass`.
_FALLEN_BACK = 0.5


class LoopSums(NamedTuple):
    """The sums that the sweep loop fills as it runs. `observables/flow.py` says what they hold."""

    # The loop samples the profile where this number, counted on, is a multiple of the stride.
    first_sweep: int
    profile_stride: int
    profile: np.ndarray
    flux: np.ndarray


# For sweeps that are not measured. The loop still adds to this `flux`, which nothing reads.
NO_SUMS = LoopSums(0, 0, np.zeros(0), np.zeros(5))


class Sweeper:
    """The compiled sweep loop that suits `setup` and the number of `lanes`, with its work space."""

    def __init__(self, setup: Setup, lanes: int) -> None:
        from ..kernels import all_lanes, profiles, rounds
        from ..kernels.move import arc_threshold

        assert setup.rate is None or setup.rate.limits is not None
        self._chains, self._rates = setup.chains, setup.rate.limits if setup.rate else None
        self._site_rates = np.zeros(0) if setup.pick_rates is None else setup.pick_rates
        self._fixed_codes = np.full(2, ANYWHERE) if setup.moves == "anywhere" else None
        self._levels = (setup.escape_mass or 0.0) * np.array([1, _FALLEN_BACK])
        # Where three arcs just touch, the circle is whole and no peak is pinned.
        self._thresholds = [arc_threshold(setup.pinned, margin) for margin in (0.0, TIE_MARGIN)]
        self._kernel: Any = rounds.sweep_few_lanes if lanes < LANES else all_lanes.sweep_all_lanes
        self._work_space: tuple[Any, ...] = (
            (rounds.batch_for(setup.N, lanes),) if lanes < LANES else all_lanes.work_space(setup.N)
        )
        self.add_profile = profiles.add_groups
        self._compiled: dict[tuple[bool, bool], Callable[..., None]] = {}

    def bound_to(
        self,
        arrays: tuple[np.ndarray, ...],
        ends: EndCodes,
        is_accurate: bool,
        is_tied: bool,
        is_single: bool,
    ) -> Callable[..., None]:
        """Bind the sweep loop to these chains, leaving only the sweeps and the `LoopSums` to pass.

        In single precision the loop works on a copy of the masses that is taken now, and overwrites
        the masses after each call.
        """
        c, rng, carried, clock, passages = arrays
        codes = ends.codes if self._fixed_codes is None else self._fixed_codes
        move = (self._thresholds[is_tied], is_accurate or None, self._rates)
        chains = (c, rng, carried, clock, self._chains, codes, ends.parameters, self._site_rates)
        fixed = (*chains, *move, *self._work_space, passages, self._levels)
        if is_single:
            singles = aligned_zeros(c.shape, np.float32)
            singles[...] = c
            fixed = (c, singles, fixed[1:])
        if (variant := (is_accurate, is_single)) not in self._compiled:
            from ..kernels.jit import compiled_for
            from ..kernels.singles import sweep_in_singles

            kernel = sweep_in_singles if is_single else self._kernel
            self._compiled[variant] = compiled_for(kernel, (*fixed, 0, *NO_SUMS))
        return partial(self._compiled[variant], *fixed)
