"""The covariance matrices C, C_ah and C_hh of a study, and the words that describe them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.covariance import BLOCKS, RESCALED, rescaling
from ...results.records import Record, StudyResults
from .selection import having
from .series import Plotted, part

_MEANINGS = {
    "C": "C is the covariance of the masses.",
    "C_ah": "C_ah is the covariance of the mass on site i with the energy on site j.",
    "C_hh": "C_hh is the covariance of the energies.",
}


class CovarianceBlock(NamedTuple):
    """One covariance matrix of one point: `name` is C, C_ah or C_hh.

    It is shown times N / (beta_left - beta_right) if the point has that rescaled form.
    """

    record: Record
    name: str

    @property
    def is_rescaled(self) -> bool:
        return self.name + RESCALED in self.record

    @property
    def symbol(self) -> str:
        fields = self.name.partition("_")[2]
        return (r"\tilde C" if self.is_rescaled else "C") + (f"^{{{fields}}}" if fields else "")

    @property
    def theories(self) -> list[str]:
        return [
            source for source in ("exact", "predicted") if f"{source}/{self.name}" in self.record
        ]

    def measured(self, *forms: str) -> list[Plotted]:
        """Read the measured covariance, once for each suffix of its dataset's name in `forms`.

        The suffix "" gives every pair of sites, and "_cells" the averages over tenths of the chain.
        A transient gives the values at its last time.
        """
        prefix = self.name + (RESCALED if self.is_rescaled else "")
        found = self.record.read(*(prefix + form for form in forms))
        return [part(one, -1 if "time" in self.record else ...) for one in found]

    @property
    def factor(self) -> float:
        if not self.is_rescaled:
            return 1.0
        attrs = self.record.attrs
        return rescaling(attrs["N"], attrs["beta_left"], attrs["beta_right"]) or 1.0

    @property
    def size(self) -> int:
        return int(self.record.attrs["N"])

    def theory(self, source: str) -> np.ndarray:
        return np.asarray(self.record[f"{source}/{self.name}"].value * self.factor)


def _scale_text(blocks: Sequence[CovarianceBlock]) -> str:
    """A caption's sentence on the rescaling, which may reverse the sign."""
    if not blocks[0].is_rescaled:
        return ""
    text = " It is shown times N / (β_left - β_right)"
    if len(blocks) == 1:
        text += f" = {blocks[0].factor:.4g}"
    if all(block.factor < 0 for block in blocks):
        return f"{text}, which reverses its sign."
    if any(block.factor < 0 for block in blocks):
        return f"{text}, which reverses its sign where the left end is the hotter."
    return f"{text}."


def description(blocks: Sequence[CovarianceBlock]) -> str:
    """The first sentences of a caption, which say what covariance `blocks` holds and its scale."""
    when = " It is that of the last time." if "time" in blocks[0].record else ""
    return _MEANINGS[blocks[0].name] + _scale_text(blocks) + when


def alike_blocks(study: StudyResults) -> Iterator[tuple[str, list[CovarianceBlock]]]:
    """Group a study's covariance matrices so that those in a group can share a figure's axes.

    They must have the same name, such as C_ah, and the same rescaling. Yields pairs of a suffix for
    the figure's name, and the group.
    """
    for name in BLOCKS:
        blocks = [CovarianceBlock(record, name) for record in having(study, name)]
        rescaled = [block for block in blocks if block.is_rescaled]
        if rescaled:
            yield name.removeprefix("C"), rescaled
        if others := [block for block in blocks if not block.is_rescaled]:
            yield name.removeprefix("C") + "_unscaled" * bool(rescaled), others
