"""The limits of a search, and the checks that refuse what lies past them."""

import math
from numbers import Integral, Real

from ..errors import MotifletError

MIN_LENGTH = 3  # Any two z-normalised samples are one of two shapes.
MAX_LENGTH = 1_000_000
MAX_K = 1_000
MAX_CHANNELS = 1_024
MAX_SAMPLES = 1_000_000_000
MAX_THREADS = 1_024
MAX_EXCLUSION = 100.0
# Sums of squares of samples within these fit in float64. A larger sample counts as missing, and a
# smaller standard deviation as flat.
MAX_MAGNITUDE = 1e140
MIN_SPREAD = 1e-140


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """`value` as an int, or a refusal that names it and the allowed range."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if lowest <= number <= highest:
            return number
    raise MotifletError(
        f"{name} must be a whole number from {lowest} to {highest}, not {_quoted(value)}"
    )


def real_number(name: str, value: object, lowest: float, highest: float = math.inf) -> float:
    """`value` as a float, or a refusal that names it and the allowed range."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if lowest <= number <= highest:
            return number
    allowed = (
        f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
    )
    raise MotifletError(f"{name} must be a number {allowed}, not {_quoted(value)}")


def check_k_max(k_max: object) -> int:
    return whole_number("k_max", k_max, 2, MAX_K)


def check_length(length: object, samples: int) -> int:
    if samples < MIN_LENGTH:
        size = f"has only {samples} samples" if samples else "is empty (0 samples)"
        raise MotifletError(f"the series {size}: a search needs at least {MIN_LENGTH}")
    name = f"length (for a series of {samples} samples)"
    return whole_number(name, length, MIN_LENGTH, min(samples, MAX_LENGTH))


def _quoted(value: object) -> str:
    return str(value) if isinstance(value, Real) else f"{value!r:.60}"
