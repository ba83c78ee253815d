"""InfluxDB line protocol, as Telegraf writes it: `name,tag=a field=1.5,count=2i 1772366400000`."""

import re
from typing import Any

from ...errors import MotifletError
from ..notes import shown

_LINE = re.compile(
    r'((?:[^\\ ]|\\.)++) ++((?:[^\\ "]|\\.|"(?:[^\\"]|\\.)*+")++)(?: ++(-?[0-9]{1,19}))?\s*+', re.S
)
_NAME = re.compile(r"(?:[^\\,]|\\.)++")
_PAIR = re.compile(r'((?:[^\\,=]|\\.)++)=("(?:[^\\"]|\\.)*+"(?=,|$)|(?:[^\\,]|\\.)++)(?:,|$)')
_ESCAPE = re.compile(r"\\([ ,=\\])")
_BOOLEANS = {"t": True, "true": True, "f": False, "false": False}


def looks_like_line(line: str) -> bool:
    try:
        return any(type(value) is float for value in parse_line(line).values())
    except MotifletError:
        return False


def parse_line(line: str) -> dict[str, Any]:
    """The line as flat fields, laid out like Telegraf's JSON."""
    match = _LINE.fullmatch(line)
    name = _NAME.match(match[1]) if match else None
    if match is None or name is None or "=" not in match[2]:
        raise MotifletError(f"{shown(line)} is not JSON, a number, line protocol or Arrow")
    fields: dict[str, Any] = {"name": _unescaped(name[0])}
    for key, value in _pairs(match[1], name.end() + 1):
        fields[f"tags.{key}"] = _unescaped(value)
    for key, value in _pairs(match[2], 0):
        if value.startswith('"'):  # Under a name that gives it no role, so that it is only noted.
            fields[f"fields.{key} (text)"] = value
        else:
            fields[f"fields.{key}"] = _field(value)
    fields["time"] = match[3] and int(match[3])  # Even where it lacks, no field is the time.
    return fields


def _pairs(text: str, at: int) -> list[tuple[str, str]]:
    pairs = []
    while at < len(text):
        pair = _PAIR.match(text, at)
        if pair is None:
            raise MotifletError(f"line protocol needs key=value where it has {shown(text[at:])}")
        pairs.append((_unescaped(pair[1]), pair[2]))
        at = pair.end()
    return pairs


def _field(text: str) -> float | bool:
    try:
        return float(text[:-1] if text[-1] in "iu" else text)
    except ValueError:
        if text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        raise MotifletError(f"the line protocol value {shown(text)} is not a number") from None


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text
