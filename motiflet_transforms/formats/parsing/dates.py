"""One date or time of day, in the spellings that loggers and spreadsheets use."""

import re
import unicodedata
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ..notes import AmbiguityError, shown

_EPOCH = datetime(1970, 1, 1)
_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan ene gen",
            "feb fev",
            "mar mrz maa mrt",
            "apr avr abr",
            "may mai mei mag",
            "jun juin giu",
            "jul juil lug",
            "aug aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez dic",
        ],
        start=1,
    )
    for name in names.split()
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"wet": 0, "west": 1, "mez": 1, "mesz": 2, "msk": 3, "sast": 2, "hkt": 8, "sgt": 8}
_ZONE_HOURS |= {"kst": 9, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_REGION = r"[A-Z][a-z]+(?:/[A-Z][\w+-]+){1,2}"
_ZONE_AFTER = re.compile(rf" ?[\[(]?({_REGION})[\])]?$")
_ZONE_WITHIN = re.compile(rf"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|{_REGION}|\b[A-Z]{{3,4}}\b")
# Before and after noon, as Windows writes them in each language.
_HALVES = {
    word: half
    for half, words in (
        ("am", "a. m.|dop.|vorm.|de.|ap.|fm|πμ|π.μ.|öö|sa|上午|午前|오전|ص"),
        ("pm", "p. m.|odp.|nachm.|du.|ip.|em|μμ|μ.μ.|ös|ch|下午|午後|오후|م"),
    )
    for word in words.split("|")
}
_ANY_HALF = "|".join(map(re.escape, _HALVES))
_HALF = re.compile(rf"({_ANY_HALF}) ?(\d+:[\d:.]+)$|(\d+:\d[\d:.,]+) ?({_ANY_HALF})$")
# A day, and then a time of day with any marks between its parts, or none.
_OTHER_MARKS = re.compile(
    r"^(?:(?P<year>\d{4})[-/._:]?(?P<month>\d\d)[-/._:]?(?P<day>\d\d)|"
    r"(?P<date>\d\d?[-/._ ]?(?:\d\d?[-/._]|[a-z]{3,9}[-/._ ]?)\d{2,4}|\d{4}[-/._]\d\d?[-/._]\d\d?))"
    r"(?:[ t_.:,-]+)(?P<h>\d\d|\d(?=\D))(?:[-.h_: ]?(?P<m>\d\d)(?:[-.m_: ]?(?P<s>\d\d)"
    r"(?:[-.,_: ]?(?P<part>\d+))?)?)?[hms]?(?=$|z| ?[a-z+])"
)
_CLOCK = re.compile(
    r"(?P<date>.*?)(?:^|[ t_,]+|(?<=\d{4})[-:])(?P<h>\d{1,4}):(?P<m>\d\d?)(?::(?P<s>\d\d?))?"
    r"(?:[.,:](?P<part>\d+))? ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|me?s?[zk]|[a-z]{2,3}[tc])? ?"
    r"(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?(?(sign)(?: [a-z]{3,5})?)"
    r"(?: (?P<year>\d{4}))?(?: ?\[.*\]?| \(.*\))?"
)
_DAY_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/年년] ?(\d\d?)(?:[月월] ?(\d\d?)[日일])?)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")


class Moment(NamedTuple):
    seconds: float  # From 1970, or from midnight if there is no date.
    has_date: bool
    has_zone: bool


def to_moment(cell: Any, order: str | None = None) -> Moment | None:
    """None if the cell is no time. `order` settles dates such as 01/02/2026."""
    if isinstance(cell, str):
        if len(cell) > 80:
            return None
        text = cell.strip(" \t\0'\"[]")
        try:
            # Python would read the minutes of 2026-03-01_12-30 as a zone.
            if text[8:9] != "T" and (text[4:5] != "-" or text[13:14] not in ":"):
                return _spelled(text, order)
            cell = datetime.fromisoformat(text)
        except AmbiguityError:
            raise
        except ValueError:
            return _spelled(text, order)
    if isinstance(cell, datetime):
        if cell.tzinfo is None:
            return Moment((cell - _EPOCH).total_seconds(), True, False)
        return Moment(cell.timestamp(), True, True)
    if isinstance(cell, date):
        return Moment((cell - _EPOCH.date()).days * 86400.0, True, False)
    if hasattr(cell, "total_seconds"):
        return Moment(cell.total_seconds(), False, False)
    return _spelled(cell.isoformat(), order) if hasattr(cell, "isoformat") else None


def is_moment(cell: Any) -> bool:
    if isinstance(cell, str) and not any(map(str.isdigit, cell[:40])):
        return False
    return any(to_moment(cell, order) for order in ("dmy", "mdy", "ymd"))


@lru_cache(256)
def to_zone(name: str) -> tzinfo | None:
    """A zone from "Europe/Berlin", "GMT-06:00" or "CEST"."""
    if offset := _OFFSET.fullmatch(name):
        minutes = (int(offset[2]) * 60 + int(offset[3] or 0)) * int(f"{offset[1]}1")
        return timezone(timedelta(minutes=minutes)) if abs(minutes) < 1440 else None
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hours = _ZONE_HOURS.get(name.lower())
        return None if hours is None else timezone(timedelta(hours=hours))


def zone_in(text: str) -> str | None:
    """The zone that a heading such as "Time, GMT-06:00" states."""
    return next((name for name in _ZONE_WITHIN.findall(text[:200]) if to_zone(name)), None)


def zone_offset(local: float, zone: str, fold: int = 0) -> float:
    """Seconds by which a local time is ahead of UTC. `fold` picks a repeated hour's round."""
    moment = _EPOCH + timedelta(seconds=min(max(local, -6e10), 2.5e11))
    offset = moment.replace(fold=fold, tzinfo=to_zone(zone)).utcoffset()
    return offset.total_seconds() if offset else 0.0


def unknown_zone(cell: Any) -> str | None:
    """An abbreviation after a time that several zones share, such as IST."""
    clock = _CLOCK.fullmatch(cell.strip().lower()) if isinstance(cell, str) else None
    is_unknown = clock and clock["zone"] and not clock["sign"] and clock["zone"] not in _ZONE_HOURS
    return clock["zone"].upper() if clock and is_unknown else None


def _respelled(text: str, order: str | None) -> Moment | None:
    """The rarer spellings, by way of a usual one."""
    if (named := _ZONE_AFTER.search(text)) and to_zone(named[1]):
        moment = to_moment(text[: named.start()], order)
        if moment is None or moment.has_zone or not moment.has_date:
            return moment
        return Moment(moment.seconds - zone_offset(moment.seconds, named[1]), True, True)
    if span := re.fullmatch(r"(.+ \d+:\d\d\S*) - .*\d:\d\d.*", text):  # From one time to another.
        return to_moment(span[1], order)
    if stamp := re.fullmatch(r"/Date\((-?\d+)(?:[-+]\d{4})?\)/", text):
        return Moment(int(stamp[1]) / 1000, True, True)
    plain = unicodedata.normalize("NFKC", text).lower()
    usual = _HALF.sub(lambda m: f" {m[2] or m[3]} {_HALVES[m[1] or m[4]]}", plain, 1)
    if usual != plain:
        return _usual(usual.strip(), order)
    if not (marks := _OTHER_MARKS.match(plain)) or not (marks["m"] or plain[4] == "-"):
        return None
    day = marks.expand(r"\g<year>-\g<month>-\g<day>") if marks["year"] else marks["date"]
    clock = "{h}:{m}:{s}.{part}".format(**marks.groupdict("0"))
    return _usual(f"{day.replace('_', '-')} {clock}{plain[marks.end() :]}", order)


def _spelled(text: str, order: str | None) -> Moment | None:
    if text[-1:].isalpha() and "/" in text[-22:] and _ZONE_AFTER.search(text):
        return _respelled(text, order)
    return _usual(text, order) or (_respelled(text, order) if len(text) > 6 else None)


def _usual(text: str, order: str | None) -> Moment | None:
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    clock = _CLOCK.fullmatch(text) if ":" in text else None
    if clock is None:
        day = _day(text, order)
        return None if day is None else Moment(day, True, False)
    seconds = _time_of_day(clock)
    if seconds is None or not clock["date"]:
        return None if seconds is None else Moment(seconds, False, False)
    if days := re.fullmatch(
        r"(\d{1,6}) ?d(?:ays?)?", clock["date"]
    ):  # A duration, as pandas writes it.
        return Moment(int(days[1]) * 86400 + seconds, False, False)
    day = _day(f"{clock['date']} {clock['year'] or ''}".strip(), order)
    if day is None or seconds > 86401:
        return None
    if clock["sign"]:
        offset = int(clock["zh"]) * 3600 + int(clock["zm"] or 0) * 60
        return Moment(day + seconds - offset * int(clock["sign"] + "1"), True, True)
    hours = _ZONE_HOURS.get(clock["zone"])
    return Moment(day + seconds - 3600 * (hours or 0), True, hours is not None)


def _time_of_day(clock: re.Match[str]) -> float | None:
    hours, minutes, seconds = int(clock["h"]), int(clock["m"]), int(clock["s"] or 0)
    if clock["part"] and not clock["s"]:  # 12:30.5 is minutes and seconds.
        hours, minutes, seconds = 0, hours, minutes
    elif minutes > 59:
        return None
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] == "p")
    part = float(f"0.{clock['part'] or 0}")
    return hours * 3600 + minutes * 60 + seconds + part if seconds <= 60 else None


@lru_cache(4096)
def _day(text: str, order: str | None) -> float | None:
    text = _WEEKDAY.sub("", text)
    if match := _DAY_NUMBERS.fullmatch(text):
        first, mark, second, third = match.groups()
        if len(first) == 4 or (order == "ymd" and len(third) < 4):
            return _midnight(first, second, third)
        day_first, month_first = _midnight(third, second, first), _midnight(third, first, second)
        if order in ("dmy", "mdy") or mark == ".":
            return month_first if order == "mdy" else day_first
        if None not in (day_first, month_first) and day_first != month_first:
            raise AmbiguityError(
                f"the date {shown(text)} could have the day or the month first: "
                'give `date_order="dmy"` or `date_order="mdy"`'
            )
        return month_first if day_first is None else day_first
    if match := _YEAR_FIRST.fullmatch(text):
        return _midnight(match[1], match[2], match[3] or "1")
    return _named_month(text)


def _named_month(text: str) -> float | None:
    letters = unicodedata.normalize("NFD", text).encode("ascii", "ignore").decode()
    names = re.findall(r"[a-z]{3,}", letters)
    numbers = re.findall(r"\d+", letters)
    if len(names) != 1 or len(numbers) != 2:
        return None
    month = _MONTHS.get(names[0][:4]) or _MONTHS.get(names[0][:3])
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _midnight(year, str(month), day) if month else None


def _midnight(year: str, month: str, day: str) -> float | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (datetime(century + int(year), int(month), int(day)) - _EPOCH).total_seconds()
    except ValueError:
        return None
