"""The sweep that a run is to do: from a file, from a dict, or from an output folder."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from ..config.document import read_text
from ..config.masses import Masses, read_masses
from ..config.plain import plain
from ..config.values import BadValue, duration
from ..errors import InputError
from ..paths import on_disk, user_path
from ..results.reading import read_results
from ..results.records import Results
from ..storage.atomic import write_text
from ..storage.store import INPUT_COPY, Store
from ..studies.sweep import Sweep, parse_sweep

# Which copy stands for each file of masses that a kept input names.
_START_INDEX = "starts.json"


def _start_copy(folder: Path, digest: str) -> Path:
    return folder / f"start-{digest}.txt"


def _kept_copy(folder: Path, name: str, n_sites: int) -> Masses | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        digest = json.loads((folder / _START_INDEX).read_bytes())[name]
        if (masses := read_masses(_start_copy(folder, digest), n_sites)).digest == digest:
            return masses
    return None


def _file_beside(path: Path, name: str, n_sites: int) -> Masses:
    """Beside the input at `path`. One that `keep_input` wrote has its own copies."""
    if path.name == INPUT_COPY and (kept := _kept_copy(path.parent, name, n_sites)):
        return kept
    try:
        written = path.parent / on_disk(name)
        found = written if written.is_file() else path.parent / user_path(on_disk(name))
        return read_masses(found, n_sites)
    except (InputError, OSError) as error:
        raise BadValue(str(error)) from None


def load_sweep(path: Path) -> Sweep:
    return parse_sweep(read_text(path), path, read_file=partial(_file_beside, path))


def sweep_of_dict(content: Mapping[str, Any]) -> Sweep:
    """It becomes YAML, so that it is read by the same rules and stored like a file."""
    text = yaml.safe_dump(
        plain(content), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return parse_sweep(text, path := Path("notebook"), False, partial(_file_beside, path))


def with_options(sweep: Sweep, output: Path | None, walltime: Any, serial_hdf5: bool) -> Sweep:
    """What is given on the command line, or to `run`, overrides the input."""
    try:
        seconds = sweep.walltime if walltime is None else duration(walltime)
    except BadValue as error:
        raise InputError(f"--walltime: {error}") from None
    serial_hdf5 = serial_hdf5 or sweep.serial_hdf5
    return replace(sweep, folder=output or sweep.output, walltime=seconds, serial_hdf5=serial_hdf5)


def keep_input(folder: Path, text: str, files: Mapping[str, Masses]) -> None:
    """Write an input, and the masses that it names, into a folder."""
    for masses in files.values():
        lines = "".join(f"{c!r}\n" for c in masses.values.tolist())
        write_text(_start_copy(folder, masses.digest), lines)
    if files:
        write_text(folder / _START_INDEX, json.dumps({n: m.digest for n, m in files.items()}))
    write_text(folder / INPUT_COPY, text)


def files_in(results: Results) -> dict[str, Masses]:
    """The files of masses that their input names, as far as points have stored them."""
    points = (point for study in results.values() for point in study if "start_masses" in point)
    starts = (Masses("", point["start_masses"].value.astype("<f8").tobytes()) for point in points)
    by_digest = {masses.digest: masses for masses in starts}
    named = json.loads(results.provenance.get("files", "{}"))
    return {name: by_digest[digest] for name, digest in named.items() if digest in by_digest}


def _kept_file(store: Store, name: str, n_sites: int) -> Masses:
    """From the folder's copy, or if a purge has taken that, from results.h5."""
    with suppress(InputError, KeyError):
        kept = _kept_copy(store.control, name, n_sites)
        return kept or files_in(read_results(store.results))[name]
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
