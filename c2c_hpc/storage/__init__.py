"""Checkpoints and the HDF5 results file."""
