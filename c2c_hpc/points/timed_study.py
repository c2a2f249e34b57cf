"""The keys of every kind of study that is measured at chosen times."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator, model_validator

from ..config import limits
from ..config.values import BadValue, one_or_many, whole_number
from ..schedules.base import Schedule
from ..schedules.timed.schedule import Timed
from .chain_study import ChainStudy

_NO_AVERAGE = "a transient is measured once at each of its `times`, and not averaged. Remove it."
_NO_LAGS = (
    "a transient's correlations depend on both times, and not on their lag alone. Step "
    "`c2c_hpc.Chains` to each time, and take the `mean` of the product."
)


def _times(value: Any) -> tuple[int, ...]:
    times = one_or_many(value, whole_number(0, limits.SWEEPS), whole=True)
    if len(set(times)) < len(times):
        raise BadValue("a time is listed twice. Keep one.")
    if len(times) > limits.TIMES:
        raise BadValue(
            f"more than {limits.TIMES:_} times. Use fewer, such as a range with `scale: log`."
        )
    return tuple(sorted(times))


class TimedStudy(ChainStudy):
    """A kind of study whose points are measured once at each of its `times`."""

    times: Annotated[tuple[int, ...], PlainValidator(_times)]

    refused_keys: ClassVar[dict[str, str]] = {
        **dict.fromkeys(
            ("sweeps", "max_sweeps", "warmup", "target_error", "measure_every"), _NO_AVERAGE
        ),
        "conditional_currents": "it averages the current over all bonds, which carry the same "
        "only in a steady state.",
        "current_noise": "it is a limit of long times in a steady state. For what a transient has "
        "carried, give a function under `measure` the parameter `carried`.",
        **dict.fromkeys(("correlate", "longest_lag"), _NO_LAGS),
        "onsager_fit": "L is fitted to the constant currents of steady states.",
    }

    def schedule(self) -> Schedule:
        return Timed(self.times)

    @model_validator(mode="after")
    def _results_fit(self) -> "TimedStudy":
        if len(self.times) * max(self.N) > limits.TIMES_BY_SITES:
            raise BadValue(
                f"times x N is over {limits.TIMES_BY_SITES:_}. Use fewer times.", "times"
            )
        if len(self.times) * (self.paired_fields * max(self.N)) ** 2 > limits.TIMES_BY_PAIRS:
            raise BadValue(
                f"with correlations, times x N^2 is over {limits.TIMES_BY_PAIRS:_}, or with `all` "
                "over a quarter of that. Use fewer times, or a shorter chain.",
                "times",
            )
        return self
