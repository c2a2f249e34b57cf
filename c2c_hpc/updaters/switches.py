"""The updaters that an input key turns on, in `ness` and in every timed kind of study."""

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
    """The settings of each updater that the input turns on, as text such as "every 50", by key."""
    shared = {one.name for one in fields(Keeper)}
    updaters = {key: _switched_on(setup, key) for key in setup.updaters}
    return {
        key: " ".join(
            f"{f.name} {getattr(one, f.name)}" for f in fields(one) if f.name not in shared
        )
        for key, one in updaters.items()
    }


# The module and the class of each updater, as in "halving:Halving", by its key in the input.
UPDATERS: dict[str, str] = {}
