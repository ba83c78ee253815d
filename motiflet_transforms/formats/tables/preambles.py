"""What the lines around a table say about it: its rate, its start and its zone."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...units import FASTEST_RATE, SECONDS_IN, SLOWEST_RATE
from ..parsing.dates import is_moment, to_moment, zone_in

_KEYS = {
    "rate": r"(?:(?:sampl\w+|scan|data|acquisition|measurement|logging|output|update|record\w+"
    r"|(?:\w+ )?frame|capture) ?(?:rate|freq\w*)"
    r"|fps|rate|fs|srate|odr|abtast(?:rate|frequenz)|samples per second)",
    "frequency": r"(?:freq(?:uency)?|hz)",  # Perhaps of something else.
    "step": r"(?:(?:sampl\w+|scan|log\w*|time|storage|recording|epoch) ?"
    r"(?:interval|period|step|length|increment)|sampl\w+ time|interval|increment|delta ?[xt]|dt"
    r"|x ?incr?(?:ement)?|(?:abtast|mess)?intervall)",
    "start": r"(?:(?:recording|measurement|acquisition|log\w*|test) ?)?"
    r"(?:start(?:ed)?(?: ?(?:date|time|at|zeit|datum)){0,2}|begin|t0|first sample)",
    "date": r"(?:date(?: ?/? ?time)?|time(?:stamp)?|datum|(?:uhr)?zeit)",
    "zone": r"(?:time ?zone|tz|zeitzone|(?:utc|gmt) ?offset)",
}
_STATEMENTS = {
    kind: re.compile(
        rf"(?:^\W*|[\t,;{{] *\"?){key}\"?"
        r"(?: ?[(\[](?P<unit>[^)\]]*)[)\]]| (?:in )?(?P<bare>k?hz|[mu]?s)\b)?"
        r"(?:[\t :=,;]+)(?P<value>\S.*)",
        re.IGNORECASE,
    )
    for kind, key in _KEYS.items()
}
_AMOUNT = re.compile(
    r"\+?(\d+(?:,\d{3})+(?= ?Hz)|\d*[.,]?\d+(?:e[-+]?\d+)?)(?![\d:/-])"
    r"[\t ,;(\[]*((?:(?![\w ]+\"?[:=])[a-zµμ/]+)?)",  # The next setting's name is no unit.
    re.I,
)
_HERTZ = re.compile(r"([kmg]?)(?:hz|sa?/s(?:ec)?|sps|samples(?:/s(?:ec)?)?)|", re.IGNORECASE)
_AT_RATE = re.compile(r"(?:\bat|@) (?P<value>[\d.]+ ?k?Hz)")


class Preamble(NamedTuple):
    rate: float | None = None
    start: str | None = None  # A date, perhaps with a time of day, as it is written.
    zone: str | None = None
    axis_unit: float | None = None  # Seconds in the unit that stands above the first column.
    is_guess: bool = True  # Not so where the format has a place for these.


def read_preamble(lines: Iterable[str]) -> Preamble:
    """`lines` have tabs between their cells. The last statement of a kind is the nearest."""
    rate = frequency = zone = None
    moments: dict[str, dict[str, str]] = {"start": {}, "date": {}}
    for line in lines:
        line = re.sub(r"^[^\t:=]+", lambda key: key[0].replace("_", " "), line[:300])
        rate = stated_rate(line) or rate
        if found := _STATEMENTS["frequency"].match(line):
            frequency = stated_rate(f"rate ({found['unit'] or ''}) {found['value']}")
        if found := _STATEMENTS["zone"].search(line):
            value = found["value"].strip()
            zone = zone_in(value) or zone_in(f"UTC{value if value[0] in '+-' else '+' + value}")
        for kind, parts in moments.items():
            if found := _STATEMENTS[kind].search(line):
                parts.update(_moment_parts(found["value"]))
    parts = moments["date"] | moments["start"]
    start = f"{parts['day']} {parts.get('clock', '')}".strip() if "day" in parts else None
    return Preamble(rate or frequency, start, zone)


def stated_rate(line: str) -> float | None:
    rate = None
    if found := _STATEMENTS["step"].search(line):
        step = _seconds(found["value"], found["unit"] or found["bare"])
        rate = float(f"{1 / step:.12g}") if step else None
    if found := _STATEMENTS["rate"].search(line):
        rate = _hertz(found["value"], found["unit"] or found["bare"]) or rate
    elif found := _AT_RATE.search(line):
        rate = _hertz(found["value"], None)
    return rate if rate and SLOWEST_RATE <= rate <= FASTEST_RATE else None


def _amount(text: str, unit: str | None) -> tuple[float, str]:
    match = _AMOUNT.match(text)
    if match is None:
        return 0.0, ""
    has_thousands = re.fullmatch(r"[1-9]\d*(?:,\d{3})+", match[1]) and match[2] == "Hz"
    number = float(match[1].replace(",", "" if has_thousands else "."))
    return number, (unit or match[2]).lower()


def _seconds(text: str, unit: str | None) -> float | None:
    if span := re.match(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)", text):
        return int(span[1]) * 3600 + int(span[2]) * 60 + float(span[3])
    number, unit = _amount(text, unit)
    return number * SECONDS_IN.get(unit or "s", 0.0)


def _hertz(text: str, unit: str | None) -> float | None:
    number, unit = _amount(text, unit)
    if unit in SECONDS_IN:  # "Sample rate: 10 s", as loggers put it.
        return 1 / (number * SECONDS_IN[unit]) if number else None
    hertz = _HERTZ.fullmatch(unit)
    return number * {"k": 1e3, "m": 1e6, "g": 1e9}.get(hertz[1], 1.0) if hertz else None


def _moment_parts(value: str) -> dict[str, str]:
    """The day and the time of day in a statement, which may stand in two cells."""
    cells = [cell.strip() for cell in value.split("\t") if cell.strip()]
    for text in (" ".join(cells[:2]), *cells[:1], value.split(",")[0]):
        if is_moment(text):
            moment = to_moment(text, "dmy") or to_moment(text, "mdy")
            if moment is not None and not moment.has_date:
                return {"clock": text}
            return {"day": text, "clock": ""} if ":" in text else {"day": text}
    return {}
