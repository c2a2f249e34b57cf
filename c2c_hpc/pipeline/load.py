"""The sweep that a run is to do: from a file, from a dict, or from an output folder."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..config import limits
from ..config.document import read_text
from ..config.masses import Masses, read_masses
from ..config.values import BadValue, duration
from ..errors import InputError
from ..paths import on_disk, user_path
from ..results.reading import read_results
from ..storage.atomic import write_text
from ..storage.store import Store
from ..studies.sweep import Sweep, parse_sweep


def _file_beside(folder: Path, name: str) -> Masses:
    try:
        written = folder / on_disk(name)
        return read_masses(written if written.is_file() else folder / user_path(on_disk(name)))
    except (InputError, OSError) as error:
        raise BadValue(str(error)) from None


def load_sweep(path: Path) -> Sweep:
    return parse_sweep(read_text(path), path, read_file=partial(_file_beside, path.parent))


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
    return parse_sweep(text, Path("notebook"), False, partial(_file_beside, Path()))


def with_options(sweep: Sweep, output: Path | None, walltime: Any, serial_hdf5: bool) -> Sweep:
    """What is given on the command line, or to `run`, overrides the input."""
    try:
        seconds = sweep.walltime if walltime is None else duration(walltime)
    except BadValue as error:
        raise InputError(f"--walltime: {error}") from None
    serial_hdf5 = serial_hdf5 or sweep.serial_hdf5
    return replace(sweep, folder=output or sweep.output, walltime=seconds, serial_hdf5=serial_hdf5)


def keep_input(sweep: Sweep, store: Store) -> None:
    """Copy the input, and the masses that it names, into the output folder."""
    for masses in sweep.files.values():
        write_text(
            store.start_copy(masses.digest), "".join(f"{c!r}\n" for c in masses.values.tolist())
        )
    if sweep.files:
        write_text(
            store.start_index, json.dumps({name: m.digest for name, m in sweep.files.items()})
        )
    write_text(store.input_copy, sweep.document.text)


def _kept_file(store: Store, name: str) -> Masses:
    """From the folder's copy, or if a purge has taken that, from results.h5."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        digest = json.loads(store.start_index.read_bytes())[name]
        if (masses := read_masses(store.start_copy(digest))).digest == digest:
            return masses
    with suppress(InputError, KeyError, StopIteration):
        results = read_results(store.results)
        digest = json.loads(results.provenance["files"])[name]
        points = (point for study in results.values() for point in study if "start_masses" in point)
        starts = (Masses.of(name, point["start_masses"].value) for point in points)
        return next(masses for masses in starts if masses.digest == digest)
    raise BadValue(f"the folder's copy of {name} is gone. Run the sweep again to restore it.")


def stored_sweep(store: Store) -> Sweep:
    """The folder's input. If a purge has taken its copy, the one inside results.h5."""
    read_file = partial(_kept_file, store)
    if store.input_copy.is_file():
        return parse_sweep(read_text(store.input_copy), store.input_copy, read_file=read_file)
    if store.results.is_file():
        text = read_results(store.results).provenance["input"]
        return parse_sweep(text, store.results, read_file=read_file)
    raise InputError(
        f"{store.root} holds no run: {store.input_copy} is missing. Give the output folder."
    )
