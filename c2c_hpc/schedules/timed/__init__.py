"""The schedule that measures an ensemble of chains once at each of some times."""
