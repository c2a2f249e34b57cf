"""Read the key `tilt` of `kind: cloning`, which says how strongly rare currents are favoured.

A tilt {a, h} has one number for the current of mass and one for that of energy. It can be given
with the same lists and ranges as a state.
"""

from typing import Annotated, Any

from pydantic import PlainValidator

from ..theory.additivity import Tilt
from . import limits
from .states import Form, distinct_items, values_of
from .values import BadValue, known_keys

_EXAMPLE = "{a: -0.5, h: 0}"


def _form(entry: Any) -> tuple[Form, dict[str, Any]]:
    if not isinstance(entry, dict) or len(entries := known_keys(entry, Tilt._fields)) < 2:
        raise BadValue(f"a tilt needs both `a` and `h`, as in {_EXAMPLE}.")
    return Tilt._fields, entries


def _tilts_of(entry: Any) -> list[Tilt]:
    tilts = [Tilt(a + 0.0, h + 0.0) for a, h in values_of(entry, _form)[1]]
    if max(abs(part) for tilt in tilts for part in tilt) > limits.LARGEST_POTENTIAL:
        raise BadValue(f"keep a tilt within +-{limits.LARGEST_POTENTIAL:g}.")
    return tilts


def read_tilts(value: Any) -> list[Tilt]:
    if value == []:
        raise BadValue(f"the list is empty. Give at least one tilt, such as {_EXAMPLE}.")
    return distinct_items(value, _tilts_of, str, "tilt")


Tilts = Annotated[list[Tilt], PlainValidator(lambda value: read_tilts(value))]
