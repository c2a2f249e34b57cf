"""Open results.h5. Arrays are loaded only when asked for."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..dimensions import RESAMPLES, SCALES, Dimensions
from ..errors import InputError
from ..identity import stream_name
from ..paths import user_path
from ..storage.writer import FORMAT_VERSION
from . import lifting
from .records import Record, Results, StudyResults
from .reopening import open_file, stamp

_AS_JSON = (
    "warnings",
    "warned",
    "remedies",
    "notes",
    "studies",
    "cpus",
    "typed",
    "headlines",
    "layout",
    "reached_error",
)


def _attributes(node: Any) -> dict[str, Any]:
    plain = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in node.attrs.items()
    }
    if isinstance(plain.get("target_error"), str):  # it names datasets
        plain["target_error"] = json.loads(plain["target_error"])
    return plain | {key: json.loads(plain[key]) for key in _AS_JSON if key in plain}


def _streams(attrs: dict[str, Any], points: Sequence[Record]) -> frozenset[str]:
    """The names of the random streams behind a record, which show what results are correlated.

    A point has its own stream. A fit has those of the `points` with its size, state and dynamics.
    """
    if "key" in attrs:
        return frozenset([stream_name(attrs)])
    shared = [key for key in ("N", "a", "h_tilde", "dynamics") if key in attrs]
    own = (
        one for one in points if all(one.attrs.get(key, attrs[key]) == attrs[key] for key in shared)
    )
    return frozenset().union(*(point.streams for point in own))


def _study(path: Path, name: str, group: h5py.Group) -> StudyResults:
    def record(node: h5py.Group, points: Sequence[Record] = ()) -> Record:
        links: list[str] = []
        node.visit(links.append)
        attrs = _attributes(node)
        layout = attrs.pop("layout", {})
        links = [link for link in links if link not in layout.get("scales", ())]
        members = {
            link: node[link]
            for link in links
            if not link.endswith("_err") and not link.startswith((RESAMPLES, SCALES))
        }
        shapes = {
            link: item.shape for link, item in members.items() if isinstance(item, h5py.Dataset)
        }
        measured = frozenset(link.removesuffix("_err") for link in links if link.endswith("_err"))
        resampled = tuple(name for name in shapes if RESAMPLES + name in links)
        if layout:
            over = {name: tuple(names) for name, names in layout["of"].items() if name in shapes}
            dimensions = Dimensions(over, layout["axes"])
        else:
            dimensions = lifting.dimensions(shapes)
        attrs = attrs if "typed" in attrs else lifting.attributes(attrs)
        attrs.setdefault("headlines", lifting.headlines(shapes))
        if "warned" not in attrs:
            attrs |= lifting.warnings(attrs, sorted(measured))
        return Record(
            path,
            node.name,
            attrs,
            shapes,
            measured,
            resampled,
            dimensions,
            _streams(attrs, points),
            stamp(node.file),
        )

    points = [record(group[key]) for key in sorted(filter(str.isdecimal, group), key=int)]
    families = [key for key in group if not key.isdecimal()]
    fits = {
        f"{family}/{key}": record(group[family][key], points)
        for family in families
        for key in sorted(group[family], key=lambda key: (len(key), key))
    }
    return StudyResults(name, points[0].attrs["kind"], points, fits)


def _results(path: Path, file: h5py.File) -> Results:
    attributes = _attributes(file)
    version = attributes["format_version"]
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format {version}, which this release cannot read. Upgrade c2c_hpc."
        )
    studies = {name: _study(path, name, file[name]) for name in attributes["studies"]}
    return Results(attributes["partial"], _attributes(file["provenance"]), studies)


def read_results(path: Path) -> Results:
    if not path.is_file():
        raise InputError(f"there is no {path}. For an unfinished run, `analyze` writes one.")
    try:
        with open_file(path) as file:
            return _results(path, file)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or was not written by c2c_hpc ({error}). "
            "`analyze` rebuilds it from the checkpoints."
        ) from None


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results of a sweep. Arrays are read only when they are asked for.

    Parameters
    ----------
    folder : path
        An output folder, or its results.h5.

    Returns
    -------
    Results

    Examples
    --------
    >>> c2c_hpc.open_results("results/example")["steady"]
    <StudyResults steady: 2 ness points, fits []>
    """
    path = user_path(folder).absolute()
    return read_results(path / "results.h5" if path.is_dir() else path)
