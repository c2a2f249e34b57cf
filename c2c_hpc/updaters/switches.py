"""The updaters that a key of their own turns on, in `ness` and in every timed kind of study."""

from pkgutil import resolve_name

from ..chains.setup import Setup
from .base import Updater
from .cycling import cycles_of


def updaters_of(setup: Setup) -> list[Updater]:
    """The updaters of a set-up, in the order in which they act."""
    switched = (resolve_name(f"{__package__}.{UPDATERS[key]}") for key in setup.updaters)
    return [*cycles_of(setup), *(kind(setup=setup) for kind in switched)]


# By its key in the input, the module and the class of each, as in "halving:Halving".
UPDATERS: dict[str, str] = {}
