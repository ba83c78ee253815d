"""Checks the guesses about records against many of them.

A file takes the reading that holds. A stream cannot, since a record's series must not depend on
which others came with it or before a crash: it is told what to give instead.
"""

from collections.abc import Iterable

import numpy as np

from ...search.frames import FIRST_UNIX_TIME
from ...units import plural
from ..notes import Note, Tally, listed, shown
from ..options import RecordOptions
from ..parsing.numerals import is_missing, is_number
from ..parsing.time_guesses import looks_like_time
from ..roles import checks
from ..roles.records import better_clock, first_time, telling_fields
from ..validity import SET_ASIDE
from .fields import MOST_IN_VECTOR, Reading, unused_paths

_FIRST_CHECK, _LAST_CHECK = 32, 8192  # Readings. Each check takes four times as many.
_MOST_SERIES = 64  # That are checked.
_MOST_SEEN = 50_000  # Readings, after which a stream is no longer looked at.
_MOST_NOTES = 20
_BLOCK_WORDS = ("values", "samples", "data", "readings")


class RecordAudit:
    """Tells, once each, of the fields that a stream's records lose and of guesses that fail.

    It changes no sample, and has nothing to save.

    Args:
        note: Called with each thing to tell, as one line.

    Examples:
        >>> from motiflet_transforms.formats.records import decode_records
        >>> record = b'{"device": "fan", "value": 2, "rpm": 900}'
        >>> _ = decode_records([(record, None, None)], audit=RecordAudit(print))
        left out beside the value (--column reads one): 'rpm'
    """

    def __init__(self, note: Note):
        self._note = note
        self._told: set[str] = set()
        self._forms: set[tuple] = set()
        self._named: set[str] = set()
        self._read: set[str] = set()
        self._series: set[str] = set()
        self._kept: list[Reading] = []
        self._seen, self._due = 0, _FIRST_CHECK
        self.set_aside = 0

    @property
    def is_done(self) -> bool:
        return self._seen > _MOST_SEEN

    def see(self, readings: list[Reading], options: RecordOptions) -> None:
        """Takes the next readings of a stream."""
        if self.is_done:
            return
        self._seen += len(readings)
        self.account(readings, options)
        for reading in readings if self._due <= _LAST_CHECK else ():
            if len(self._series) < _MOST_SERIES:
                self._series.add(reading.sensor)
            if reading.sensor in self._series and len(self._kept) < _LAST_CHECK:
                self._kept.append(reading)
        if len(self._kept) >= self._due:
            while self._due <= len(self._kept):
                self._due *= 4
            self.advise(options)
        if self._due > _LAST_CHECK or self.is_done:
            self._kept = []

    def count_set_aside(self, count: int) -> None:
        """Tells of the first such values, and again each time that there are ten times as many."""
        before, self.set_aside = self.set_aside, self.set_aside + count
        if count and (not before or len(str(self.set_aside)) > len(str(before))):
            self._note(f"{plural(self.set_aside, 'value')} {SET_ASIDE} so far")

    def advise(self, options: RecordOptions) -> None:
        """Tells what the readings so far say against the guesses."""
        readings = self._kept
        if paths := [] if options.sensor_columns else telling_fields(readings, Tally(self._note)):
            origin = next(r.origin for r in readings if r.origin and paths[0] in r.origin.fields)
            known = [*(origin.plan.sensors or [origin.plan.fallback]), *origin.tags]
            flags = " ".join(f"--sensor-column {path}" for path in (*known, *paths) if path)
            self._tell(f"{listed(paths)} seems to tell apart sensors that are merged: give {flags}")
        if not options.time_column and (path := better_clock(readings)):
            self._tell(f"{shown(path)} seems to be the samples' time: give --time-column {path}")
        for sensor in list(vector_series(readings))[:1]:
            self._tell(
                f"the lists of {shown(sensor)} are laid end to end, but each may be one sample "
                "with several channels: --channels reads them so"
            )
        starts = [first_time(reading) for reading in readings if reading.clock == "unix"]
        if not options.time_unit and any(abs(time) < FIRST_UNIX_TIME for time in starts[:1]):
            self._tell("the times are read as seconds since 1970: --time-unit changes the unit")

    def account(self, readings: Iterable[Reading], options: RecordOptions) -> None:
        """Names each field that is left out, the first time that it is."""
        if options.columns or len(self._told) >= _MOST_NOTES or len(self._forms) > 1000:
            return
        origins = {
            (origin.plan.paths, len(origin.signals)): origin
            for reading in readings
            if not reading.signal and (origin := reading.origin)
        }
        self._read.update(path for origin in origins.values() for path, _, _ in origin.signals)
        for form in [form for form in origins if form not in self._forms]:
            self._forms.add(form)
            groups: dict[str, list[str]] = {}
            for path in unused_paths(origin := origins[form]):
                value = origin.fields[path]
                if path in self._named or len(self._named) >= 10_000:
                    continue
                self._named.add(path)
                if type(value) is str and (path in self._read or (value and is_missing(value))):
                    self._tell(f"{shown(path)} has no sample where it is text, as {shown(value)}")
                else:
                    groups.setdefault(_why(value), []).append(path)
            for why, paths in groups.items():
                self._tell(f"left out {why}: {listed(paths, most=40)}")

    def _tell(self, text: str) -> None:
        if text not in self._told and len(self._told) < _MOST_NOTES:
            self._told.add(text)
            self._note(text)


def _why(value: object) -> str:
    if looks_like_time(value):
        return "as another time (--time-column reads one)"
    if is_number(value):
        return "beside the value (--column reads one)"
    return "as no number (--sensor-column makes one part of the name)"


def vector_series(readings: Iterable[Reading]) -> dict[str, bool]:
    """The series whose short lists may each be one sample, and whether their values prove it."""
    lists: dict[str, list[Reading]] = {}
    for reading in readings:
        if type(reading.values) is not float and is_vector(reading):
            lists.setdefault(reading.sensor, []).append(reading)
    found = {}
    for sensor, own in lists.items():
        if len(own) < 8 or len({len(reading.values) for reading in own}) > 1 or not own[0].origin:
            continue
        is_smoother = checks.downward_change(np.array([r.values for r in own[:1000]])) < 0.7
        is_block = own[0].origin.signals[own[0].signal][0].endswith(_BLOCK_WORDS)
        if is_smoother or (not is_block and len(own[0].values) <= 4):
            found[sensor] = is_smoother and not is_block
    return found


def is_vector(reading: Reading) -> bool:
    """A short list with one time and no rate to spread it by."""
    if reading.rate is not None or reading.start is not None or np.ndim(reading.time):
        return False
    return np.ndim(reading.values) == 1 and 1 < len(reading.values) <= MOST_IN_VECTOR
