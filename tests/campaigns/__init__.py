"""Checks that are too long for every commit. docs/validation.md has their commands and results."""
