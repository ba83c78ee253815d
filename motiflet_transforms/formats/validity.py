"""The values that a user declares to be no readings: error codes, and those out of range."""

from dataclasses import replace

import numpy as np

from ..clock.samples import Samples
from .options import RecordOptions

SET_ASIDE = "set aside by --missing or --valid-range"


def screened(block: Samples, options: RecordOptions, spared: int = 0) -> tuple[Samples, int]:
    """The block with NaN for such values, and their number. Its last `spared` channels stay."""
    if not (options.missing or options.valid_range) or not len(block.values):
        return block, 0
    rows = np.asarray(block.values, np.float64).reshape(len(block.values), -1)
    with np.errstate(over="ignore"):  # A code may have been stored in single precision.
        is_bad = np.isin(rows, [*options.missing, *np.array(options.missing, np.float32)])
    for at, column in enumerate(rows.T):
        path = "/".join(["", block.sensor, *block.channels[at : at + 1]])
        named = [each for each in options.valid_range if f"/{each[0]}/" in f"{path}/"]
        for _, low, high in named or [each for each in options.valid_range if not each[0]]:
            is_bad[:, at] |= (column < low) | (column > high)
    is_bad[:, rows.shape[1] - spared :] = False
    if not (count := int(np.count_nonzero(is_bad))):
        return block, 0
    values = np.where(is_bad, np.nan, rows).reshape(np.shape(block.values))
    return replace(block, values=values), count
