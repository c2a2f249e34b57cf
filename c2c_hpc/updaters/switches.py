"""The updaters that a key of their own turns on, in `ness` and in every timed kind of study."""

from dataclasses import fields
from pkgutil import resolve_name

from ..chains.keeper import Keeper
from ..chains.setup import Setup
from .base import Updater
from .cycling import cycles_of


def _switched_on(setup: Setup, key: str) -> Updater:
    updater: Updater = resolve_name(f"{__package__}.{UPDATERS[key]}")(setup=setup)
    return updater


def updaters_of(setup: Setup) -> list[Updater]:
    """The updaters of a set-up, in the order in which they act."""
    return [*cycles_of(setup), *(_switched_on(setup, key) for key in setup.updaters)]


def updater_settings(setup: Setup) -> dict[str, str]:
    """By the key of each updater that is turned on, the values of its fields in words."""
    shared = {one.name for one in fields(Keeper)}
    updaters = {key: _switched_on(setup, key) for key in setup.updaters}
    return {
        key: " ".join(
            f"{f.name} {getattr(one, f.name)}" for f in fields(one) if f.name not in shared
        )
        for key, one in updaters.items()
    }


# By its key in the input, the module and the class of each, as in "halving:Halving".
UPDATERS: dict[str, str] = {}
