"""Files of records: JSON Lines, one JSON document, or line protocol."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from ..messages.audit import RecordAudit
from ..messages.fields import Reading
from ..messages.flattening import as_rows
from ..messages.line_protocol import looks_like_line
from ..messages.record_text import parse_json
from ..messages.senml import is_senml
from ..notes import AmbiguityError, Tally
from ..options import ReadOptions
from ..parsing import names
from ..parsing.names import Spellings
from ..parsing.text import whole_text
from ..records import join_readings, read_parsed, read_record
from ..roles.fields import path_to
from ..tables.columns import as_counter
from .record_guesses import RecordGuesses

_COMMENTS = ("//", "#", "```")
FIRST_LINE = re.compile(r"^[ \t]*+(?!//|#|```)(\S.*)", re.M)
_JSON = re.compile(r'\{|\[\s*(?:$|[{\["\]]|(?:-?[\d.]+(?:[eE][-+]?\d+)?|null|NaN)\s*(?:,|\]\s*$))')


def holds_records(text: str) -> bool:
    first = FIRST_LINE.search(text)
    return bool(first and (_JSON.match(first[1]) or looks_like_line(first[1])))


def read_record_file(
    texts: Iterator[str], stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    text = next(texts)
    first = FIRST_LINE.search(text)
    items = None
    if first and _opens_document(first[1].strip()):
        items = _items_of(_document(chain([text[first.start() :]], texts)))
    elif first and not tally.is_live and not FIRST_LINE.search(text, first.end()):
        text += next(texts, "")
        if not text[first.end() :].strip():
            with suppress(MotifletError):
                items = _items_of(parse_json(first[1].strip()))
    reader = _Items(stem, options, tally, "line" if items is None or len(items) == 1 else "item")
    if items is not None:
        yield from reader.read(list(enumerate(items, 1)))
        reader.check(at_end=True)
        return
    number = 1
    for piece in chain([text], texts):
        lines = piece.split("\n")[:-1]
        numbered = enumerate(map(str.strip, lines), number)
        records = [
            (n, _mended(line)) for n, line in numbered if line and not line.startswith(_COMMENTS)
        ]
        yield from reader.read(records)
        number += len(lines)
    reader.check(at_end=True)


def _mended(line: str) -> bytes:
    """Without the comma that editing by hand leaves after the last field."""
    if line.endswith((",}", ", }")):
        line = line[: line.rindex(",")] + "}"
    return line.encode()


def _opens_document(line: str) -> bool:
    if line.startswith("[") and (not line.rstrip(",").endswith("]") or len(line) > 2**16):
        return True
    return line.startswith("{") and line.endswith(("{", "[", ",")) and not line.endswith("},")


def _document(texts: Iterator[str]) -> list[Any]:
    text = whole_text(texts, "characters of JSON", "save it as JSON Lines")
    return parse_json(text.strip().removesuffix("```").strip())


def _items_of(documents: list[Any]) -> list[Any]:
    """The records of a document that is a list of them, or a table by columns or by row numbers."""
    whole = documents[0] if len(documents) == 1 else None
    if isinstance(whole, list) and any(type(item) is dict for item in whole):
        return documents if is_senml(whole) else whole
    if not isinstance(whole, dict) or not whole:
        return documents
    if _numbers_rows(whole) and all(type(row) is dict for row in whole.values()):
        return list(whole.values())
    columns = {
        name: list(cells.values()) if _numbers_rows(cells) else cells
        for name, cells in whole.items()
    }
    sizes = {len(cells) if type(cells) is list else 0 for cells in columns.values()}
    if len(sizes) > 1 or 0 in sizes or any(type(c[0]) in (list, dict) for c in columns.values()):
        return documents
    has_text = any(type(c[0]) is str and not names.is_time_name(n) for n, c in columns.items())
    return as_rows(columns) if has_text else [columns]


def _numbers_rows(cells: Any) -> bool:
    is_long = type(cells) is dict and len(cells) > 8
    return is_long and all(key.isdecimal() and len(key) < 9 for key in cells)


class _Items:
    """Leaves out a bad record with a note, unless the file has little else."""

    def __init__(self, stem: str, options: ReadOptions, tally: Tally, noun: str):
        self._tally, self._noun, self._counter = tally, noun, options.cycle_column
        self._guesses = RecordGuesses(options.for_records(stem), options.rate is not None, tally)
        self._audit = RecordAudit(tally.note)
        self._good = self._bad = 0
        self._reason = ""
        self._refused: list[str] = []  # Of the piece in hand.
        self._spellings = Spellings(tally.note)

    def read(self, items: list[tuple[int, Any]]) -> list[Samples]:
        guesses, decode = self._guesses, partial(self._decode, items)
        is_settled = self._good or not items
        readings = decode() if is_settled else guesses.settle([item for _, item in items], decode)
        self._good += len(items) - len(self._refused)
        if self._refused:
            self._reason, self._bad = (
                self._reason or self._refused[0],
                self._bad + len(self._refused),
            )
            self.check(at_end=False)
            self._tally.add(
                "records are left out", f"{self._reason} (left out)", len(self._refused)
            )
        readings = guesses.applied(readings)
        (self._audit.see if self._tally.is_live else self._audit.account)(readings, guesses.options)
        counts = Counter(reading.sensor for reading in readings).most_common()
        usual = {name: self._spellings.usual(name, count) for name, count in counts}
        if any(name != spelled for name, spelled in usual.items()):
            readings = [reading._replace(sensor=usual[reading.sensor]) for reading in readings]
        blocks = self._counted(readings) if self._counter else join_readings(readings)
        return [guesses.clocked(block) for block in blocks]

    def _counted(self, readings: list[Reading]) -> list[Samples]:
        """The blocks, with the `cycle_column` as their last channel and as no signal."""
        kept, cells = [], []
        for reading in readings:
            origin = reading.origin
            path = path_to(str(self._counter), tuple(origin.fields if origin else ()), "cycle")
            if origin and origin.signals[reading.signal][0] != path:
                counter = as_counter(np.ravel(origin.fields[path]).tolist())
                counter = np.resize(counter, len(np.atleast_1d(reading.values)))
                is_single = type(reading.values) is float
                kept.append(reading)
                cells.append(reading._replace(values=float(counter[0]) if is_single else counter))
        self._tally.has_counter = True
        return [
            replace(block, values=np.column_stack((block.values, counter.values)))
            for block, counter in zip(join_readings(kept), join_readings(cells), strict=True)
        ]

    def _decode(self, items: list[tuple[int, Any]]) -> list[Reading]:
        readings: list[Reading] = []
        options, self._refused = self._guesses.options, []
        for number, item in items:
            try:
                if isinstance(item, bytes):
                    readings += read_record(item, None, None, options)
                else:
                    readings += read_parsed(item, "", None, options)
            except AmbiguityError as error:
                raise AmbiguityError(f"{self._noun} {number:,}: {error}") from None
            except MotifletError as error:
                self._refused.append(f"{self._noun} {number:,}: {error}")
                if not (self._good or readings) and len(self._refused) > 100:
                    raise MotifletError(self._refused[0]) from None
        return readings

    def check(self, at_end: bool) -> None:
        if not self._good and self._bad > (0 if at_end else 100):
            raise MotifletError(self._reason)
