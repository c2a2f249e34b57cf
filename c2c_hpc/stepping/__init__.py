"""Chains that a user steps by hand. Pickles of release 1.3.0 look for `Chains` in this module."""

from .chains import Chains

__all__ = ["Chains"]
