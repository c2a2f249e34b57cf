"""One sweep, submitted once, that meets random faults until it is finished.

usage: python -m tests.campaigns.soak VENV [SEED]
"""

import random
import re
import sys
import time

from c2c_hpc.storage.checkpoint import peek_state

from ..jobs import EVERY_KIND, Job, command
from .nodes import cluster, wait

SWEEP = EVERY_KIND.replace("0.01s", "20s")
FAULTS = 2 * ["kill a node", "cut off a node", "kill a rank", "freeze a rank"] + [
    "power cut",
    "time limit",
]


def strike(nodes, number, fault, choose):
    """Returns what mends it."""
    node, rank = choose(sorted(nodes.ranks(number).values(), key=lambda found: found[0]))
    if fault == "time limit":
        nodes.slurm("scancel", "-b", "-s", "USR1", number)
    elif "rank" in fault:
        (rank.kill if "kill" in fault else rank.suspend)()
    else:
        for action in {"kill a node": ["kill"], "cut off a node": ["cut"]}.get(
            fault, ["cut", "kill"]
        ):
            nodes.do(action, node)
        return lambda: nodes.do("mend" if fault == "cut off a node" else "boot", node)
    return lambda: None


def main(venv, seed=0):
    chance = random.Random(int(seed))
    with cluster(venv, SAVE_SECONDS="3", SLICE_SECONDS="0.5") as nodes:
        job, whole = (Job(nodes.folder / name, SWEEP) for name in ("struck", "whole"))
        log, fast, slices = map(job.input.with_name, ("log", "fast", "slices"))
        number = nodes.submit(job, FAST=str(fast), SLICES=str(slices))

        def starts():
            return len(re.findall(r"tasks on 4 ranks", log.read_text())) if log.exists() else 0

        def saved():
            return sum(peek_state(path).swept for path in job.checkpoints())

        began, done = time.monotonic(), 0
        for fault in chance.sample(FAULTS, len(FAULTS)):
            wait(lambda done=done: starts() > done and len(nodes.ranks(number)) == 4)
            done, restarts = starts(), nodes.fields(number)["Restarts"]
            time.sleep(chance.uniform(2, 12))
            struck, mend = time.monotonic(), strike(nodes, number, fault, chance.choice)
            wait(lambda restarts=restarts: nodes.fields(number)["Restarts"] != restarts)
            print(
                f"{fault}: requeued after {time.monotonic() - struck:.0f} s, at {saved()} sweeps",
                flush=True,
            )
            mend()
        early = slices.read_text().split()
        kept = sum(peek_state(path).seconds for path in job.checkpoints())
        print(f"under faults: {sum(map(float, early)):.2f} core-seconds computed, {kept:.2f} saved")
        fast.touch()
        wait(lambda: nodes.fields(number)["JobState"] in ("COMPLETED", "FAILED"), 1200)
        whole.run_here()
        print(command("status", job.output))
        print(f"{nodes.fields(number)['JobState']} after {time.monotonic() - began:.0f} s")
        print(f"datasets that differ: {job.differences(whole)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
