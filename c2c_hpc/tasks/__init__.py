"""Simulate one task, which is one seed of a point, and turn saved tasks into results."""
