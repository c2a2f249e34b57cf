"""The names of the axes of each dataset, such as site or time, and their coordinates.

In results.h5 each such dimension is an HDF5 dimension scale.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

SCALES, OWN, RESAMPLES = "dimensions/", "own/", "resamples/"
CORRELATION, PHASE = "correlation/", "phase/"
THEORY = ("predicted/", "exact/")
END_CURRENTS = ("j_a_left", "j_h_left", "j_a_right", "j_h_right")
CURRENTS = ("current", "other_current")
SITES, MATRIX = ("site", "other_site"), ("current", "force")
_PAIR = ["a", "h"]
_LABELS = dict.fromkeys((*MATRIX, *CURRENTS), _PAIR)
_LABELS |= {"end": ["left", "right"], "potential": ["beta", "m"]}


@dataclass
class Dimensions:
    # The dimensions of each dataset, by its name. Datasets are in the order in which they were
    # made.
    of: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # For a dimension that does not just count, the dataset that holds its coordinates.
    axes: dict[str, str] = field(default_factory=dict)

    def coordinates(self, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The coordinates along each dimension of `arrays`, by the dimension's name.

        A dimension with no labels and no dataset of coordinates is numbered from 1.
        """
        found = {
            dimension: np.array(_LABELS.get(dimension, np.arange(1, size + 1)))
            for name, array in arrays.items()
            for dimension, size in zip(self.of.get(name, ()), np.shape(array), strict=False)
        }
        return found | {dimension: arrays[name] for dimension, name in self.axes.items()}
