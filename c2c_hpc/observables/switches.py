"""The measurements that a key of their own turns on, as `correlations: true` does.

Each key here is known to `ness`, `closed` and `transient`, unless that kind refuses it.
"""

from .base import Observable
from .correlations import AllPairs, Pairs
from .noise import CurrentNoise

SWITCHES: dict[str, type[Observable]] = {"correlations": Pairs, "current_noise": CurrentNoise}
# The words that a key takes beside true and false, each with the measurement that it turns on.
WORDS: dict[str, dict[str, type[Observable]]] = {"correlations": {"all": AllPairs}}


def switched_on(key: str, value: bool | str) -> type[Observable]:
    return WORDS[key][value] if isinstance(value, str) else SWITCHES[key]
