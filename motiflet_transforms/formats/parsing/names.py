"""What the name of a column or field says about its role, and what a series is called."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ...errors import MotifletError
from ...units import SECONDS_IN
from .. import limits
from ..notes import Note, listed, shown


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE_WORDS = word_set(
    "date datetime datenum yyyymmdd timestamp stamp datum zeitstempel fecha ds 日期 日時 дата"
)
_TIME_WORDS = DATE_WORDS | word_set(
    "time times timestamps ts epoch unix unixtime elapsed seconds secs milliseconds millis "
    "microseconds micros nanoseconds zeit uhrzeit sekunden temps heure tiempo hora tijd tid czas "
    "时间 時間 時刻 시간 время"
)
_TIME_QUALIFIERS = word_set(
    "t utc gmt local iso in of since at event sample source server device sensor measurement "
    "record log relative rel abs absolute start raw hh mm ss yyyy dd"
)
_MOMENTS = word_set("createdat recordedat measuredat observedat sampledat receivedat updatedat")
_INDEXES = word_set(
    "index idx row rownumber rowid no nr seq sequence indexlevel0 serial sampleindex"
)
_INDEXES |= word_set("samplenumber sampleno sequencenumber seqno unnamed0 level0 step timestep")
COUNTERS = word_set(
    "id i n x sample samples frame tick record scan"
)  # An index only if they count up.
_SOURCES = "sensor series device machine asset equipment station meter node unique item host"
SOURCES = [word + end for word in _SOURCES.split() for end in ("", "id", "name")]
QUANTITIES = [
    word + end
    for word in ("tag", "metric", "signal", "channel", "variable", "parameter", "field")
    for end in ("", "id", "name")
]
VALUE_WORDS = word_set("value values val reading readings samples data wert valeur valor result")
_STATUSES = word_set(
    "status state quality q flag flags alarm alert mode phase comment remark note ok"
)
_CYCLE_WORDS = word_set("cycle cycles cyc zyklus step shot stroke lap loop sweep batch lot run")
LONE_VALUE_WORDS = VALUE_WORDS | {"v", "y"}  # Beside others, these are a voltage and an axis.


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """The parts of "Time (ms)", "time_ms" or "timeMs"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def plain(name: str) -> str:
    return "".join(words(name))


def is_time_name(name: str) -> bool:
    """True for "Time (s)" and "event_ts", but not for "cycle time", which is a signal."""
    parts = set(words(name))
    if plain(name) in _MOMENTS or ("t" in parts and len(parts) == 2 and time_unit_of(name)):
        return True
    others = parts - _TIME_WORDS - _TIME_QUALIFIERS - SECONDS_IN.keys()
    return bool(parts & _TIME_WORDS) and not others


def time_words_of(name: str) -> frozenset[str]:
    return _TIME_WORDS.intersection(word.rstrip("0123456789") for word in words(name))


def is_status_name(name: str) -> bool:
    """Text under such a name describes a sample, and seldom says whose it is."""
    return bool(_STATUSES.intersection(words(name)[-1:]))


def is_cycle_name(name: str) -> bool:
    return bool(_CYCLE_WORDS.intersection(words(name)))


def is_id_name(name: str) -> bool:
    return words(name)[-1:] in (("id",), ("no",), ("nr",), ("num",), ("number",))


def is_index_name(name: str) -> bool:
    return plain(name) in _INDEXES or name == "#"


def time_unit_of(name: str) -> float | None:
    """Seconds in the unit that a name states."""
    return next((SECONDS_IN[word] for word in reversed(words(name)) if word in SECONDS_IN), None)


def clean(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip(" \t\r\n\0\ufeff\xa0"))


@lru_cache(65_536)
def _joined(parts: tuple[str, ...]) -> str:
    name = "/".join(filter(None, map(clean, parts)))
    return name.encode(errors="replace").decode()


def series_name(*parts: str) -> str:
    """Such as "pump-7/pressure". Empty parts are left out."""
    if sum(map(len, parts)) + len(parts) - 1 > limits.MAX_NAME:
        name = "/".join(filter(None, parts))
        limits.check(len(name), limits.MAX_NAME, f"characters in {shown(name)}", "shorten the name")
    return _joined(parts)


class Spellings:
    """In a file, a rare name that differs from a common one only by a slip is the same sensor."""

    def __init__(self, note: Note):
        self._note = note
        self._settled: dict[str, str] = {}
        self._commonest: dict[str, tuple[str, int]] = {}

    def usual(self, name: str, count: int) -> str:
        """Ask for the commonest names first."""
        if name not in self._settled:
            folded = re.sub(r"\.+(?=/|$)", "", unicodedata.normalize("NFKC", name).casefold())
            usual, usual_count = self._commonest.setdefault(folded, (name, count))
            self._settled[name] = usual if 10 * count <= usual_count else name
            if self._settled[name] != name:
                self._note(f"the sensor {shown(name)} is read as {shown(usual)}")
        return self._settled[name]


def distinct(names: Sequence[str]) -> list[str]:
    """Repeated names get "#2", "#3" and so on."""
    seen: dict[str, int] = {}
    for_each = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        for_each.append(f"{name}#{seen[name]}" if name and seen[name] > 1 else name)
    return for_each


def find(wanted: str, names: Sequence[str], numbered: Sequence[int], option: str) -> int:
    """The position in `names` of a name in any letter case, or of a number among `numbered`."""
    is_number = wanted.isascii() and wanted.isdigit() and len(wanted) < 9
    if is_number and wanted in names and names.index(wanted) in numbered:
        return names.index(wanted)
    if is_number and int(wanted) < len(numbered):
        return numbered[int(wanted)]
    for form in (clean, lambda name: clean(name).casefold(), plain):
        found = [at for at, name in enumerate(names) if form(wanted) and form(name) == form(wanted)]
        if len(found) == 1:
            return found[0]
    choices = listed(names[at] or str(number) for number, at in enumerate(numbered))
    raise MotifletError(
        f"`{option}` {shown(wanted)} matches nothing: choose from {choices or 'none'}, "
        "by name or by number from 0"
    )


def pick(wanted: Sequence[str], names: Sequence[str], signals: Sequence[int]) -> list[int]:
    """The signals that `columns` asks for: all of them by default."""
    picked = (find(name, names, signals, "columns") for name in wanted)
    return list(dict.fromkeys(picked)) if wanted else list(signals)
