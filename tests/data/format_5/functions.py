"""The rule and the measurement of the stored run of format 5. Its checkpoints know this code."""


def leak(c, u):
    c[0] *= 0.5 + 0.5 * u[0]


def cubes(c):
    return c**3
