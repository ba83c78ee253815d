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
NEARBY = 32  # Odd windows fewer samples apart than this show one stretch.

# In each view, a higher value is an odder window. The first ones compare it with remembered ones,
# and the others are its own traits.
VIEWS, COMPARISONS = 5, 2
SHAPE, DEVIATION, ROUGHNESS, SMOOTHNESS, FLATNESS = range(VIEWS)

# A window is odd if a view of it is this many times that view's bar. Gaussian noise of any colour
# just stays below each.
MARGINS = np.array([1.15, 1.25, 1.2, 1.55, 1.55])
