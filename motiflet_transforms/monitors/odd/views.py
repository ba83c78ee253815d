"""The scales at which a series is watched, and the views that are taken of each window."""

import numpy as np

# At each scale a window has so many points, and each point is the mean of so many samples.
POINTS = np.array([16, *[32] * 10])
STEPS = np.array([1, *2 ** np.arange(10)])
WIDTHS = POINTS * STEPS
SCALES = len(WIDTHS)
MOST_POINTS = 32
QUARTERS = 4  # A window is taken each time that a quarter of it is new.
STRIDES = WIDTHS // QUARTERS

# In each view, a higher value is an odder window. The first two compare it with remembered ones.
VIEWS = 6
SHAPE, DEVIATION, SWING, FLATNESS, ROUGHNESS, SMOOTHNESS = range(VIEWS)

ODD_SCORE = 1.35  # A window is odd if a view of it is this many times that view's record.
MAX_SCORE = 1000.0  # What the first movement of a constant signal scores.
