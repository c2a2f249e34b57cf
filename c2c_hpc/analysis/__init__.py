"""Resampling, convergence checks and fits."""
