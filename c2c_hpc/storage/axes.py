"""Name the axes of a group's datasets with HDF5 dimension scales, placed where netCDF finds them.

netCDF looks for a dataset's scale in its own group and in those above. So each scale stands, under
its dimension's name, in the innermost group that holds all the datasets that run over it.
"""

import posixpath
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..dimensions import RESAMPLES, SCALES, Dimensions


class Axes(NamedTuple):
    """The HDF5 dimension scales (axis coordinates) of one group. Names are paths within it."""

    # The scales that are not among the group's own datasets.
    added: dict[str, np.ndarray]
    # The dimension of each scale.
    scales: dict[str, str]
    # For each dataset, the scale of each of its axes.
    attached: dict[str, tuple[str, ...]]


def _with_resamples(datasets: Mapping[str, np.ndarray], known: Dimensions) -> Dimensions:
    """Add the axis names of the `resamples/` datasets to `known`, which has those of the others.

    Such a dataset holds recomputed copies of a result, along an extra first axis. That axis is
    named `resample`, or `resample_2` and so on if datasets differ in their number of copies.
    """
    over, counts = dict(known.of), dict[int, str]()
    for name in (name for name in datasets if name.startswith(RESAMPLES)):
        dimension = f"resample_{len(counts) + 1}" if counts else "resample"
        first = counts.setdefault(len(datasets[name]), dimension)
        over[name] = (first, *known.of[name.removeprefix(RESAMPLES)])
    return Dimensions(over, known.axes)


def _storable(coordinates: np.ndarray) -> np.ndarray:
    """Give labels a fixed width, since parallel HDF5 writes no other strings.

    The width is at least two, or netCDF would read single bytes and not strings.
    """
    if coordinates.dtype.kind != "U":
        return coordinates
    return coordinates.astype(f"S{max(2, *map(len, coordinates))}")


def _scale_name(dimension: str, home: str, dimensions: Dimensions) -> str:
    """The name of the HDF5 scale that holds the coordinates of `dimension`, in the group `home`.

    It ends in `_axis` if a user's measurement has the dimension's name, because xarray would take
    that measurement for the coordinates.
    """
    namesakes = (
        over
        for name, over in dimensions.of.items()
        if posixpath.basename(name) == dimension and posixpath.dirname(name) != home
    )
    is_taken = any(over in ((), (dimension,)) for over in namesakes)
    return f"{dimension}_axis" if is_taken else dimension


def axes_of(datasets: Mapping[str, np.ndarray], known: Dimensions) -> Axes:
    dimensions = _with_resamples(datasets, known)
    added, paths = {}, {}
    for dimension, coordinates in dimensions.coordinates(datasets).items():
        users = [name for name, over in dimensions.of.items() if dimension in over]
        home = posixpath.commonpath([posixpath.dirname(name) for name in users])
        paths[dimension] = path = posixpath.join(home, _scale_name(dimension, home, dimensions))
        if path not in datasets:
            added[path] = _storable(coordinates)
    scales = {path: posixpath.basename(path) for path in paths.values()}
    attached = {
        name: tuple(paths[dimension] for dimension in over)
        for name, over in dimensions.of.items()
        if name not in scales
    }
    # Release 1.2.0 had its scales here, and programs may read them by these names.
    for dimension, coordinates in known.coordinates(datasets).items():
        added[SCALES + dimension] = _storable(coordinates)
        scales[SCALES + dimension] = dimension
    return Axes(added, scales, attached)
