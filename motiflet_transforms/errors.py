"""The errors that users are meant to read, and the checks that raise them.

Messages and notes name a Python argument in backticks: `rate`, or `time_column="none"`. The
command rewrites those into its flags.
"""

import math
from contextlib import suppress
from numbers import Integral, Real


class MotifletError(ValueError):
    """Bad input or settings. The message is one line that names the cause and the remedy."""


class UsageError(MotifletError):
    """A wrong argument or option, which trying again will not mend."""


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """`value` as an int, or a refusal. The first word of `name` is the argument."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if lowest <= number <= highest:
            return number
    raise _refusal(name, f"a whole number from {lowest} to {highest}", value)


def real_number(name: str, value: object, lowest: float, highest: float = math.inf) -> float:
    """`value` as a float, or a refusal that names it and the allowed range."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):  # A whole number may be too large for a float.
            if lowest <= (number := float(value)) <= highest:
                return number
    allowed = (
        f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
    )
    raise _refusal(name, f"a number {allowed}", value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise _refusal(name, f"one of {', '.join(choices)}", value)


def _refusal(name: str, allowed: str, value: object) -> UsageError:
    argument, space, remark = name.partition(" ")
    quoted = str(value) if isinstance(value, Real) else f"{value!r:.60}"
    return UsageError(f"`{argument}`{space}{remark} must be {allowed}, not {quoted}")
