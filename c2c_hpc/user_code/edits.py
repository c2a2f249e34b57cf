"""Tell whether a user's function has been edited since a task began to sum its answers.

A function is the same if it gives the same answers, on masses that the task really had and on the
probes, which are fixed test masses. Only probes that were answered both times are compared, so a
function is never refused for being slow.
"""

import base64
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import FunctionFailure, InputError
from . import isolation
from .answers import Nudge, are_close, gives_again, summary_of
from .measurement import BUILT_IN, PROBES, SOURCE, Measurement, Signature
from .probes import BATCHES, probe, released_probes

# A batch that differs is rare and decides about saved work, so a second look gets more time.
_PATIENCE_OF_A_SECOND_LOOK = 6
_UNDECIDED = (
    "gives other answers on some probes, but did not repeat them: it is too slow, or it reads "
    "beyond an array"
)
_REMEDY = "If it now measures something else, give the study a new name."


class Verdict(NamedTuple):
    is_edited: bool
    # Why an edit could have gone unnoticed, if it could.
    doubt: str = ""


def _as_text(sums: np.ndarray) -> str:
    return base64.b64encode(sums.astype("<f4").tobytes()).decode()


def _probe_sums(signature: Signature) -> np.ndarray:
    """The sums of a function's answers on each batch of test masses, as `signature` records them.

    A batch that was not answered has NaN.
    """
    if PROBES not in signature:
        return np.full(len(BATCHES), np.nan)
    return np.frombuffer(base64.b64decode(signature[PROBES]), "<f4").astype(float)


def _probed(one: Measurement, n_sites: int) -> np.ndarray:
    """Run the user's function of the measurement `one` on fixed test masses, in a forked process.

    Returns a row for each batch of test masses: a weighted sum of the answers, and one of their
    magnitudes. A batch that the function did not reach has NaN.
    """
    function = one.function
    assert function

    def summaries() -> Iterator[np.ndarray]:
        assert function.first_trial
        one.answer(function.first_trial[0])  # if it cannot work in a copy, nothing is recorded
        yield from (probe(one, n_sites, batch) for batch in BATCHES)

    return isolation.computed_apart(one.label, summaries(), (len(BATCHES), 2))


def signed(one: Measurement, n_sites: int) -> Measurement:
    """The measurement `one`, with the record by which checkpoints notice an edit of its function.

    The record holds its answers on the probes (fixed test masses), and a hash of its source.
    """
    function = one.function
    assert function
    if n_sites not in function.probed:
        function.probed[n_sites] = _probed(one, n_sites)
    source = None if BUILT_IN in one.signature else function.source
    record = {PROBES: _as_text(function.probed[n_sites][:, 0]), SOURCE: source}
    return replace(one, signature=one.signature | record)


def continued(saved: Signature, now: Signature) -> Signature:
    """The signature, or record of a user's function, that a resumed task is to save.

    It keeps the `saved` answers on the test masses and the saved hash of the source. Any of these
    that are missing, and all other entries, come from the present signature `now`.
    """
    before = _probe_sums(saved)
    sums = np.where(np.isnan(before), _probe_sums(now), before)
    return now | {PROBES: _as_text(sums), SOURCE: saved.get(SOURCE) or now.get(SOURCE)}


def unprobed_warning(one: Measurement) -> str | None:
    answered = np.isfinite(_probe_sums(one.signature))
    if answered.all() or one.function is None or BUILT_IN in one.signature:
        return None
    return (
        f"{one.label} answered only {answered.mean():.0%} of the probes by which an edit is "
        f"noticed: it needs over {isolation.SECONDS:g} s or too much memory for them, or it "
        "crashes on extreme masses. Do not change it while the study has saved work."
    )


def answers_alike(one: Measurement, masses: np.ndarray, sums: np.ndarray) -> bool:
    """Whether the function of `one` still gives on `masses` the answers recorded as `sums`."""

    def summarise(nudge: Nudge) -> np.ndarray:
        try:
            return summary_of(one.answer(nudge(masses)))
        except FunctionFailure:
            return np.full((2, len(masses)), np.nan)

    return gives_again(sums, summarise)


def _agreement(one: Measurement, n_sites: int, sums: np.ndarray, now: np.ndarray) -> bool | None:
    """Whether a user's function answers on the test masses as it did before, or None if unclear.

    `sums` has the saved sum of its answers for each batch of test masses, and `now` is the present
    result of `_probed`. Only batches answered both times count, and any that differ are run again.
    """
    both = np.flatnonzero(np.isfinite(sums) & np.isfinite(now).all(axis=1))
    if not (suspects := [k for k in both if not are_close(sums[k], now[k])]):
        return True

    def second_look() -> Iterator[float]:
        isolation.check_compiled_indices()
        agree = 1.0
        for k in suspects:
            summarise = partial(probe, one, n_sites, BATCHES[k])
            if not are_close(now[k, 0], summarise()):  # what it cannot repeat proves no edit
                agree = np.nan
            elif not gives_again(sums[k], summarise):
                agree = 0.0
                break
        yield agree

    (agree,) = isolation.computed_apart(one.label, second_look(), (1,), _PATIENCE_OF_A_SECOND_LOOK)
    return None if np.isnan(agree) else bool(agree)


def _doubt(one: Measurement, saved: Signature) -> str:
    """Why a function whose answers agree may still have been edited, if there is a reason."""
    if len({saved.get(SOURCE), one.signature[SOURCE]} - {None}) > 1:
        return (
            f"the source of {one.label} has changed since its work was saved. Its answers agree, "
            f"so the run goes on. {_REMEDY}"
        )
    before, now = (np.isfinite(_probe_sums(record)) for record in (saved, one.signature))
    if (now & ~before).any() and BUILT_IN not in one.signature:
        share = f"only {before.mean():.0%}" if before.any() else "none"
        return (
            f"{one.label} was saved with its answers on {share} of the probes, so a small edit "
            f"could go unnoticed. The answers that were saved agree. {_REMEDY}"
        )
    return ""


def compare(one: Measurement, before: Measurement, n_sites: int) -> Verdict:
    """Judge whether the function of `one` has been edited since a checkpoint recorded `before`."""
    saved, function = before.signature, one.function
    if one != before or function is None:
        return Verdict(one != before)
    released = saved.get("answers")  # only release 1.2.0 wrote these
    if released and not answers_alike(one, released_probes(n_sites), np.array(released[0])):
        return Verdict(True)
    if (key := (n_sites, saved.get(PROBES))) not in function.agreements:
        now = function.probed[n_sites]
        function.agreements[key] = _agreement(one, n_sites, _probe_sums(saved), now)
    if function.agreements[key] is None:
        return Verdict(False, f"{one.label} {_UNDECIDED}. {_REMEDY}")
    return Verdict(not function.agreements[key], _doubt(one, saved))


def check_on_this_rank(one: Measurement, n_sites: int) -> str | None:
    """Unpack the function of `one` on this rank, and refuse it unless it answers as on rank 0.

    Returns a warning if that cannot be decided, and else None.
    """
    function = one.function
    if function is None or function.is_unpacked:
        return None
    assert function.first_trial
    for _ in function.copies(one.label):
        if answers_alike(one, *function.first_trial):
            agreement = _agreement(one, n_sites, _probe_sums(one.signature), _probed(one, n_sites))
            if agreement is None:
                return f"{one.label} may not be the same on every rank. It {_UNDECIDED}."
            if agreement:
                return None
    raise InputError(
        f"{one.label} is not the same on every rank: its answers differ. Other ranks get it by "
        "pickle, and import your modules from their files. So put it in a file, reload a module "
        "that you have edited, or run on one rank."
    )
