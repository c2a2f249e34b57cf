"""Finished results as Python objects. Nothing here needs MPI."""
