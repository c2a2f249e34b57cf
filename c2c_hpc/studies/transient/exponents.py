"""The local exponent of a power law in time: the slope of a dataset on logarithmic axes."""

import numpy as np

from ...analysis.findings import Findings
from ...analysis.propagation import difference
from ...analysis.resampling import with_errors


def add_exponent(result: Findings, name: str) -> None:
    """Add `<name>_exponent`, the slope d log(name) / d log(time) between neighbouring times."""
    times, value = result.datasets["time"], result.datasets[name]
    later = times > 0

    def slope(values: np.ndarray) -> np.ndarray:
        slopes = np.full(values.shape, np.nan)
        if later.sum() > 1:
            slopes[..., later] = np.gradient(
                np.log(values[..., later]), np.log(times[later]), axis=-1
            )
        return slopes

    with np.errstate(all="ignore"):
        exponent = {f"{name}_exponent": slope(value)}
        rows = {
            key: difference(slope(value + result.deviations[name]), one)
            for key, one in exponent.items()
        }
        result.add_resampled((with_errors(exponent, [rows]), rows), ("time",))
