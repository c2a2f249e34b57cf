"""The move for one triplet in plain Python: the definition that the vector kernel must match."""

import math
from collections.abc import MutableSequence


def move(c: MutableSequence[float], site: int, uniform: float, pinned: bool) -> None:
    """Redraw the triplet around `site` at fixed mass and energy, from one uniform in [0, 1)."""
    left, centre, right = c[site - 1], c[site], c[site + 1]
    mean = (left + centre + right) / 3
    radius = math.sqrt(((left - mean) ** 2 + (centre - mean) ** 2 + (right - mean) ** 2) / 1.5)

    # A full circle is three arcs that touch. Each has its peak on one of the sites.
    arc = int(3 * uniform)
    peak = 2 - arc
    half_width = math.pi / 3
    if radius > mean:
        half_width -= math.acos(max(mean / radius, 0.5))
        if pinned:
            peak = 0 if left >= max(centre, right) else 1 if centre >= right else 2

    fraction = 3 * uniform - arc
    angle = 2 * half_width * (fraction if fraction < 0.5 else fraction - 1)
    first_other, second_other = (1 if peak == 0 else 0), (1 if peak == 2 else 2)
    for place, turn in ((peak, 0), (first_other, 1), (second_other, 2)):
        c[site - 1 + place] = max(0.0, mean + radius * math.cos(angle - 2 * math.pi / 3 * turn))
