"""The measurements behind `bench`. Rivals take turns, so that a noisy machine slows all alike."""
