"""Judges cycles and stretches: baselines, changes and discords."""
