"""The covariance of all pairs of sites, as heat maps."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.numbers import label
from ...results.records import StudyResults
from .blocks import CovarianceBlock, alike_blocks, description
from .chart import Figure
from .panel import Panel
from .selection import caption_name, spread
from .series import Plotted, part

_MOST_POINTS, _MOST_PIXELS = 4, 320
_CONTOURS = np.array([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])


def _without_diagonal(matrix: np.ndarray) -> np.ndarray:
    return np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)


def _draw_map(block: CovarianceBlock, panels: Sequence[Panel]) -> None:
    C, cells = block.measured("", "_cells")
    every = (slice(None, None, -(-len(C.value) // _MOST_PIXELS)),) * 2
    value, error, is_warned = part(C, every)
    sites = Plotted(_without_diagonal(value), _without_diagonal(error), is_warned)
    limit = float(np.abs(cells.value).max()) or 1.0
    noise = float(np.nanpercentile(np.abs(sites.value), 95))
    maps: list[tuple[str, Plotted | np.ndarray]] = [("sites", sites), ("cells", cells)]
    for source in block.theories:
        maps.append((source, _without_diagonal(block.theory(source)[every])))
    for panel, (name, values) in zip(panels, maps, strict=True):
        scale = max(limit, noise) if name == "sites" else limit
        panel.heat_map(name, values, scale, f"${block.symbol}_{{ij}}$")
        panel.titles("$j/N$", "$i/N$", title=name)
        if "predicted" in block.theories:
            panel.contours(np.asarray(maps[-1][1]), limit * _CONTOURS)


def figures(study: StudyResults) -> Iterator[Figure]:
    for _, blocks in alike_blocks(study):
        for block in spread(blocks, _MOST_POINTS):
            record, name = block.record, block.name
            yield Figure(
                f"{study.name}_covariance{name.removeprefix('C')}_{label(record)}",
                f"Covariance map ({study.name}, {name}, {caption_name(record, study.points)})",
                f"{description([block])} The maps are of pairs of sites and pairs of cells, "
                "without the diagonal. Contours are the prediction, where there is one. The CSV "
                "has the errors.",
                (1, 2 + len(block.theories)),
                partial(_draw_map, block),
                [record],
            )
