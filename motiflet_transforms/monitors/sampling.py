"""How far sampling alone can move each trait.

Where a period is nearly a whole number of samples, the samples slide slowly along the cycle. They
miss its peak for a while, and a sharp edge jumps by a whole sample. A baseline may see none of it.
"""

import math

import numpy as np

from .shapes import turned
from .traits import AMPLITUDE, BINS, COLUMNS, LEVEL, MISFIT, NOISE, ON_TIME, POINTS, binned


def slack_of(outline: np.ndarray, samples: float) -> np.ndarray:
    """(channels, COLUMNS), for a cycle of so many samples."""
    outline, size = np.nan_to_num(outline), POINTS / samples  # Of one sample, in points.
    later, earlier = (turned(outline, by * size) - outline for by in (1, -1))
    step, bend = np.maximum(np.abs(later), np.abs(earlier)), np.abs(later + earlier)
    # A smooth cycle can be turned to a fraction of a sample, and one with a jump cannot.
    doubt = min(float(np.max(bend.max(axis=1) / np.maximum(step.max(axis=1), 1e-300))), 1.0)
    near = range(-math.ceil(size), math.ceil(size) + 1)
    local = np.max([np.roll(np.minimum(step, doubt * step + bend), by, 1) for by in near], axis=0)

    slack = np.zeros((len(outline), COLUMNS))
    slack[:, AMPLITUDE] = sum(_missed(sign * outline, bend, size) for sign in (1, -1))
    slack[:, LEVEL] = doubt * np.abs(later - earlier).max(axis=1) / samples
    slack[:, NOISE], slack[:, ON_TIME] = np.median(bend, axis=1), 1.0
    slack[:, BINS] = binned(local)
    slack[:, MISFIT] = np.sqrt(np.mean(binned(local) ** 2, axis=1))
    return slack


def _missed(outline: np.ndarray, bend: np.ndarray, size: float) -> np.ndarray:
    """How much higher each peak may be between two samples. A flat top is never missed."""
    at = outline.argmax(axis=1)[:, None]
    drops = [outline - turned(outline, by * size) for by in (2, -2)]
    return np.take_along_axis(np.minimum(bend / 2, np.minimum(*drops)), at, axis=1)[:, 0]
