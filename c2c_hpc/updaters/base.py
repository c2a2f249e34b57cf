"""What an updater provides: when it acts, what it does, and what it remembers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.keeper import Keeper

# Interrupting the sweeps for one call in Python takes as long as this many moves.
_MOVES_OF_A_CALL = 6000


@dataclass(frozen=True, kw_only=True)
class Updater(Keeper, ABC):
    """Changes the chains once in `every` sweeps, during the warm-up too.

    At any one time, the updaters act before the chains are measured.
    """

    every: int

    # Whether it calls `ChainSet.take`.
    copies_chains: ClassVar[bool] = False
    # The first format of checkpoints that can hold a task with it.
    since_format: ClassVar[int] = 5

    @property
    def name(self) -> str:
        return f"updater_{super().name}"

    @property
    def period(self) -> int:
        """The sweeps after which the updater repeats. A steady run measures whole periods."""
        return self.every

    @property
    def cost(self) -> float:
        """The factor by which this updater lengthens the computing time of a run."""
        return 1 + _MOVES_OF_A_CALL / (self.every * self.setup.moves_per_sweep * self.setup.cost)

    def next_time(self, time: int) -> int:
        """The first time after `time` at which the updater acts. A new task passes -1."""
        return (max(time, 0) // self.every + 1) * self.every

    def resume(self, chains: ChainSet) -> None:
        """After a restart, set again on `chains` whatever the checkpoint does not hold."""

    @abstractmethod
    def update(self, chains: ChainSet, memory: Arrays) -> None:
        """Change the chains. Random numbers must come from `chains.uniforms`."""
