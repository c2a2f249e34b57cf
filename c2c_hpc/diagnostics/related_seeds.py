"""Warn if seeds of `Chains` hold the same chains, since its errors need independent seeds."""

from collections import Counter

import numpy as np

MIXED_SEEDS = (
    "related seeds: an assignment to `masses` has put the same chains into several seeds, so the "
    "errors, which come from the differences between the seeds, may be far too small. To copy "
    "chains, use `take`, which keeps the seeds apart."
)


def mixes_seeds(before: list[np.ndarray], after: list[np.ndarray]) -> bool:
    """Whether an assignment to `Chains.masses` has put the same chains into several seeds.

    `before` and `after` hold, for each seed, a hash of each chain's masses. The answer is yes if a
    seed got a chain that another seed had, or if seeds share more than one new chain. Sharing just
    one is harmless, since that is a common start. Chains with no mass have the hash 0, and do not
    count.
    """
    old = [{0, *hashes.tolist()} for hashes in before]
    brought = [set(hashes.tolist()) - own for hashes, own in zip(after, old, strict=True)]
    all_brought = set().union(*brought)
    if not all(map(all_brought.isdisjoint, old)):
        return True
    if len(all_brought) == sum(map(len, brought)):
        return False
    return sum(seeds > 1 for seeds in Counter(row for own in brought for row in own).values()) > 1


def shared_rows_warning(rows: int) -> str:
    return (
        "several seeds start from related rows of the ensemble, so the errors leave out the noise "
        f"of its {rows} rows. Give one row for each chain, with a multiple of 64 `chains`, "
        "or run a `transient`, whose errors include it."
    )
