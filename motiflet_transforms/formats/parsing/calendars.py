"""Times by the CF conventions: numbers with units such as "days since 1850-01-01"."""

import re

import numpy as np

from ...errors import MotifletError
from ...units import SECONDS_IN
from ..notes import Note, import_extra, shown
from .timestamps import Zoned

SINCE = re.compile(
    r"\s*(?P<unit>\w+) +since +(?P<day>-?\d+-\d\d?-\d\d?)"
    r"(?:[ t]+(?P<hour>\d\d?)(?P<rest>:[\d:.]+)?)?"
    r" *(?P<zone>(?:z|utc|gmt)? *(?:(?P<sign>[-+]?)(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)\s*",
    re.IGNORECASE,
)
_REAL = ("", "standard", "gregorian", "proleptic_gregorian")
_NO_LEAP = ("noleap", "365_day")


def decode_times(numbers: np.ndarray, units: str, calendar: str, note: Note) -> np.ndarray:
    """Dates, or durations where the units name no date. Numbers of an unknown unit stay."""
    since, calendar = SINCE.fullmatch(units), calendar.strip().lower()
    unit = SECONDS_IN.get(units.lower().split(" since ")[0].strip())
    if not unit and " since " in units:
        raise MotifletError(
            f'times in {shown(units)} have no fixed step: give `time_column="none"`'
        )
    if not unit or numbers.dtype.kind not in "fiu":
        return numbers
    seconds = numbers.astype(np.float64) * unit
    if since is None or calendar not in (*_REAL, *_NO_LEAP):
        if " since " in units:
            note(f"{shown(units)} {calendar} names no real date: the times count from the start")
        return _ticks(seconds, "m")
    # The library knows the calendars, but overlooks a lone hour and a zone such as -6:00.
    cftime, calendar = import_extra("cftime", "netcdf"), calendar or "standard"
    epoch = cftime.datetime(1970, 1, 1, calendar=calendar)
    seconds -= float(cftime.date2num(epoch, f"days since {since['day']}", calendar)) * 86400
    clock = f"{since['hour'] or 0}{since['rest'] or ''}".split(":")
    seconds += sum(
        float(part or 0) * size for part, size in zip(clock, (3600, 60, 1), strict=False)
    )
    ahead = int(since["hours"] or 0) * 3600 + int(since["minutes"] or 0) * 60
    seconds += ahead if since["sign"] == "-" else -ahead
    if calendar in _NO_LEAP:  # Count from the last 1 March, which follows any leap day.
        years, seconds = np.divmod(seconds - 59 * 86400, 365 * 86400)
        seconds += (years * 12 + 2).astype("M8[M]").astype("M8[s]").astype(np.float64)
    return _ticks(seconds, "M").view(Zoned if since["zone"] else np.ndarray)


def _ticks(seconds: np.ndarray, kind: str) -> np.ndarray:
    """As fine as their size allows."""
    seconds = np.where(np.abs(seconds) < 1e12, seconds, np.nan)
    if kind == "m" and not np.any(np.abs(seconds) > 1e6):
        return np.rint(seconds * 1e12).astype("m8[ps]")
    return np.rint(seconds * 1e6).astype(f"{kind}8[us]")
