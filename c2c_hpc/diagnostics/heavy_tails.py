"""Whether the error of a mean rests on heavy tails or on rare events. See docs/methods.md."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..analysis.doubts import Doubt
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..analysis.skewness import SampleSummary
from ..wording import at_times, places_text

# A mean that is less skewed than this is as good as normal. It takes 100 rare events.
HARMLESS_SKEWNESS = 0.1
# A larger skewness passes only if the single samples look like the masses or their energies, whose
# tails are known to end. These are the largest skewnesses of one sample that pass: for a lone
# entry, which may have missed its tail by chance, and for the mean over many entries.
_LONE_SAMPLE_SKEWNESS, _MEAN_SAMPLE_SKEWNESS, _LARGEST_SKEWNESS = 4.0, 7.3, 0.3
# The tails of the built-in results are known, so only gross cases need a warning.
_GROSS_SKEWNESS = 0.35
# Entries whose errors are below this share of the largest do not decide the length of a run.
_NEGLIGIBLE = 0.1
# A single entry is named from four events down, or if one sample makes up nearly all its error.
_FEW_EVENTS_SKEWNESS, _ONE_SAMPLE_SKEWNESS = 0.49, 0.97
# A function that varies by less than this share of its size is conserved.
_CONSERVED = 1e-9


class Kind(Enum):
    """What kind of quantity is checked for heavy tails, which decides how strict the check is."""

    BUILT_IN = "a result of ours"
    SMOOTH = "a user's function that follows the masses"
    STEPS = "a user's function that counts events"


class Watch(NamedTuple):
    """A measured quantity that is checked for heavy tails and rare events."""

    # The datasets that rest on it. The first is its own mean.
    datasets: tuple[str, ...]
    # Its watched entries among the totals of the sums.
    columns: np.ndarray
    kind: Kind = Kind.BUILT_IN
    # How far rounding alone moves it.
    rounding: float = 0.0
    # Whether it follows what the ends have carried, which is the same in all chains at time 0.
    takes_carried: bool = False


# By the name of a set of sums, the quantities in it whose tails are watched.
Watches = dict[str, list[Watch]]


class TailVerdict(NamedTuple):
    """The outcome of checking one dataset for heavy tails.

    `skewness` is the skewness of the dataset's mean. `growth` says how many times more data are
    needed, and is 0 if there are enough. `thin_entries` lists the entries, counted from 1, that
    rest on too few events.
    """

    skewness: float
    growth: float
    thin_entries: list[int]


def skewness_of_mean(blocks: SampleSummary, chains: SampleSummary, samples: float) -> np.ndarray:
    """Estimate the skewness of a mean over `samples` samples, for each entry of a dataset.

    The larger of two estimates is returned. One is from `blocks`, the means over stretches of the
    run, less the skewness that chance would give. The other is from the values of single `chains`,
    which may have been recorded only early in the run.
    """
    chance = 2 * math.sqrt(6) / np.maximum(blocks.samples, 1)
    from_chains = np.abs(chains.skewness) * np.sqrt(chains.samples / max(samples, 1))
    return np.asarray(np.maximum(np.abs(blocks.skewness) - chance, from_chains))


def _limit(kind: Kind, entries: int, samples: float) -> float:
    if kind is Kind.BUILT_IN:
        return _GROSS_SKEWNESS * (1 + 1 / math.sqrt(entries))
    gain = (_MEAN_SAMPLE_SKEWNESS - _LONE_SAMPLE_SKEWNESS) / math.sqrt(entries)
    usual = (_MEAN_SAMPLE_SKEWNESS - gain) / math.sqrt(max(samples, 1))
    return min(max(usual, HARMLESS_SKEWNESS), _LARGEST_SKEWNESS)


def _growth(kind: Kind, skewness: float) -> float:
    """How many times more data it takes until a mean's `skewness` is harmless.

    A longer run reaches further into a heavy tail, so for a user's smooth function the skewness
    falls slowly.
    """
    excess = skewness / HARMLESS_SKEWNESS
    return 20 * excess**4 if kind is Kind.SMOOTH else 5 * excess**2


def examine(
    watch: Watch, mean: Estimate, shape: SampleSummary, skewness: np.ndarray, samples: float
) -> TailVerdict:
    """Check the `mean` of the quantity `watch` for heavy tails and rare events.

    For each checked entry of the quantity, `shape` summarises the distribution of single samples,
    and `skewness` is the skewness of their mean. `samples` is the number of samples.
    """
    value, error = np.ravel(mean.value), np.ravel(mean.error)
    scatter = shape.spread / np.sqrt(np.maximum(shape.samples, 1))
    varies = shape.varies
    if watch.kind is Kind.SMOOTH:
        varies &= scatter > np.maximum(_CONSERVED * np.abs(shape.mean), watch.rounding / len(value))
    matters = varies & (scatter >= _NEGLIGIBLE * scatter.max(initial=0))
    typical, growth = float(skewness[matters].mean()) if matters.any() else 0.0, 0.0
    if typical > _limit(watch.kind, max(1, int(matters.sum())), samples):
        growth = _growth(watch.kind, typical)
    if watch.kind is Kind.BUILT_IN:
        return TailVerdict(typical, growth, [])
    is_thin = error <= 1e-15 * np.abs(value)
    if watch.kind is Kind.SMOOTH:  # a constant that is not 0 is conserved
        is_thin &= value == 0
    if is_thin.all() and watch.kind is Kind.STEPS:
        growth = math.inf
    bound = _FEW_EVENTS_SKEWNESS if watch.kind is Kind.STEPS else _ONE_SAMPLE_SKEWNESS
    is_thin[watch.columns[varies & (skewness > bound)] - watch.columns[0]] = True
    return TailVerdict(typical, growth, (np.flatnonzero(is_thin) + 1).tolist())


def doubts_from(watch: Watch, found: TailVerdict, samples: float, when: str = "") -> list[Doubt]:
    """The warning that the verdict `found` calls for, if any. `when` names a transient's times."""
    name = watch.datasets[0]
    unseen = f"An event that was never seen has a chance below about {3 / max(samples, 1):.1g}."
    if math.isinf(found.growth):
        # No data can tell a constant from an event that is too rare, so no run waits for either.
        problem = f"rare events{when}: `{name}` never changed, and so has no error. {unseen}"
        advice = "If it is a constant, it is exact."
        if not when:
            advice += " To wait for an event, count it, and name that count in `target_error`."
        return [Doubt(problem, watch.datasets, advice)]
    if found.growth:
        cause = "rare events" if watch.kind is Kind.STEPS else "heavy tails"
        problem = (
            f"{cause}{when}: a few samples make up most of the error of `{name}`, whose mean has a "
            f"skewness of {found.skewness:.2f}. Such a mean is mostly off toward the usual "
            "values, with too small an error."
        )
        return [Doubt(problem, watch.datasets, growth=found.growth)]
    if found.thin_entries:
        problem = (
            f"rare events{when}: in `{name}`, the errors of "
            f"{places_text('entry', found.thin_entries)} rest on under five samples, or on none. "
            f"{unseen}"
        )
        return [Doubt(problem, watch.datasets, "Its other entries are not in doubt.")]
    return []


def _places(watches: Iterable[Watches]) -> Iterator[tuple[str, slice, Watch]]:
    """Yield (name, slice, watch) for each quantity that is checked for heavy tails.

    `name` is the set of sums that holds the quantity. The slice finds the quantity's entries among
    all the checked entries of that set.
    """
    for name, of_one_set in (item for by_name in watches for item in by_name.items()):
        first = 0
        for watch in of_one_set:
            yield name, slice(first, first + len(watch.columns)), watch
            first += len(watch.columns)


def steady_tail_doubts(
    watches: Iterable[Watches], result: Findings, samples: Samples
) -> list[Doubt]:
    doubts = []
    for name, place, watch in _places(watches):
        if watch.datasets[0] not in result.measured:
            continue
        blocks, count = samples.block_shapes[name].part(place), samples.bins(name).count
        chains = samples.chain_shapes[name].part(place)
        skewness = skewness_of_mean(blocks, chains, count)
        found = examine(watch, result.estimate(watch.datasets[0]), blocks, skewness, count)
        doubts += doubts_from(watch, found, count)
    return doubts


def timed_tail_doubts(
    watches: Iterable[Watches],
    result: Findings,
    shapes: Mapping[str, Sequence[SampleSummary]],
    start_alike: bool,
) -> list[Doubt]:
    """Warn of a transient's means that rest on heavy tails or rare events at some time.

    `watches` lists the quantities to check, by the name of the sums that hold them. Under the same
    names, `shapes` summarises their distribution over the chains at each time.
    """
    doubts, times = [], result.datasets["time"]
    # Chains that start alike have no errors at time 0, and rightly so.
    (differing,) = np.nonzero((times > 0) | (not start_alike))
    for name, place, watch in _places(watches):
        if name not in shapes:
            continue
        value, error = result.estimate(watch.datasets[0])
        found: dict[int, TailVerdict] = {}
        for row in map(int, np.flatnonzero(times) if watch.takes_carried else differing):
            shape, mean = shapes[name][row].part(place), Estimate(value[row], error[row])
            one = examine(watch, mean, shape, np.abs(shape.skewness), shape.samples[0])
            if one.growth or one.thin_entries:
                found[row] = one
        if found:
            # A number that mends some times serves better than none.
            row = max(found, key=lambda row: (0 < found[row].growth < np.inf, found[row].growth))
            when = f" {at_times(times[list(found)])}"
            doubts += doubts_from(watch, found[row], shapes[name][row].samples[0], when)
    return doubts
