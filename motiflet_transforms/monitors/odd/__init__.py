"""Finds stretches unlike all that came before. docs/odd.md has the method."""
