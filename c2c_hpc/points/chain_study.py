"""The input keys that `ness`, `closed` and `transient` share, such as `measure`."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, PlainValidator, create_model, model_validator

from ..config import limits
from ..config.values import BadValue, flag_or, inside, shown, whole_number
from ..observables.own import DEFAULT_STRIDE
from ..observables.switches import SWITCHES, WORDS
from ..updaters.switches import UPDATERS
from ..user_code.measurement import BUILT_IN, Measurement
from .site_rate_values import SiteRatesValue
from .study import Readers, Study

# Without `longest_lag`, correlations in time reach over this many samples.
_USUAL_LAGS = 1024

if TYPE_CHECKING:
    _WithSwitches = Study
else:
    _FIELDS = {
        key: (Annotated[bool | str, BeforeValidator(flag_or(*WORDS.get(key, ())))], False)
        for key in (*SWITCHES, *UPDATERS)
    }
    _WithSwitches = create_model("Study", __base__=Study, **_FIELDS)


def _measurements(value: Any, sources: Readers) -> tuple[Measurement, ...]:
    if not isinstance(value, dict) or len(value) > limits.MEASUREMENTS:
        raise BadValue(
            f"expected up to {limits.MEASUREMENTS} entries such as "
            f"{{c3: my_functions.py:cubes}}, not {shown(value)}."
        )
    for name, text in value.items():
        if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or name.endswith("_err"):
            raise BadValue(
                "use a letter and up to 39 letters, digits or _, not ending in _err.", name
            )
        if not isinstance(text, str):
            raise BadValue(f"{shown(text)} is not a function. Write my_functions.py:cubes.", name)
    return tuple(
        Measurement(
            name,
            inside(name, sources.function, text),
            signature={BUILT_IN: text} if text.isidentifier() else {},
        )
        for name, text in sorted(value.items())
    )


_Functions = Annotated[
    tuple[Measurement, ...], PlainValidator(lambda value, info: _measurements(value, info.context))
]


class ChainStudy(_WithSwitches):
    """The base of the kinds of study that accept `measure`, `correlations` and similar keys."""

    site_rates: SiteRatesValue = None
    measure: _Functions = ()
    correlate: _Functions = ()
    longest_lag: Annotated[int | None, BeforeValidator(whole_number(1, limits.SWEEPS))] = None
    measure_every: Annotated[int, BeforeValidator(whole_number(1, limits.SWEEPS))] = DEFAULT_STRIDE

    @property
    def switches(self) -> dict[str, bool | str]:
        return {key: getattr(self, key) for key in SWITCHES if getattr(self, key)}

    @property
    def updaters(self) -> tuple[str, ...]:
        """The input keys that are set in this study and change the chains between sweeps."""
        return tuple(key for key in UPDATERS if getattr(self, key))

    @property
    def paired_fields(self) -> int:
        """The number of variables per site whose covariances the key `correlations` asks for.

        It is 0 if the key is off, 1 for the mass c alone, and 2 for both c and c^2.
        """
        return {False: 0, True: 1, "all": 2}[self.switches.get("correlations", False)]

    def setup_fields(self) -> dict[str, Any]:
        return super().setup_fields() | {"updaters": self.updaters, "site_rates": self.site_rates}

    def shared_fields(self) -> dict[str, Any]:
        own: dict[str, Any] = {"measure": self.measure, "measure_every": self.measure_every}
        longest_lag = self.longest_lag or _USUAL_LAGS * self.measure_every
        own |= {"correlate": self.correlate, "longest_lag": longest_lag}
        return super().shared_fields() | own | {"switches": self.switches}

    @model_validator(mode="after")
    def _lags_are_possible(self) -> "ChainStudy":
        if self.longest_lag and not self.correlate:
            raise BadValue("it belongs to `correlate`. Add that, or remove it.", "longest_lag")
        if self.longest_lag and self.longest_lag < self.measure_every:
            raise BadValue(
                f"it is shorter than the {self.measure_every} sweeps between samples. Lower "
                "`measure_every`.",
                "longest_lag",
            )
        return self

    @model_validator(mode="after")
    def _covariance_fits(self) -> "ChainStudy":
        if self.paired_fields * max(self.N) > limits.SITES_WITH_CORRELATIONS:
            raise BadValue(
                f"correlations need N <= {limits.SITES_WITH_CORRELATIONS}, and `all` half of that. "
                "Use a shorter chain, or turn them off.",
                "N",
            )
        return self
