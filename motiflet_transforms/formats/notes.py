"""What a reader tells the user: refusals, and notes on what it assumed or left out."""

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any

from ..errors import MotifletError

Note = Callable[[str], None]

_COUNTED = {
    "reordered": ("sample", "put in order of time"),
    "duplicates": ("sample", "dropped for repeating a timestamp"),
    "late": ("sample", "dropped for coming later than --lateness"),
    "wild": ("sample", "dropped for a wild timestamp"),
    "spread": ("sample", "spread evenly over timestamps that several share"),
    "jumps": ("jump", "back of the clock followed, keeping the samples on both sides"),
    "gaps": ("gap", "in time, which no motif spans"),
    "resampled": ("sample", "resampled"),
}


class AmbiguityError(MotifletError):
    """Input that can be read in two ways. Skipping it would hide the question from the user."""


class Tally:
    """Notes the first case of each kind at once, and at the end how many there were."""

    def __init__(self, note: Note):
        self.note = note
        self.channels: tuple[str, ...] = ()  # The signals that were read as one series.
        self._counts: dict[str, int] = {}

    def add(self, kind: str, example: str, count: int = 1) -> None:
        if kind not in self._counts:
            self.note(example)
        self._counts[kind] = self._counts.get(kind, 0) + count

    def close(self) -> None:
        for kind, count in self._counts.items():
            if count > 1:
                self.note(f"in all, {count:,} {kind}")


def describe_counts(counts: Mapping[str, int]) -> list[str]:
    """A timeline's counts in words."""
    return [
        f"{counts[key]:,} {noun}{'s' * (counts[key] > 1)} {what}"
        for key, (noun, what) in _COUNTED.items()
        if counts.get(key)
    ]


def shown(value: Any) -> str:
    """A user's value, short and on one line."""
    if isinstance(value, str | bytes):
        return repr(value[:40]) + "..." * (len(value) > 40)
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return "null" if value is None else one_line(value, 40)


def listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(map(shown, names[:8])) + f" and {len(names) - 8:,} more" * (len(names) > 8)


def one_line(text: Any, most: int = 160) -> str:
    return "".join(c if c.isprintable() else " " for c in str(text)[:most]).strip()


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise MotifletError(
            f"this format needs an extra: pip install 'motiflet-transforms[{extra}]'"
        ) from None
