"""The sweep that a run is to do: from a file, from a dict, or from an output folder."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..config import limits
from ..config.document import read_text
from ..config.values import BadValue, duration
from ..errors import InputError
from ..results.reading import read_results
from ..storage.store import Store
from ..studies.sweep import Sweep, parse_sweep


def load_sweep(path: Path) -> Sweep:
    return parse_sweep(read_text(path), path)


def sweep_of_dict(content: Mapping[str, Any]) -> Sweep:
    """It becomes YAML, so that it is read by the same rules and stored like a file."""
    counter = count()

    def plain(value: Any, depth: int) -> Any:
        if next(counter) > limits.EXPANDED_VALUES or depth > limits.NESTING:
            raise InputError("the sweep is too large, or contains itself.")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if value is None or type(value) in (bool, int, float):
            return value
        if isinstance(value, Mapping):
            return {str(key): plain(item, depth + 1) for key, item in value.items()}
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return [plain(item, depth + 1) for item in value]
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)

    text = yaml.safe_dump(
        plain(content, 0), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return parse_sweep(text, Path("notebook"), has_lines=False)


def with_options(sweep: Sweep, output: Path | None, walltime: Any, serial_hdf5: bool) -> Sweep:
    """What is given on the command line, or to `run`, overrides the input."""
    try:
        seconds = sweep.walltime if walltime is None else duration(walltime)
    except BadValue as error:
        raise InputError(f"--walltime: {error}") from None
    serial_hdf5 = serial_hdf5 or sweep.serial_hdf5
    return replace(sweep, folder=output or sweep.output, walltime=seconds, serial_hdf5=serial_hdf5)


def stored_sweep(store: Store) -> Sweep:
    """The folder's input. If a purge has taken its copy, the one inside results.h5."""
    if store.input_copy.is_file():
        return load_sweep(store.input_copy)
    if store.results.is_file():
        return parse_sweep(read_results(store.results).provenance["input"], store.results)
    raise InputError(
        f"{store.root} holds no run: {store.input_copy} is missing. Give the output folder."
    )
