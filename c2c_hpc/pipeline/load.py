"""Load the sweep to be run: from an input file, from a dict, or from an output folder."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..chains.rates import Rate, rates_from
from ..config.document import read_text
from ..config.mass_files import read_masses
from ..config.masses import OF_RATES, Masses, masses_of
from ..config.plain import plain
from ..config.tables import MASS, RATE
from ..config.values import BadValue, duration
from ..errors import InputError
from ..observables.users import built_in
from ..paths import on_disk, user_path
from ..points.point import USERS_KEYS
from ..results.reading import read_results
from ..results.records import Results
from ..storage.atomic import replacing, write_text
from ..storage.store import INPUT_COPY, Store
from ..storage.visibility import await_file
from ..studies.sweep import ParameterSweep, parse_sweep
from ..user_code.function import Function, functions_in
from ..user_code.rule import word_for_rule
from .functions import with_saved_functions, with_tried_functions
from .target_names import refuse_unknown_targets

# Which copy stands for each file of masses that a kept input names.
_START_INDEX = "starts.json"
# The datasets that may repeat such a file.
_FROM_FILES = ("start_masses", "site_rates")
_RATES = "rates.json"
_KEPT = "the folder's copy"
# The path of an input that was given as a dict. Its files are found from the working directory.
_NOTEBOOK = Path("notebook")


def _start_copy(folder: Path, digest: str, is_ensemble: bool) -> Path:
    return folder / f"start-{digest}.{'npy' if is_ensemble else 'txt'}"


def _mapped(path: Path) -> np.ndarray:
    """Map a .npy file of starting masses into memory, so that only the rows in use are read."""
    return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def _mapped_when_seen(path: Path) -> np.ndarray:
    await_file(path, path.is_file)
    return _mapped(path)


def use_kept_copies(sweep: ParameterSweep, store: Store) -> None:
    """Let ranks read large files of starting masses from their copies in the output folder."""
    for masses in sweep.files.values():
        masses.read_copy = partial(
            _mapped_when_seen, _start_copy(store.control, masses.digest, True)
        )


def _kept_copy(folder: Path, name: str, n_sites: int) -> Masses | None:
    for is_ensemble in (False, True):
        with suppress(OSError, ValueError, KeyError, TypeError, EOFError):
            digest = json.loads((folder / _START_INDEX).read_bytes())[name]
            path = _start_copy(folder, digest, is_ensemble)
            array = _mapped(path) if is_ensemble else np.loadtxt(path)
            if (masses := masses_of(name, array, n_sites, _KEPT)).digest == digest:
                return masses
    return None


def _beside(path: Path, name: str) -> Path:
    try:
        written = path.parent / on_disk(name)
        return written if written.is_file() else path.parent / user_path(on_disk(name))
    except (InputError, OSError) as error:
        raise BadValue(str(error)) from None


def _file_beside(path: Path, name: str, n_sites: int) -> Masses:
    """Read masses from beside the input at `path`, or from the copies that `keep_input` made."""
    kept = _kept_copy(path.parent, name, n_sites) if path.name == INPUT_COPY else None
    wanted = RATE if name.startswith(OF_RATES) else MASS
    return kept or read_masses(_beside(path, name.removeprefix(OF_RATES)), n_sites, wanted)


def _function_reader(path: Path) -> Callable[[str], Function]:
    """Make a reader that turns `file.py:name`, or a built-in's name, into a `Function`.

    Files are found beside the input file `path`. A file that is named twice is run once.
    """
    in_file = cache(functions_in)

    def read(text: str) -> Function:
        file, _, name = text.rpartition(":")
        if file and not text.startswith("<"):
            return in_file(_beside(path, file.strip()))(name.strip())
        if (found := built_in(text)) is None:
            raise BadValue(f"{text[:60]!r} is not a function. Write my_functions.py:cubes.")
        return found

    return read


def _ready_to_run(sweep: ParameterSweep) -> ParameterSweep:
    sweep = with_tried_functions(sweep)
    sweep.check_points()
    refuse_unknown_targets(sweep)
    return sweep


def load_sweep(path: Path, runs_code: bool = True) -> ParameterSweep:
    read_function = _function_reader(path) if runs_code else lambda _: None
    sweep = parse_sweep(read_text(path), path, True, partial(_file_beside, path), read_function)
    return _ready_to_run(sweep) if runs_code else sweep


def _is_named(function: Any) -> bool:
    return str(getattr(function, "__name__", "")).isidentifier()


def _is_under_rate(keys: tuple[str, ...]) -> bool:
    """Whether the nested input keys `keys` lead to the `rate` of `defaults` or of a study."""
    place = 2 if len(keys) > 1 and keys[1].lower() == "defaults" else 3
    return len(keys) > place and keys[place].lower() == "rate"


def is_under_rule(keys: tuple[str, ...]) -> bool:
    """Whether the nested input keys `keys` lead to a `rule`, or to an entry in a list of rules."""
    return "".join(keys[-1:] if keys[-1] else keys[-2:]).lower() == "rule"


class HeldValues:
    """Holds the functions and arrays of an input dict, while names stand for them in its YAML."""

    def __init__(self) -> None:
        self._held: dict[str, Any] = {}
        self._named: Callable[[str], Function] | None = None

    def set_aside(self, value: Any, keys: tuple[str, ...]) -> str | None:
        held = self._held
        if callable(value) and any(key.lower() in USERS_KEYS for key in keys[-2:-1]):
            name = f"<Python function {'.'.join(keys[2:])}>"
        elif callable(value) and _is_under_rate(keys):
            name = f"<function {1 + sum(key.startswith('<function') for key in held)}>"
            name = name.replace(">", f", {value.__name__}>") if _is_named(value) else name
        elif callable(value) and is_under_rule(keys):
            name = word_for_rule(value, ".".join(keys[2:4] if not keys[0] else keys[:1]), held)
        elif keys[-1].lower() == "masses" and not isinstance(value, str):
            name = f"<array {1 + sum(key.startswith('<array') for key in held)}>"
        else:
            return None
        held[name] = value
        return name

    def read_file(self, name: str, n_sites: int) -> Masses:
        if name in self._held:
            return masses_of(name, self._held[name], n_sites)
        return _file_beside(_NOTEBOOK, name, n_sites)

    def read_function(self, name: str) -> Function:
        if name in self._held:
            return Function(self._held[name])
        self._named = self._named or _function_reader(_NOTEBOOK)
        return self._named(name)


def sweep_of_dict(content: Mapping[str, Any]) -> ParameterSweep:
    """Read a sweep from a dict. It goes through YAML, so it is checked and stored like a file."""
    held = HeldValues()
    data = plain(content, set_aside=held.set_aside)
    text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return _ready_to_run(parse_sweep(text, _NOTEBOOK, False, held.read_file, held.read_function))


def with_options(
    sweep: ParameterSweep, output: Path | None, walltime: Any, serial_hdf5: bool
) -> ParameterSweep:
    """`sweep` with the options of the command line, or of `run`, in place of the input's values."""
    try:
        seconds = sweep.walltime if walltime is None else duration(walltime)
    except BadValue as error:
        raise InputError(f"--walltime: {error}") from None
    serial_hdf5 = serial_hdf5 or sweep.serial_hdf5
    return replace(sweep, folder=output or sweep.output, walltime=seconds, serial_hdf5=serial_hdf5)


def keep_masses(folder: Path, files: Mapping[str, Masses]) -> None:
    for masses in files.values():
        with replacing(_start_copy(folder, masses.digest, masses.rows > 1)) as file:
            (np.save if masses.rows > 1 else np.savetxt)(file, masses.values)
    if files:
        write_text(folder / _START_INDEX, json.dumps({n: m.digest for n, m in files.items()}))


def keep_input(folder: Path, text: str, files: Mapping[str, Masses], rates: str | None) -> None:
    """Write an input, and the masses and rates that it names, into a folder."""
    if rates:
        write_text(folder / _RATES, rates)
    keep_masses(folder, files)
    write_text(folder / INPUT_COPY, text)


def files_in(results: Results) -> dict[str, Masses]:
    """The files of masses that the input of `results` names, rebuilt from the points' datasets.

    A file that no point has stored is left out.
    """
    points = (point for study in results.values() for point in study)
    stored = (point[name].value for point in points for name in _FROM_FILES if name in point)
    by_digest = {masses.digest: masses for masses in (Masses.of("", one) for one in stored)}
    named = json.loads(results.provenance.get("files", "{}"))
    return {name: by_digest[digest] for name, digest in named.items() if digest in by_digest}


def _kept_file(store: Store, name: str, n_sites: int) -> Masses:
    """Read the file of masses `name` from the output folder's copy, or else from results.h5."""
    with suppress(InputError, KeyError):
        kept = _kept_copy(store.control, name, n_sites)
        return kept or files_in(read_results(store.results))[name]
    raise BadValue(f"the folder's copy of {name} is gone. Run the sweep again to restore it.")


def _kept_rate(store: Store, name: str) -> Rate:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        return rates_from((store.control / _RATES).read_bytes())[name]
    with suppress(InputError, KeyError):
        return rates_from(read_results(store.results).provenance["rates"])[name]
    raise BadValue(f"the folder's record of {name} is gone. Run the sweep again to restore it.")


def restore_copies(sweep: ParameterSweep, store: Store) -> None:
    """Write the output folder's copies of the masses again, if that of a large file was deleted.

    Rank 0 has then read the masses from results.h5, but the other ranks need the copy.
    """
    if any(masses.is_large and masses.source != _KEPT for masses in sweep.files.values()):
        keep_masses(store.control, sweep.files)


def stored_sweep(store: Store) -> ParameterSweep:
    """The sweep of an output folder, from its copy of the input, or else from results.h5."""
    read_file = partial(_kept_file, store)
    if store.input_copy.is_file():
        text, path = read_text(store.input_copy), store.input_copy
    elif store.results.is_file():
        text, path = read_results(store.results).provenance["input"], store.results
    else:
        raise InputError(
            f"{store.root} holds no run: {store.input_copy} is missing. Give the output folder."
        )
    sweep = parse_sweep(text, path, read_file=read_file, known_rate=partial(_kept_rate, store))
    return with_saved_functions(sweep, store)
