"""The whole input file: its run settings, its studies and their points."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from ..chains.rates import Rate, constant, rates_text, tabulated
from ..config import limits
from ..config.document import Document, Location
from ..config.masses import OF_RATES, Masses
from ..config.values import BadValue, Duration, Entries, Flag, choice, inside, shown, whole_number
from ..errors import InputError
from ..paths import on_disk, user_path
from ..points.foreseen import foreseen_misses, unused_rows_note
from ..points.point import Point, check, users_of
from ..points.start_values import ReadFile
from ..points.study import CommonSettings, Readers, Study
from ..user_code.function import Function
from ..user_code.rule import rule_reader
from .kinds import KINDS, study_type

DEFAULT_CHECKPOINT_SECONDS = 600.0
_STUDY_NAME = re.compile(r"[^\W_][\w.+-]{0,63}")


def _folder(value: Any) -> str:
    if not isinstance(value, str) or not value or not value.isprintable():
        raise BadValue(f"{shown(value)} is not a folder name. Give a path, or remove the key.")
    return value


class _TopLevel(Entries):
    base_seed: Annotated[int, BeforeValidator(whole_number(0, limits.BASE_SEED))] = 0
    output: Annotated[str | None, BeforeValidator(_folder)] = None
    walltime: Duration | None = None
    checkpoint_every: Duration = DEFAULT_CHECKPOINT_SECONDS
    serial_hdf5: Flag = False
    defaults: Any = None
    studies: Any


@dataclass(frozen=True)
class ParameterSweep:
    document: Document
    base_seed: int
    # A path, or the input's text, whose variables need be set only if it is used.
    folder: Path | str
    walltime: float | None
    checkpoint_every: float
    serial_hdf5: bool
    studies: dict[str, Study]
    points: list[Point]
    # The files of masses, by their names in the input.
    files: dict[str, Masses]
    rates: dict[str, Rate]

    def sources(self) -> dict[str, str]:
        """Texts that record in the results which files of masses and which rates the input used.

        Each file is identified by a hash of its masses.
        """
        files = {name: masses.digest for name, masses in self.files.items()}
        found = {"files": json.dumps(files), "rates": rates_text(self.rates.values())}
        return {key: text for key, text in found.items() if text != "{}"}

    @property
    def output(self) -> Path:
        try:
            return self.folder if isinstance(self.folder, Path) else user_path(on_disk(self.folder))
        except InputError as error:
            raise self.document.error(self.document.spelled(("output",)), str(error)) from None

    @cached_property
    def twins(self) -> dict[str, Point]:
        """Find the points that draw the same random numbers as a point of an earlier study.

        The dict maps the name of each such point to the earlier point.
        """
        if len(self.studies) == 1:
            return {}
        first: dict[str, Point] = {}
        pairs = ((point, first.setdefault(point.identity.stream, point)) for point in self.points)
        return {point.name: twin for point, twin in pairs if twin is not point}

    def notes(self) -> list[str]:
        pairs = {(name.partition("/")[0], twin.study): None for name, twin in self.twins.items()}
        read = [
            f"{name.removeprefix(OF_RATES)} gives {masses}." for name, masses in self.files.items()
        ]
        unused = map(unused_rows_note, self.points)
        return [*read, *dict.fromkeys(filter(None, unused)), *(twin_note(*pair) for pair in pairs)]

    def warnings(self) -> list[str]:
        """Warnings for the log: requests that the run cannot meet, and doubts on user functions."""
        found = (
            f"in `{point.study}`, {text}"
            for point in self.points
            for texts in (foreseen_misses(point), *(one.warnings() for one in users_of(point)))
            for text in texts
        )
        return list(dict.fromkeys(found))

    def check_points(self) -> None:
        """Refuse points whose schedule, measurements and updaters do not go together.

        Call this only after the user's functions have been tried, which shows what they need.
        """
        for point in self.points:
            with _reading(self.document, "studies", point.study):
                check(point)

    def error(self, study: str, key: str, problem: str) -> InputError:
        """Make an InputError that points at the line from which `study` takes its `key`."""
        document = self.document
        places = [("studies", study, key), ("defaults", key), (key,)]
        spelled = [document.spelled(place) for place in places]
        return document.error(next(filter(document.has, spelled), spelled[0]), problem)


def twin_note(study: str, earlier: str) -> str:
    return (
        f"where `{study}` repeats states of `{earlier}` it draws the same random numbers, so they "
        "are not independent replicas. For those, raise `seeds` in one study, or run it again "
        "with another `base_seed` in another folder."
    )


@contextmanager
def _reading(document: Document, *place: str) -> Iterator[None]:
    """Turn a bad value met inside the `with` statement into an InputError with its key and line.

    `place` holds the keys that lead to the part of the input that is being read.
    """
    location: Location
    try:
        yield
        return
    except BadValue as error:
        location, problem = error.location, str(error)
    except ValidationError as errors:
        first = errors.errors()[0]
        cause = first.get("ctx", {}).get("error")
        location = (*first["loc"], *getattr(cause, "location", ()))
        problem = str(cause or first["msg"])
        if first["type"] == "missing":
            problem = "this key is missing. Add it."
    location = document.spelled((*place, *location))
    inherited = document.spelled(("defaults", *location[2:3]))
    if len(location) > 2 and not document.has(location) and document.has(inherited):
        location, problem = inherited, f"for the study `{location[1]}`, {problem}"
    raise document.error(location, problem) from None


def _check_name(name: str, earlier: dict[str, Study]) -> None:
    if not _STUDY_NAME.fullmatch(name) or name.endswith(".") or len(name.encode()) > 100:
        raise BadValue(
            "a study's name becomes a folder. Use up to 64 letters, digits and _ . + -, "
            "starting with a letter or digit."
        )
    if name.lower() == "provenance":
        raise BadValue("this name is taken by a group in results.h5. Choose another.")
    if name.lower() in map(str.lower, earlier):
        raise BadValue(
            "two studies differ only in letter case, which some disks ignore. Rename one."
        )


def _read_study(entries: Any, defaults: dict[str, Any], sources: Readers) -> Study:
    if not isinstance(entries, dict):
        raise BadValue(f"expected the study's keys, starting with `kind`, not {shown(entries)}.")
    given = {key.lower(): value for key, value in entries.items()}
    if "kind" not in given:
        raise BadValue(f"this key is missing. Add one of: {', '.join(KINDS)}.", "kind")
    model = study_type(inside("kind", choice(*KINDS), given["kind"]))
    accepted = {key.lower() for key in model.model_fields} - {*given, *model.refused_keys}
    if str(given.get("sweeps", "auto")).lower() != "auto":  # its own length needs no cap
        accepted.discard("max_sweeps")
    inherited = {key: value for key, value in defaults.items() if key.lower() in accepted}
    return model.model_validate(inherited | entries, context=sources)


def _no_file(name: str, _n_sites: int) -> Masses:
    raise BadValue(f"there is no file {name}.")


def parse_sweep(
    text: str,
    path: Path,
    has_lines: bool = True,
    read_file: ReadFile = _no_file,
    read_function: Callable[[str], Function | None] = lambda _: None,
    known_rate: Callable[[str], Rate] = lambda name: Rate(name, name),
) -> ParameterSweep:
    """Parse the `text` of an input file into its studies and their points.

    `read_file` loads a file of masses that the input names, and `read_function` a user's function.
    Without `read_function` no code of the user's runs, and `known_rate` supplies what is known of a
    rate from its name.
    """
    files: dict[str, Masses] = {}
    rates: dict[str, Rate] = {}

    def read_rate(name: str) -> Rate:
        if name not in rates:
            function = constant(name) or read_function(name)
            rates[name] = tabulated(name, function) if function else known_rate(name)
        return rates[name]

    def read_once(name: str, n_sites: int) -> Masses:
        masses = files.get(name) or replace(read_file(name, n_sites), name=name)
        if masses.n_sites != n_sites:
            raise BadValue(f"{name} has {masses}, but N = {n_sites}. Give each size its own file.")
        return files.setdefault(name, masses)

    sources = Readers(read_once, read_function, read_rate, rule_reader(read_function))
    document = Document(str(path), text, has_lines)
    with _reading(document):
        top = _TopLevel.model_validate({} if document.data is None else document.data)
    with _reading(document, "defaults"):
        CommonSettings.model_validate(top.defaults or {}, context=sources)
    with _reading(document, "studies"):
        if isinstance(top.studies, list) and top.studies:
            raise BadValue("this is a list. Give each study a name, in place of its dash.")
        if not isinstance(top.studies, dict) or not top.studies:
            raise BadValue(
                "no study is given. Add a name, and indent its `kind` and states under it."
            )

    studies: dict[str, Study] = {}
    tasks = 0
    for name, entries in top.studies.items():
        with _reading(document, "studies", name):
            _check_name(name, studies)
            study = studies[name] = _read_study(entries, top.defaults or {}, sources)
            tasks += study.all_point_count() * study.seeds
            if tasks > limits.TASKS:
                raise BadValue(
                    f"the sweep has over {limits.TASKS:_} tasks (points x seeds). "
                    "Use fewer seeds and more sweeps, or split it over several input files."
                )
    points: list[Point] = []
    for name, study in studies.items():
        with _reading(document, "studies", name):
            points += study.all_points(name, top.base_seed)
    output = top.output or Path("results", path.stem)
    return ParameterSweep(
        document,
        top.base_seed,
        output,
        top.walltime,
        top.checkpoint_every,
        top.serial_hdf5,
        studies,
        points,
        files,
        rates,
    )
