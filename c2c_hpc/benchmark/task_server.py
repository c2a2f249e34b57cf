"""Time whole tasks on request. `release.py` runs this file with each version of the package.

So it imports only names that release 1.2.0 has too. Each line of input is a study, and the answer
is the CPU time of one task of it, in seconds.
"""

import sys
import time
from pathlib import Path

from c2c_hpc.storage.store import Store
from c2c_hpc.studies.sweep import parse_sweep
from c2c_hpc.tasks.simulation import finished_task


def serve(store: Store) -> None:
    points = {}
    for study in sys.stdin:
        if study not in points:
            (points[study],) = parse_sweep(f"studies: {{s: {{{study}}}}}", Path("bench")).points
            finished_task(points[study])
        began = time.process_time()
        store.save(points[study], finished_task(points[study]).checkpoint())
        print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    serve(Store(Path(sys.argv[1])))
