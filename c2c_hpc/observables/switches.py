"""The measurements that a key of their own turns on, as `correlations: true` does.

Each key here is known to `ness`, `closed` and `transient`.
"""

from .base import Observable
from .correlations import Pairs

SWITCHES: dict[str, type[Observable]] = {"correlations": Pairs}
