"""Chains that a user steps by hand. Pickles of release 1.3.0 look for their class here."""

from .chains import Chains

__all__ = ["Chains"]
