"""What this stored run of release 1.2.0 measures. Its checkpoints know this code."""

from types import SimpleNamespace

p = SimpleNamespace(x=4)


def high(c):
    return c.max(axis=1) > p.x


def total(c):
    return c.sum(axis=1)
