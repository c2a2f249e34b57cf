"""Refuse, before the run, a `target_error` that names a dataset which its study will not have."""

from collections.abc import Mapping

import numpy as np

from ..analysis.blocks import Blocks, Run
from ..analysis.samples import Samples
from ..config.values import suggestion
from ..kernels import LANES
from ..points.cost import rehearsal
from ..points.point import Point
from ..studies.sweep import ParameterSweep

_SITES, _SEEDS, _BLOCKS, _BLOCK_LENGTH = 32, 2, 2, 512
# The rescaled covariance depends on a point's reservoirs, so several points of a study are asked.
_POINTS_ASKED = 8


def measured_names(point: Point) -> list[str]:
    """The names of the datasets with errors that a point in a steady state will have.

    They are found by running the real analysis on made-up data for a small copy of the point. So
    there is no list of names that could fall out of date.
    """
    small, random = rehearsal(point, _SITES, LANES, point.schedule), np.random.default_rng(0)
    runs, length = [], _BLOCK_LENGTH * small.schedule.sampling.period
    for seed in range(_SEEDS):
        blocks = {}
        for name, sums in small.sums().items():
            totals = LANES * length * random.uniform(1, 1.1, (_BLOCKS, sums.width))
            blocks[name] = Blocks(totals * np.r_[1, np.full(sums.width - 1, 0.7)], length)
        masses = random.uniform(1, 2, (len(small.setups), small.N, LANES))
        runs.append(Run(_BLOCKS * length, blocks, masses, seed))
    samples = Samples([run.measured for run in runs], lambda: iter(runs))
    with np.errstate(all="ignore"):
        result = small.schedule.analyse(small, samples)
    return [name for name in result.measured if not name.startswith("history/")]


def refuse_unknown_targets(sweep: ParameterSweep) -> None:
    by_study: dict[str, list[Point]] = {}
    for point in sweep.points:
        if isinstance(point.schedule.target_error, Mapping):
            by_study.setdefault(point.study, []).append(point)
    for study, points in by_study.items():
        target, known = points[0].schedule.target_error, dict[str, None]()
        assert isinstance(target, Mapping)
        for point in points[:: -(-len(points) // _POINTS_ASKED)]:
            if not target.keys() <= known.keys():
                known |= dict.fromkeys(measured_names(point))
        for name in (name for name in target if name not in known):
            problem = f"`{study}` measures no `{name}`. {suggestion(name, known)}"
            raise sweep.error(study, "target_error", problem)
