"""What the stored run of format 4 measures. Its checkpoints know this code."""


def energy_squared(carried):
    return carried[:, 0, 1] ** 2


def middle(c):
    return c[:, 3:5]
