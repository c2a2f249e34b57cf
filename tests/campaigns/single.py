"""Hold `precision: single` against doubles and against the exact unpinned chain.

usage: python -m tests.campaigns.single drift | physics [CASE...]
"""

import io
import sys
import tempfile
from contextlib import redirect_stdout

import numpy as np

import c2c_hpc

from ..kernels.test_singles import drift

COLD = {"a": 1, "h_tilde": 1.00001}, {"a": 1.01, "h_tilde": 1.00001}
WARM = {"a": 1, "h_tilde": 1.2}, {"a": 2.5, "h_tilde": 1.1}
CRITICAL = {"a": 1, "h_tilde": 2}, {"a": 3, "h_tilde": 1.3}
# On 160 sites floats allow h / a^2 down to 1.00026.
LONG_COLD = {"a": 1, "h_tilde": 1.0003}, {"a": 1.2, "h_tilde": 1.0003}
# Each case has its reservoirs, its N, its dynamics, and the sweeps of each of 32 seeds.
CASES = {
    "cold, pinned": (COLD, 20, "pinned", 250_000),
    "warm, pinned": (WARM, 20, "pinned", 250_000),
    "critical, pinned": (CRITICAL, 20, "pinned", 2_000_000),
    "cold, unpinned": (COLD, 20, "unpinned", 250_000),
    "warm, unpinned": (WARM, 20, "unpinned", 250_000),
    "critical, unpinned": (CRITICAL, 20, "unpinned", 250_000),
    "long and cold, unpinned": (LONG_COLD, 160, "unpinned", 150_000),
}


def print_drifts():
    cases = [{"h_tilde": one} for one in (1.00001, 1.001, 1.3, 2)]
    cases += [{"h_tilde": 2, "pinned": False}, *({"h_tilde": 2, "peak": one} for one in (27, 100))]
    for case in cases:
        (mass, energy), errors = drift(sweeps=2_000_000, **case)
        print(f"{case}: mass {mass:.1e} +- {errors[0]:.1e}, energy {energy:.1e} +- {errors[1]:.1e}")


def result_of(case, precision, base_seed):
    (left, right), n_sites, dynamics, sweeps = CASES[case]
    study = {"kind": "ness", "N": n_sites, "left": left, "right": right, "dynamics": dynamics}
    study |= {"sweeps": sweeps, "seeds": 32, "correlations": True, "precision": precision}
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        sweep = {"base_seed": base_seed, "studies": {"s": study}}
        (point,) = c2c_hpc.run(sweep, folder, figures=False)["s"]
        print(
            f"{precision}: {point.attrs['single_share']}", point.attrs["warnings"], file=sys.stderr
        )
        return {name: tuple(point[name]) for name in point}


def print_physics(case):
    ours = result_of(case, "single", 1)
    doubles = None if "unpinned" in case else result_of(case, "double", 2)
    cells = []
    for name in ("j_a", "j_h", "a", "h", "C"):
        value, error = ours[name]
        truth, its_error = doubles[name] if doubles else ours[f"exact/{name}"]
        miss, error = value - truth, np.hypot(error, its_error)
        if name.startswith("j"):
            cells.append(f"{name} {100 * miss / truth:.3f} +- {100 * error / abs(truth):.3f}%")
        else:
            scores = miss / error
            cells.append(
                f"{name} rms {np.sqrt(np.mean(scores**2)):.2f} worst {abs(scores).max():.1f}"
            )
    print(f"{case}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "drift":
        print_drifts()
    else:
        for case in sys.argv[2:] or CASES:
            print_physics(case)
