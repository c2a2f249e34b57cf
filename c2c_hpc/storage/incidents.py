"""A log of lost and hung ranks: for `status`, and to know when a job should give up."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_MOST_IN_A_JOB, _MOST_ALIKE = 20, 3


class Incident(NamedTuple):
    """One loss of ranks. `tasks` names their tasks, each with the sweep of its last checkpoint."""

    job: str
    text: str
    tasks: list[str]
    time: float


def read_incidents(path: Path) -> list[Incident]:
    found = []
    with suppress(OSError):
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                found.append(Incident(**json.loads(line)))
    return found


def record_incident(path: Path, job: str, text: str, tasks: list[str]) -> str | None:
    """Append a loss of ranks to the log `path`. Returns a reason to give up the job, or None."""
    incident = Incident(job, text, tasks, time.time())
    own = [*(one for one in read_incidents(path) if one.job == job), incident]
    with suppress(OSError), path.open("a") as file:
        file.write(json.dumps(incident._asdict()) + "\n")
    if not job:
        return None
    if len(own) >= _MOST_IN_A_JOB:
        return f"This job has lost ranks {len(own)} times"
    if [one.tasks for one in own[-_MOST_ALIKE:]] == [tasks] * _MOST_ALIKE:
        place = tasks[0] if tasks else "the start or in post-processing"
        return f"That has happened {_MOST_ALIKE} times at {place}, which may need more memory"
    return None
