"""Fill in what earlier releases left out of results.h5, from what they did store.

No other module handles the differences of old files, with one exception. A Green-Kubo task of
format 1 did not measure the drift, and so must go on without it.
"""

import re
from typing import Any

from ..diagnostics.old_lifetime import OLD_LIFETIME
from ..dimensions import MATRIX, OWN, SITES, Dimensions
from ..identity import Identity
from ..theory.state import State

DatasetShapes = dict[str, tuple[int, ...]]
# The first pattern that a dataset's name has gives its dimensions.
_DIMENSIONS = {
    "running/": ("lag", *MATRIX),
    "history/": ("time",),
    "neighbour_cells": ("cell",),
    "_cells": ("cell", "other_cell"),
    "mass_distribution": ("mass_bin",),
    "mass_bin_edges": ("mass_bin_edge",),
    "path_currents": ("path", "current"),
    "peak_height_edges": ("height_edge",),
    "peak_heights": ("time", "height_bin"),
    "limit/sites": ("end",),
    "limit/|start_masses": ("site",),
    "sizes": ("size",),
    "drives": ("path", "end", "potential"),
    "error_budget/|^L": MATRIX,
    "points|^[XZ]|_y$": ("point",),
}
# The headlines of a record are those beside the first of these datasets that it has.
_HEADLINES = {
    "time": ("mean_a", "mean_h", "peak_count", "escaped", "ever_escaped", "lifetime"),
    "j_a": ("j_a", "j_h", "current_noise_aa", "current_noise_hh", "uncertainty_ratio"),
    "L": ("L_aa", "L_ah", "L_ha", "L_hh", "rho", "g"),
    "Y2": ("Y2", "condensate_share"),
}
_AXES = {"time": "time", "history/sweep": "time", "running/sweep": "lag"}
_AXES |= {"points": "point", "sizes": "size"}


def dimensions(shapes: DatasetShapes) -> Dimensions:
    usual, found = ("time", "site") if "time" in shapes else SITES, {}
    for name, shape in shapes.items():
        fitting = (names for pattern, names in _DIMENSIONS.items() if re.search(pattern, name))
        found[name] = next(fitting, usual)[: len(shape)]
    return Dimensions(found, {axis: name for name, axis in _AXES.items() if name in shapes})


def _state(attrs: dict[str, Any], side: str) -> State:
    """Rebuild the state at `side` from an old file's `attrs`, guessing how the user gave it.

    The guess is the pair of variables with the roundest values, but never a negative beta.
    """
    forms = [("beta", "m"), ("a", "h_tilde"), ("a", "h")][attrs[f"beta{side}"] < 0 :]
    typed = min(
        forms, key=lambda form: sum(max(6, len(f"{abs(attrs[key + side]):.10g}")) for key in form)
    )
    beta, m, a, h = (attrs[key + side] for key in ("beta", "m", "a", "h"))
    return State(beta, m, a, h, typed)


def attributes(attrs: dict[str, Any]) -> dict[str, Any]:
    sides = {"at": "", "left": "_left", "right": "_right", "start": "_start"}
    states = {name: _state(attrs, side) for name, side in sides.items() if f"a{side}" in attrs}
    words = re.split(r"(?:^|, )(left|right|peaks|start|moves) ", attrs.get("setup", ""))[1:]
    setup = dict(zip(words[::2], words[1::2], strict=True))
    found = Identity(attrs.get("kind", ""), attrs.get("N", 0), states, setup, {}).attributes()
    return {key: found[key] for key in ("typed", "key")[: 1 + ("kind" in attrs)]} | attrs


def warnings(attrs: dict[str, Any], measured: list[str]) -> dict[str, list[Any]]:
    """Build the attributes `warnings`, `warned` and `remedies` for results of an old release.

    Old warnings did not say which datasets they concern, so each is applied to all in `measured`.
    If the dataset `lifetime` is among those, a warning about its old estimate is added.
    """
    texts = list(attrs.get("warnings", []))
    warned = [measured for _ in texts]
    if "lifetime" in measured:
        texts.append(OLD_LIFETIME.text(measured))
        warned.append(OLD_LIFETIME.datasets(measured))
    return {"warnings": texts, "warned": warned, "remedies": [{} for _ in texts]}


def headlines(shapes: DatasetShapes) -> list[str]:
    """The names of an old record's main results, chosen by the datasets that it has."""
    own = sorted(name for name in shapes if name.startswith(OWN))
    return [*next((keys for name, keys in _HEADLINES.items() if name in shapes), ()), *own]
