"""Identify a point by its physics and not by its place in the input, so that a sweep can grow."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .theory.state import State


def stream_name(attributes: Mapping[str, Any]) -> str:
    """A name for the sequence of random numbers that a point uses, made from its `attributes`.

    Two points that get the same name use the same random numbers, so their results are correlated.
    """
    return str([attributes.get(key) for key in ("base_seed", "key", "dynamics", "method")])


@dataclass(frozen=True)
class Identity:
    kind: str
    N: int
    # The point's states, and as text whatever else defines it. Both go by their keys in the input.
    states: dict[str, State]
    setup: dict[str, str]
    # The input keys that cannot change once the point has saved work.
    settings: dict[str, Any]

    @cached_property
    def key(self) -> str:
        """The name of the point's folder of checkpoints: N, and a hash of what defines it."""
        states = {name: state.fingerprint for name, state in self.states.items()}
        text = json.dumps([self.kind, self.N, states | self.setup], sort_keys=True)
        return f"N{self.N}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"

    @property
    def stream(self) -> str:
        """The text that, with `base_seed` and a seed's number, fixes the random numbers."""
        return f"{self.key} {self.settings['dynamics']} {self.settings.get('method')}"

    def seed_sequence(self, seed: int) -> np.random.SeedSequence:
        words = np.frombuffer(hashlib.sha256(self.stream.encode()).digest(), "<u4")
        return np.random.SeedSequence(self.settings["base_seed"], spawn_key=(*words.tolist(), seed))

    def attributes(self) -> dict[str, Any]:
        """The point's kind, size, states and settings, as attributes for results.h5.

        The attributes of the state under the key `left` end in `_left`, and so on.
        """
        found: dict[str, Any] = {"kind": self.kind, "N": self.N, "key": self.key, "typed": []}
        for name, state in self.states.items():
            own = state.attributes("" if name == "at" else f"_{name}")
            found |= own | {"typed": found["typed"] + own["typed"]}
        setup = ", ".join(f"{key} {text}" for key, text in self.setup.items())
        return found | self.settings | ({"setup": setup} if setup else {})
