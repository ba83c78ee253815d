"""Distances, approximate and exact search, elbows and length: numpy and numba only."""
