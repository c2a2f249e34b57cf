"""The MPI operations that the writer of results.h5 needs from the ranks."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Ranks(Protocol):
    communicator: Any
    rank: int
    size: int

    def barrier(self) -> None: ...

    def broadcast(self, value: T) -> T: ...

    def allgather(self, value: T) -> list[T]: ...

    def one_by_one(self, value: T) -> Iterator[T]: ...

    def on_each(self, work: Callable[[], T]) -> T: ...

    def on_root(self, work: Callable[[], T]) -> T: ...

    def is_shared(self, error: BaseException) -> bool: ...
