"""Keep or remove earlier results when new ones replace them. No other module does this.

Two rules hold in an output folder. Earlier numbers that the new results do not repeat are kept in
superseded/, unless they were partial and the new ones have at least as many sweeps. And the report,
tables and figures beside a results.h5 always show that very file.
"""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..paths import as_text
from ..results.reading import read_results
from ..results.records import Record, Results, StudyResults
from ..results.reopening import changes_with_later_times
from ..storage.atomic import explaining_write_errors, remove_leftovers
from ..storage.digest import digest
from ..storage.store import Store
from ..studies.sweep import ParameterSweep
from .load import files_in, keep_input

# The attributes that tell one point, or one fit, from another. Only a point has a `key`.
_POINT_IDENTITY = ("key", "method", "dynamics", "base_seed", "chains", "warmup")
_FIT_IDENTITY = ("method", "dynamics", "N", "a", "h_tilde")


def _identity(study: str, attributes: dict[str, Any]) -> str:
    values = map(attributes.get, _POINT_IDENTITY if "key" in attributes else _FIT_IDENTITY)
    return f"{study} {[f'{one:.9e}' if isinstance(one, float) else str(one) for one in values]}"


def _readable(path: Path) -> Results | None:
    with suppress(InputError):
        return read_results(path)
    return None


def _repeats(new: Record, old: Record) -> bool:
    if old.attrs.get("digest", False) == new.attrs.get("digest"):
        return True
    return all(
        name in new and digest(old[name]._asdict()) == digest(new[name]._asdict()) for name in old
    )


def _continues(new: Record, old: Record) -> bool:
    """Whether the transient `new` has the same numbers as `old`, and only adds later times."""

    def is_kept(name: str) -> bool:
        before, after = np.array(tuple(old[name])), np.array(tuple(new[name]))
        rows = before.shape[1] - changes_with_later_times(name) if before.ndim > 1 else None
        if before.shape == after.shape or rows is None:
            return digest({"": before}) == digest({"": after})
        # Exact values come from a product of matrices, whose rounding depends on its size.
        slack = 0.0 if name in old.measured else 1e-12 * np.abs(before).max()
        return np.allclose(before[:, :rows], after[:, :rows], 0, slack, equal_nan=True)

    return (
        "time" in old
        and set(old) <= set(new)
        and new.shapes["time"] > old.shapes["time"]
        and all(map(is_kept, old))
    )


def _is_carried_over(old: Record, successors: list[Record]) -> bool:
    if not old.attrs["partial"]:
        return any(_repeats(new, old) or _continues(new, old) for new in successors)
    # A fit has no work of its own: it is lost only if one of its points is.
    work = old.attrs.get("measured_sweeps", 0)
    return not work or any(new.attrs.get("measured_sweeps", 0) >= work for new in successors)


def _lost_records(old: Results, new: Results) -> int:
    successors: dict[str, list[Record]] = {}
    for name, study in new.items():
        for record in study.records:
            successors.setdefault(_identity(name, record.attrs), []).append(record)
    return sum(
        not _is_carried_over(record, successors.get(_identity(name, record.attrs), []))
        for name, study in old.items()
        for record in study.records
    )


def _looks_the_same(old: StudyResults | None, new: StudyResults | None) -> bool:
    if old is None or new is None:
        return False
    return [record.path for record in old.records] == [
        record.path for record in new.records
    ] and all(map(_repeats, new.records, old.records))


def _listed_files(root: Path) -> set[Path]:
    """The tables and figures that summary.json lists. Another release may have written them."""
    try:
        listed = set(json.loads((root / "summary.json").read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    present = (*root.glob("tables/*"), *root.glob("figures/*"))
    return {path for path in present if as_text(path.relative_to(root).as_posix()) in listed}


def _keep(store: Store, files: Iterable[Path], old: Results | None, reason: str) -> None:
    """Link or copy the files into a folder of superseded/.

    The folder's name depends only on the files, so a job that was killed here completes the same
    folder when it runs again.
    """
    files = sorted(files)
    newest = max(path.stat().st_mtime for path in files)
    mark = hashlib.sha256(ascii([(p.name, p.stat().st_mtime_ns) for p in files]).encode())
    date = time.strftime("%Y%m%d-%H%M%S", time.gmtime(newest))
    archive = store.root / "superseded" / f"{date}-{mark.hexdigest()[:6]}"
    for path in files:
        kept = archive / path.relative_to(store.root)
        with explaining_write_errors(kept):
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.unlink(missing_ok=True)
            try:
                os.link(path, kept)
            except OSError:  # not every file system has hard links
                shutil.copy2(path, kept)
    if old is not None:
        starts = {}
        with suppress(OSError, InputError):  # it may be kept because it is damaged
            starts = files_in(old)
        keep_input(archive, old.provenance["input"], starts, old.provenance.get("rates"))
    print(f"note: {reason}, so the earlier results, with their report, are kept in {archive}.")


def _clear(store: Store, old: Results | None, new: Results | None, reason: str | None) -> None:
    """Remove the report, and the tables and figures that do not show the results `new`.

    If a `reason` is given, all earlier results are first kept in superseded/.
    """
    from ..report.outputs import derived_files

    sources = dict.fromkeys([*_listed_files(store.root), store.report, store.summary], None)
    if old:
        sources |= derived_files(old, store.root)
    present = {path: studies for path, studies in sources.items() if path.is_file()}
    if reason and (everything := [*present, *filter(Path.is_file, [store.results])]):
        _keep(store, everything, old, reason)
    valid: set[Path] = set()
    if old and new and old.partial == new.partial:
        same = {name for name in old if _looks_the_same(old[name], new.get(name))}
        wanted = derived_files(new, store.root)
        valid = {
            path
            for path, studies in present.items()
            if studies is not None and studies == wanted.get(path) and studies <= same
        }
    # The summary lists the others, so it goes last.
    for path in sorted(present.keys() - valid, key=lambda path: path == store.summary):
        with explaining_write_errors(path):
            path.unlink(missing_ok=True)


def make_way(store: Store, new_file: Path) -> None:
    """Keep the results that `new_file` would lose, and remove outdated tables and figures.

    This is called just before `new_file` becomes the folder's results.h5.
    """
    store.require_lock()
    old, new = _readable(store.results), read_results(new_file)
    reason: str | None = "the earlier results.h5 is missing or cannot be read"
    with suppress(OSError, InputError):  # damage may show only when the numbers are read
        if old is not None:
            lost = _lost_records(old, new)
            replaced = f"this run replaces the results of {lost} of its points and fits"
            _clear(store, old, new, replaced if lost else None)
            return
    _clear(store, old, None, reason)


def adopt_input(sweep: ParameterSweep, store: Store) -> None:
    """Make `sweep` the folder's input.

    If results.h5 has points that the sweep lacks, it moves to superseded/ at once.
    """
    if old := _readable(store.results):
        wanted = {_identity(point.study, point.attributes()) for point in sweep.points}
        earlier = {_identity(name, point.attrs) for name in old for point in old[name]}
        if dropped := earlier - wanted:
            _clear(store, old, None, f"this input no longer has {len(dropped)} earlier points")
            store.results.unlink()
    remove_leftovers(store.control)
    keep_input(store.control, sweep.document.text, sweep.files, sweep.sources().get("rates"))
