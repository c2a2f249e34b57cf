"""Tell whether a user's function is still the one that began a sum.

Two things are compared: its fingerprint, and its answers on masses that the task really had.
Whatever cannot be compared is named in a warning.
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import FunctionFailure, InputError
from .measurement import Measurement, Signature
from .released import fixed_masses

_MOST_NAMED, _LONGEST_NAME = 6, 80
# Another CPU may round otherwise.
_ROUNDING = 1e-6


class Verdict(NamedTuple):
    is_edited: bool
    # Why an edit could have gone unnoticed, if it could.
    doubt: str = ""


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(name[-_LONGEST_NAME:] for name in names[:_MOST_NAMED]) + more


def _quoted(paths: list[str]) -> list[str]:
    return [f"`{path}`" if path else "the function's own object" for path in paths]


def signed(one: Measurement) -> Measurement:
    """The tried measurement, with all that its checkpoints record of the function."""
    function = one.function
    assert function
    assert function.fingerprint
    unchecked = _quoted([*dict.fromkeys([*function.changing, *function.fingerprint.opaque])])
    signature = {
        "python": list(sys.version_info[:2]),
        "libraries": function.fingerprint.libraries,
        "fingerprint": function.fingerprint.digest(function.changing),
        "without": function.changing,
        "unchecked": _listed(unchecked + [f"the file {path}" for path in function.files_read]),
    }
    return replace(one, signature=one.signature | signature)


def unchecked_warning(one: Measurement) -> str | None:
    if not (unchecked := one.signature.get("unchecked")):
        return None
    return (
        f"{one.label} uses {unchecked}, which cannot be compared from one job to the next. A "
        "change there is noticed only if it alters the answers on a few saved chains, so make "
        "none while the study has saved work."
    )


def summary_of(answer: np.ndarray) -> np.ndarray:
    """[(weighted sum, weighted size), chain] of answer[chain, ...]."""
    found = np.clip(np.nan_to_num(answer.astype(float).reshape(len(answer), -1)), -1e290, 1e290)
    terms = found * (2 + np.cos(np.arange(found.shape[1])))
    return np.array([terms.sum(axis=1), np.abs(terms).sum(axis=1)])


def answers_alike(one: Measurement, masses: np.ndarray, summary: np.ndarray) -> bool:
    """Whether the function gives, on these masses, the answers that `summary_of` was taken of."""
    try:
        now = summary_of(one.answer(masses))
    except FunctionFailure:
        return False
    return bool((np.abs(now - summary) <= _ROUNDING * summary[1]).all())


def _only_answers(one: Measurement, why: str, what: str = "its code and values") -> Verdict:
    doubt = f"{one.label} was saved {why}, so {what} cannot be compared. Its answers agree."
    return Verdict(False, doubt)


def _versions(signature: Signature) -> dict[str, str]:
    python = ".".join(map(str, signature["python"]))
    return {"Python": python, **signature.get("libraries", {})}


def _compare_with_released(one: Measurement, saved: Signature, n_sites: int) -> Verdict:
    function = one.function
    assert function
    assert function.fingerprint
    if saved["answers"] and not answers_alike(
        one, fixed_masses(n_sites), np.array(saved["answers"])
    ):
        return Verdict(True)
    if saved["python"] != one.signature["python"]:
        return _only_answers(one, f"under Python {_versions(saved)['Python']}")
    if saved["code"] != function.released_digest:
        # That digest also held whatever the calls before it had left behind.
        return _only_answers(one, "by release 1.2.0") if function.changing else Verdict(True)
    if objects := function.fingerprint.objects:
        return _only_answers(one, "by release 1.2.0", _listed(_quoted(objects)))
    return Verdict(False)


def compare(one: Measurement, before: Measurement, n_sites: int) -> Verdict:
    """`before` is the measurement as a checkpoint records it."""
    saved, function = before.signature, one.function
    if one != before or function is None:
        return Verdict(one != before)
    if "fingerprint" not in saved:
        return _compare_with_released(one, saved, n_sites)
    assert function.fingerprint
    if function.fingerprint.digest(saved["without"]) == saved["fingerprint"]:
        return Verdict(False)
    now = _versions(one.signature)
    others = [
        f"{name} {old}" for name, old in _versions(saved).items() if now.get(name, old) != old
    ]
    if others:
        return _only_answers(one, f"under {' and '.join(others)}")
    if function.digest_after_calls(one.label, saved["without"]) == saved["fingerprint"]:
        return Verdict(False)  # it was saved from a notebook, with its caches already filled
    return Verdict(True)


def check_on_this_rank(one: Measurement) -> str | None:
    """Refuse a function that has not arrived as it was sent, or return a warning if unsure."""
    function = one.function
    if function is None or function.is_unpacked:
        return None
    assert function.first_trial
    difference = function.unpack(one.label)
    is_alike = answers_alike(one, *function.first_trial)
    if is_alike and not difference:
        return None
    problem = (
        f"{one.label} is not the same on every rank: {difference or 'its answers differ'}. Other "
        "ranks get it by pickle, and import your modules from their files. So put it in a file, "
        "reload a module that you have edited, or run on one rank."
    )
    if is_alike:
        return f"{problem} Its answers on a few chains agree."
    raise InputError(problem)
