"""From the sums of a point's seeds to all its results."""

from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..updaters.switches import updater_settings
from .foreseen import unused_rows_note
from .point import Point


def analyse(point: Point, samples: Samples) -> Findings:
    """All results of a point: measured values, theory's, and the input's masses and rates."""
    result = point.schedule.analyse(point, samples)
    named = (name for one in point.observables() for name in one.headlines)
    result.attributes["headlines"] = [*point.headlines, *named]
    point.add_theory(result)
    if note := unused_rows_note(point):
        result.notes.append(note)
    result.notes += [
        f"`{key}` changes the chains ({words}), so no theory applies. What it adds or takes is in "
        "no current, so the two ends may carry different ones."
        for key, words in updater_settings(point.setup).items()
    ]
    if masses := point.setup.start.masses:
        result.add(
            {"start_masses": masses.values}, ("row", "site") if masses.rows > 1 else ("site",)
        )
    if point.setup.site_rates:
        result.add({"site_rates": point.setup.pick_rates}, ("site",))
    if rate := point.setup.rate:
        result.add(rate.datasets(), ("energy",))
    return result
