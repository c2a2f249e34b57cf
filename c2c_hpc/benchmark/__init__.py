"""The timings behind `bench`. Compared codes take turns, so a noisy machine slows all alike."""
