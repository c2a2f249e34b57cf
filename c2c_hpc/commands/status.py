"""`status`: progress and time left, also while the job runs."""

import argparse
import json
import time
from contextlib import suppress
from typing import Any

from ..cluster.planner import Planner, SavedStates
from ..cluster.progress import progress_line, progress_state, settled_name
from ..cluster.world import World
from ..errors import InputError
from ..pipeline.load import stored_sweep
from ..results.reading import read_results
from ..storage.checkpoint import DamagedCheckpoint, peek_state
from ..storage.incidents import read_incidents
from ..storage.lock import HEARTBEAT_SECONDS, FolderLock
from ..storage.store import Store
from ..studies.sweep import ParameterSweep

_MOST_INCIDENTS = 10


def _saved_states(sweep: ParameterSweep, store: Store) -> SavedStates:
    saved: SavedStates = [{} for _ in sweep.points]
    for point, states in zip(sweep.points, saved, strict=True):
        for seed in store.saved_seeds(point):
            with suppress(DamagedCheckpoint, OSError):
                if seed < point.seeds:
                    states[seed] = peek_state(store.path(point, seed))
    return saved


def _last_progress(store: Store) -> dict[str, Any]:
    try:
        return dict(json.loads(store.progress.read_bytes()))
    except (OSError, ValueError):
        return {}


def _has_final_results(sweep: ParameterSweep, store: Store) -> bool:
    try:
        results = read_results(store.results)
    except InputError:
        return False
    same = sweep.sources().items() <= results.provenance.items()
    return not results.partial and same and results.provenance["input"] == sweep.document.text


def main(options: argparse.Namespace, _world: World) -> None:
    store = Store(options.folder)
    sweep, last = stored_sweep(store), _last_progress(store)
    running = FolderLock(store.control, "job").is_held(patience=4 * HEARTBEAT_SECONDS)
    planner = Planner(sweep.points, _saved_states(sweep, store))
    settled, forecasts = set(last.get("settled", [])), last.get("forecasts", {})
    for index, point in enumerate(sweep.points):
        whole = len(planner.states[index]) == point.seeds  # a purge may have taken some
        if point.schedule.has_stages and whole and settled_name(point) in settled:
            planner.settle(index)
        elif index not in planner.settled and settled_name(point) in forecasts:
            planner.forecast(index, forecasts[settled_name(point)])
    saved = progress_state(planner, last.get("work_per_second", 0))

    if running:
        print(f"running: {progress_line(last or saved)}")
        print(f"saved in checkpoints: {saved['fraction']:.1%}")
    elif planner.finished:
        print(f"finished: {progress_line(saved)}")
    else:
        print(f"stopped: {progress_line(saved)}. Run the same command to resume.")
    for name in sweep.studies:
        own = [
            index in planner.settled
            for index, point in enumerate(sweep.points)
            if point.study == name
        ]
        print(f"  {name}: {sum(own)} of {len(own)} points finished")
    for incident in read_incidents(store.incidents)[-_MOST_INCIDENTS:]:
        date = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(incident.time))
        print(f"  {date}{f', job {incident.job}' * bool(incident.job)}: {incident.text}")
    seconds = sum(state.seconds for states in planner.states for state in states.values())
    print(f"core-hours saved: {seconds / 3600:.3g}")
    if planner.finished and not running and not _has_final_results(sweep, store):
        print("results.h5 does not hold all this work yet: run `analyze` on this folder.")
