"""Check what a user hands to `Chains`, by the rules of an input file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..analysis.estimate import Estimate
from ..chains.ends import End
from ..config import limits
from ..config.masses import checked_masses
from ..config.plain import plain
from ..config.values import BadValue, whole_number
from ..errors import InputError
from ..pipeline.load import HeldValues, is_under_rule, sweep_of_dict
from ..points.end_values import SAME, read_ends
from ..points.point import Point
from ..user_code.rule import rule_reader

_STUDY = "Chains"


@contextmanager
def _reading(prefix: str) -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        raise InputError(f"{prefix}{error}") from None


def only_point(keys: dict[str, Any], base_seed: Any) -> Point:
    """Read `keys` as a `transient` study, and return its point. Several points are refused."""
    study = {"kind": "transient", "times": 0}
    study |= {key: value for key, value in keys.items() if value is not None}
    try:
        points = sweep_of_dict({"base_seed": base_seed, "studies": {_STUDY: study}}).points
    except InputError as error:
        raise InputError(str(error).replace(f"studies.{_STUDY}.", "")) from None
    if len(points) > 1:
        raise InputError(
            f"these keys describe {len(points)} sets of chains. Give one value for each key, and "
            "make a `Chains` for each set."
        )
    (point,) = points
    if point.seeds * point.setup.moves_per_sweep > limits.MASSES_IN_HAND:
        raise InputError(
            f"N x chains x seeds is over {limits.MASSES_IN_HAND:_}. Use fewer chains or seeds."
        )
    return point


def whole(name: str, value: Any, highest: int) -> int:
    with _reading(f"{name}: "):
        return whole_number(0, highest)(plain(value, name))


def is_same(value: Any) -> bool:
    """Whether a right end is given as "same"."""
    return isinstance(value, str) and value.lower() == SAME.name


def plain_end(name: str, given: Any) -> Any:
    """The end `given` as plain dicts, lists and scalars. The functions of rules are kept."""
    return plain(given, name, lambda value, keys: callable(value) and is_under_rule(keys) and value)


def only_end(name: str, given: Any) -> End:
    """Read the one `End` that `given`, a result of `plain_end`, describes. Several are refused."""
    held = HeldValues()
    with _reading(f"{name}: "):
        found = read_ends(plain(given, name, held.set_aside), rule_reader(held.read_function))
        if len(found) > 1:
            raise BadValue(f"this gives {len(found)} ends. Give one.")
    return found[0]


def masses_for(given: Any, chains: int, n_sites: int) -> np.ndarray:
    """The given masses as [row, site], with one row or with one for each chain."""
    if isinstance(given, Estimate):
        raise InputError("masses: this is an Estimate, a value with an error. Give `.value`.")
    with _reading(""):
        rows = np.atleast_2d(checked_masses("masses", given, n_sites))
    if len(rows) not in (1, chains):
        raise InputError(
            f"masses has {len(rows)} rows. Give one for each of the {chains} chains, "
            "or one for all."
        )
    return rows


def parents_in_seeds(given: Any, seeds: int, chains: int) -> np.ndarray:
    """Check the argument of `Chains.take`, which says which chain each chain is to copy.

    `given` numbers the chains through all seeds. The result is an array [seed, chain] in which the
    numbers start from 0 in each seed.
    """
    count = seeds * chains
    try:
        parents = np.asarray(None if isinstance(given, Estimate) else given)
    except ValueError:  # its rows differ in length
        parents = np.asarray(None)
    if parents.dtype.kind not in "iu" or parents.shape != (count,) or np.ma.is_masked(given):
        raise InputError(
            f"take: give {count} whole numbers, the index of each chain's parent in `masses`. "
            f"These are {parents.dtype} of the shape {parents.shape}."
        )
    own = parents.astype(np.int64).reshape(seeds, chains) - np.arange(0, count, chains)[:, None]
    if own.min() < 0 or own.max() >= chains:
        chain = int(np.argmax((own < 0) | (own >= chains)))
        first = chain - chain % chains
        raise InputError(
            f"take: chain {chain} cannot have the parent {parents[chain]}. A parent must belong to "
            f"the same seed, here chains {first} to {first + chains - 1}, because the errors come "
            "from the differences between the seeds."
        )
    return own


def values_of_chains(values: Any, chains: int) -> np.ndarray:
    if isinstance(values, Estimate) or np.ma.is_masked(values):
        raise InputError("mean: give a plain array, with a number for every chain.")
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("mean: give an array of real numbers.") from None
    if array.shape[:1] != (chains,) or not array.size:
        raise InputError(
            f"mean: the values have the shape {array.shape}. Their first axis must run over the "
            f"{chains} chains, as that of `masses` does."
        )
    return array
