"""The exact search: a k-motiflet is a k-clique among the pairs closer than the best extent."""

from .proof import prove

__all__ = ["prove"]
