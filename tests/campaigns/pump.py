"""The table of docs/pumping.md, from the results of inputs/pump.yaml.

usage: python -m tests.campaigns.pump DIR
"""

import sys
from pathlib import Path

import numpy as np
import yaml

import c2c_hpc


def main(folder):
    study = c2c_hpc.open_results(folder)["pump"]
    print("| `every` | j_h, pinned | j_a, pinned | j_h, unpinned | j_a, unpinned |")
    for point in study.select(dynamics="pinned"):
        every = point.attrs["every_left"]
        (control,) = study.select(dynamics="unpinned", every_left=every)
        cells = (repr(1000 * one[name]) for one in (point, control) for name in ("j_h", "j_a"))
        print(f"| {every} | {' | '.join(cells)} |", control["exact/j_h"].value)
    keys = yaml.safe_load((Path(__file__).parents[2] / "inputs" / "pump.yaml").read_text())
    keys = keys["studies"]["pump"]
    steady = [c2c_hpc.predict(left, keys["right"], keys["N"]) for left in keys["left"]["cycle"]]
    for name in ("j_h", "j_a"):
        mean = np.mean([getattr(one, name) for one in steady])
        band = np.mean([one.band[name] for one in steady])
        print(f"slow turns, predicted {name}: {1000 * mean:.3f} +- {1000 * band:.3f}")


if __name__ == "__main__":
    main(sys.argv[1])
