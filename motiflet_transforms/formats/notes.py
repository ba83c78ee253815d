"""What a reader tells the user: refusals, and notes on what it assumed or left out.

A refusal names the Python argument that settles it. A note is kept with the results, and names the
command's flag.
"""

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any

from ..errors import MotifletError
from . import limits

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
    """The account of one reading of a file."""

    def __init__(self, note: Note, labels: tuple[str, ...] = (), is_whole: bool = False):
        self.note = note
        self.is_whole = is_whole  # Whether all of its values will be in memory at once.
        self._declared = 0
        self.details: list[str] = []  # What needs no attention, and only `inspect` shows.
        self.has_counter = False  # Whether each block's last channel is the `cycle_column`.
        self.is_live = False  # A pipe: no guess may depend on how much of it has come.
        self.spare: list[str] = []  # Unused text, which may name sensors further on.
        self.labels = labels  # Such text that an earlier reading found to do so.
        self._counts: dict[str, int] = {}

    def add(self, kind: str, example: str, count: int = 1) -> None:
        """Notes the first case of a kind at once. `close` says how many there were."""
        if kind not in self._counts:
            self.note(example)
        self._counts[kind] = self._counts.get(kind, 0) + count

    def declare(self, values: int, adds: bool = True) -> None:
        """Refuses a file that has too many values, as soon as it says so."""
        if self.is_whole:
            remedy = "pick signals with `columns`, or split it"
            limits.check(self._declared + values, limits.MAX_RECORDING, "values", remedy)
        self._declared += values * adds

    def absorb(self, notes: list[str], account: dict[str, Any]) -> None:
        """Takes over the notes and the attributes of another process's tally."""
        for text in notes:
            self.note(text)
        vars(self).update(account, note=self.note, _counts=self._counts | account["_counts"])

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


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(map(shown, names[:most])) + more


def one_line(text: Any, most: int = 160) -> str:
    return "".join(c if c.isprintable() else " " for c in str(text)[:most]).strip()


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise MotifletError(
            f"this format needs an extra: pip install 'motiflet-transforms[{extra}]'"
        ) from None
