"""The last masses of a point's chains, from the checkpoints that its numbers came from."""

import warnings

import numpy as np

from ..chains.chain_set import by_chain
from ..errors import InputError, RunError
from ..storage.store import Store
from .stored import Stored


class _Address:
    def __init__(self, record: Stored) -> None:
        self.study, self.key = record.path.split("/")[1], record.attrs["key"]
        # Its work exists, so the store finds the folder without knowing the study's other points.
        self.dynamics, self.shares_key = record.attrs["dynamics"], False


def configurations(record: Stored) -> np.ndarray:
    attrs, folder = record.attrs, record.file.parent
    if attrs.get("kind", "onsager") == "onsager":
        raise InputError(
            f"{record.path} has no configurations: `onsager` points and fits keep none."
        )
    if attrs.get("weighted"):
        raise InputError(
            f"{record.path} has no configurations: the chains of a population carry weights, so "
            "they are no sample of any state."
        )
    store = Store(folder.parents[1] if folder.parent.name == "superseded" else folder)
    point, found, measured, times = _Address(record), [], 0, set()
    for seed in (seed for seed in store.saved_seeds(point) if seed < attrs["seeds"]):
        try:
            saved = store.load(point, seed)
        except RunError as error:
            raise InputError(str(error)) from None
        is_ours = all(
            str(attrs[key]) == str(one)
            for key, one in saved.header["settings"].items()
            if key in attrs
        )
        if saved.state.measured and is_ours:
            found.append(by_chain(saved.arrays["c"], attrs["chains"]))
            measured += saved.state.measured
            times.add(saved.time)
    if not found or measured != attrs["measured_sweeps"]:
        raise InputError(
            f"the checkpoints in {store.folder(point)} are gone, or have gone on since these "
            "results were written. Run the sweep or `analyze`, and reopen it."
        )
    if "time" in record and times != {last := int(record["time"].value[-1])}:
        span = " to ".join(f"{time:_}" for time in sorted({min(times), max(times)}))
        warnings.warn(
            f"these masses of {record.path} have made {span} sweeps, and are not those of its "
            f"last time, {last:_}. The run is unfinished, had later times, or is from release "
            "1.2.0 or before, which made one more sweep.",
            stacklevel=3,
        )
    return np.concatenate(found)
