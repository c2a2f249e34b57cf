"""Many real ranks on few cores, against one rank.

usage: python -m tests.campaigns.many_ranks RANKS [INPUT]

An INPUT is shortened first. The run gives up after nine minutes, or when less than 4 GB of memory
is free.
"""

import sys
import tempfile
import time
from pathlib import Path

import psutil
import yaml

from ..jobs import EVERY_KIND, Job, kill

SECONDS, SPARE_BYTES = 540, 4e9


def shortened(path):
    sweep = yaml.safe_load(Path(path).read_text())
    for study in sweep["studies"].values():
        study |= {"seeds": 2, "sweeps": 200}
        if study.get("method", "gradient") == "gradient":
            study["warmup"] = 50
    return yaml.safe_dump(sweep, sort_keys=False)


def campaign(folder, ranks, path=None):
    text = shortened(path) if path else EVERY_KIND.replace("checkpoint_every: 0.01s\n", "")
    alone, crowd = Job(folder / "alone", text), Job(folder / "crowd", text)
    alone.run()
    began, free = time.monotonic(), [psutil.virtual_memory().available]
    with (folder / "log").open("w") as log:
        process = crowd.start("--ranks", ranks, stdout=log)
        while (
            process.poll() is None and time.monotonic() < began + SECONDS and free[-1] > SPARE_BYTES
        ):
            time.sleep(1)
            free.append(psutil.virtual_memory().available)
        kill(process)
    print((folder / "log").read_text())
    print(
        f"{ranks} ranks: exit {process.returncode} after {time.monotonic() - began:.0f} s, "
        f"{(free[0] - min(free)) / 1e9:.1f} GB in use"
    )
    assert process.returncode == 0
    assert crowd.differences(alone) == []
    print("every dataset equals the one-rank result")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        campaign(Path(scratch), int(sys.argv[1]), *sys.argv[2:])
