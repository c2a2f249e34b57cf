"""Which point this is, whatever its place in the input, so that a sweep can grow."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .theory.state import State


def stream_name(attributes: Mapping[str, Any]) -> str:
    """The same text for points with the same random numbers, from their attributes."""
    return str([attributes.get(key) for key in ("base_seed", "key", "dynamics", "method")])


@dataclass(frozen=True)
class Identity:
    kind: str
    N: int
    # By their keys in the input: the states, and in words what else makes it this point.
    states: dict[str, State]
    setup: dict[str, str]
    # Input keys that cannot change once it has saved work.
    settings: dict[str, Any]

    @cached_property
    def key(self) -> str:
        """The name of its folder of checkpoints."""
        states = {name: state.fingerprint for name, state in self.states.items()}
        text = json.dumps([self.kind, self.N, states | self.setup], sort_keys=True)
        return f"N{self.N}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"

    @property
    def stream(self) -> str:
        """With the base seed and a seed's number, it fixes all random numbers."""
        return f"{self.key} {self.settings['dynamics']} {self.settings.get('method')}"

    def seed_sequence(self, seed: int) -> np.random.SeedSequence:
        words = np.frombuffer(hashlib.sha256(self.stream.encode()).digest(), "<u4")
        return np.random.SeedSequence(self.settings["base_seed"], spawn_key=(*words.tolist(), seed))

    def attributes(self) -> dict[str, Any]:
        """Those of a state under `left` end in `_left`, and so on."""
        found: dict[str, Any] = {"kind": self.kind, "N": self.N, "key": self.key, "typed": []}
        for name, state in self.states.items():
            own = state.attributes("" if name == "at" else f"_{name}")
            found |= own | {"typed": found["typed"] + own["typed"]}
        setup = ", ".join(f"{key} {text}" for key, text in self.setup.items())
        return found | self.settings | ({"setup": setup} if setup else {})
