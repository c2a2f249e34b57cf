"""Communication between the job's MPI ranks. A waiting rank sleeps, where MPI would spin."""

import pickle
import socket
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn, TypeVar

from ..errors import FAILED, FolderTaken, RunError

T = TypeVar("T")

_SHORTEST_SLEEP, LONGEST_SLEEP = 5e-5, 0.01
_MESSAGE_TAG, _BULK_TAG = 1, 2


def wait_until(ready: Callable[[], Any], timeout: float = float("inf")) -> None:
    began = time.monotonic()
    while not ready() and (waited := time.monotonic() - began) < timeout:
        time.sleep(min(max(waited / 8, _SHORTEST_SLEEP), LONGEST_SLEEP))


@dataclass(frozen=True)
class Failure:
    """An exception in a form that can be sent to another rank."""

    message: str
    exit_code: int
    folder_is_taken: bool = False

    @classmethod
    def of(cls, error: BaseException, rank: int) -> "Failure":
        if isinstance(error, SharedError):
            return error.failure
        if isinstance(error, RunError):
            return cls(str(error), error.exit_code, isinstance(error, FolderTaken))
        details = "".join(traceback.format_exception(error))
        return cls(f"rank {rank} failed: {error!r}\n{details}", FAILED)


class SharedError(RunError):
    """An error raised on all ranks at once, so that only rank 0 reports it and all exit cleanly."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.message)
        self.failure, self.exit_code = failure, failure.exit_code


class World:
    """The MPI ranks of the job. With no `communicator` there is one rank, which needs no MPI."""

    def __init__(self, communicator: Any = None, library: str = "no MPI library") -> None:
        self.communicator, self.library = communicator, library
        self.rank: int = 0 if communicator is None else communicator.rank
        self.size: int = 1 if communicator is None else communicator.size
        self.is_root = self.rank == 0
        self._sending: list[Any] = []
        self._arriving: deque[Any] = deque()
        self._arrived: deque[Any] = deque()

    @cached_property
    def hosts(self) -> list[str]:
        """The host name of each rank. All ranks must make the first use of this together."""
        return self.allgather(socket.gethostname())

    @property
    def leads_its_host(self) -> bool:
        return self.hosts.index(self.hosts[self.rank]) == self.rank

    def barrier(self) -> None:
        if self.size > 1:
            wait_until(self.communicator.Ibarrier().Test)

    def broadcast(self, value: T) -> T:
        self.barrier()
        return self.communicator.bcast(value) if self.size > 1 else value

    def allgather(self, value: T) -> list[T]:
        self.barrier()
        return list(self.communicator.allgather(value)) if self.size > 1 else [value]

    def gather(self, value: T) -> list[T]:
        """Collect each rank's `value`. Rank 0 gets the list, and the others an empty one."""
        self.barrier()
        return list(self.communicator.gather(value) or []) if self.size > 1 else [value]

    def one_by_one(self, value: T) -> Iterator[T]:
        """Yield each rank's `value` on rank 0. Unlike `gather`, it holds only one at a time."""
        if not self.is_root:
            wait_until(self.communicator.issend(value, 0, _BULK_TAG).Test)
            return
        yield value
        for rank in range(1, self.size):
            yield self.communicator.recv(source=rank, tag=_BULK_TAG)

    def connect(self) -> None:
        """Open each connection that the job will use. MPI opens one only at its first message."""
        list(self.one_by_one(None))
        for collective in (self.gather, self.allgather, self.broadcast):
            collective(None)

    def send(self, rank: int, message: object) -> None:
        """Send a message without waiting, whether or not MPI buffers it."""
        self._sending.append(self.communicator.issend(message, rank, _MESSAGE_TAG))

    def _all_sent(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending

    def finish_sending(self) -> None:
        wait_until(self._all_sent)

    def has_message(self) -> bool:
        """Whether a message has arrived. This also advances pending sends, and never waits."""
        if self.size > 1 and not self._arrived:
            self._all_sent()
            for _ in range(2):  # a probe can miss a message that it has only just pulled in
                if (matched := self.communicator.improbe(tag=_MESSAGE_TAG)) is not None:
                    self._arriving.append(matched.irecv())
            while self._arriving and (outcome := self._arriving[0].test())[0]:
                self._arriving.popleft()
                self._arrived.append(outcome[1])
        return bool(self._arrived)

    def receive(self) -> Any:
        wait_until(self.has_message)
        return self._arrived.popleft()

    def on_each(self, work: Callable[[], T]) -> T:
        """Run `work` on every rank. If it fails on any, raise the first failure on all."""
        failure = None
        try:
            value = work()
        except Exception as error:
            failure = Failure.of(error, self.rank)
        if first := next(filter(None, self.allgather(failure)), None):
            raise SharedError(first)
        return value

    def on_root(self, work: Callable[[], T]) -> T:
        """Run `work` on rank 0, and give every rank its value or its failure."""
        if self.size == 1:
            return self.on_each(work)
        values: list[T] = []

        def work_and_pack() -> bytes:  # pickling can fail too
            values.append(work())
            return pickle.dumps(values[0])

        packed = self.broadcast(self.on_each(work_and_pack if self.is_root else bytes))
        value: T = values[0] if self.is_root else pickle.loads(packed)
        return value

    def is_shared(self, error: BaseException) -> bool:
        return self.size == 1 or isinstance(error, SharedError)

    def abort(self, exit_code: int) -> NoReturn:
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.3)  # the launcher drops output that it has not passed on yet
        self.communicator.Abort(exit_code)
        raise SystemExit(exit_code)
