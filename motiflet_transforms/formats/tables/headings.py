"""Which of the rows above a table's data name its columns."""

import re
from itertools import accumulate

from ...errors import MotifletError
from ...units import SECONDS_IN
from ..parsing import names
from ..parsing.dates import is_moment
from ..parsing.numerals import to_number
from .preambles import stated_rate
from .rows import Row, filled_width, is_datum, is_word

_MOST_HEADING_ROWS = 4
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%1]|°.?|[kmµμu]?(?:V|A|W|Wh|Pa|Hz|g|m|N|Nm|bar|s)|[dD]eg ?[CF]?|[CFK]|rpm|psi"
    r"|\w+/\w+[²2]?|UTC|TS|RN|[nµμu]s|dBm?|ppm|lux|[kM]?(?:VA|var|Ohm)|hPa|MPa|MW|%RH"
    r"|(?i:units?|volts?|amps?|amperes?|watts?|seconds?|sec|min|sequence|degrees?|celsius)"
    r"|(?i:[ydhms]{2,4}(?:[-/:. ][ydhms]{1,4})+)"
)


def find_names(
    above: list[list[str]], used: list[int], body: list[Row], told: int | None
) -> tuple[list[str], float | None, int]:
    """The columns' names, the first one's unit if that is of time, and the rows above the names."""
    # Between spaces, the mark before a commented header is a cell of its own.
    above = [
        row[1:] if row[0] in ("#", "%") and len(row) > len(body[0]) else row[:] for row in above
    ]
    texts = [row for row in above if row and not _is_remark(row)]
    if texts and len(used) > 1 and _lacks_a_name(texts[-1], used, body):
        texts[-1].insert(0, "")
    # A title fills one cell, and a header all but perhaps the index's.
    full = [
        row for row in texts if 2 * sum(_has(row, at) for at in used) + (not row[0]) > len(used)
    ]
    full = [row for row in texts if (row in full or _is_sparse(row)) and not _is_setting(row)]
    if told is not None:
        header = above[told]
        full, texts = above[told:], [*texts, []]
    elif not full:
        return [], None, len(above)
    else:
        header = _likeliest([row for row in full if not _is_units(row, used)] or full[:1], above)
    if len(header) <= used[-1] and header is texts[-1] and all(len(r) > len(header) for r in body):
        raise MotifletError(
            f"the header names {len(header)} columns, but the rows have {used[-1] + 1}: quote "
            "numbers that have a decimal comma, or name every column"
        )
    header[0] = header[0].lstrip("#% ") or header[0]
    axis_unit = None
    if header is not full[-1] and _is_units(full[-1], used):
        for at, (name, unit) in enumerate(zip(header, full[-1], strict=False)):
            if names.is_time_name(name) and names.plain(unit) in SECONDS_IN:
                header[at] = f"{name} ({names.plain(unit)})"
            elif at == used[0] and names.plain(unit) != "m":
                axis_unit = SECONDS_IN.get(names.plain(unit))
    at = _place(header, above)
    around = [*above[max(0, at - _MOST_HEADING_ROWS) : at], header, *above[at + 1 :]]
    return _stacked(header, around, used), axis_unit, at


def _is_sparse(row: list[str]) -> bool:
    """The time and the names of groups, whose columns the next row names."""
    return any(map(has_role, row[:2])) and sum(map(is_word, row)) == sum(map(bool, row)) > 2


def _likeliest(headers: list[list[str]], above: list[list[str]]) -> list[str]:
    """The nearest, unless it only adds to one just above it that names the time."""
    last = _place(headers[-1], above)
    for row in reversed(headers[-_MOST_HEADING_ROWS:]):
        between = above[_place(row, above) + 1 : last + 1]
        # In two columns, any setting is as wide as a header.
        is_pair = filled_width(row) <= 2 and any(each[0] for each in between)
        if is_pair or any(filled_width(each) < 2 or _is_setting(each) for each in between):
            break
        has_units = between and _count_units(between[0]) > max(1, _count_units(row))
        if has_units or any(map(has_role, row)) or names.time_words_of(row[0]) & names.DATE_WORDS:
            return row
    return headers[-1]


def _stacked(header: list[str], rows: list[list[str]], used: list[int]) -> list[str]:
    """Names that repeat or lack are completed from the other rows, as "hip" above "X, Y, Z"."""
    width = max(len(header), used[-1] + 1)

    def joined(layers: list[list[str]]) -> list[str]:
        parts = [[row[at] for row in layers if row[at]] for at in range(width)]
        return [next(filter(names.is_time_name, own), "/".join(own)) for own in parts]

    def faults(chosen: set[int]) -> int:
        titles = joined([layers[n] for n in sorted(chosen)])
        own = [
            titles[at] for at in used if (at or titles[at]) and not names.is_time_name(titles[at])
        ]
        return len(own) - len({*own} - {""})

    layers = {}
    for n, row in enumerate(rows):
        cells = [*row, *[""] * width][:width]
        if row is header or not (
            _is_setting(row) or _is_units(row, used) or any(map(is_datum, row)) or not any(row[1:])
        ):
            layers[n] = cells
    chosen = {_place(header, rows)}
    for n in layers.keys() - {max(layers)}:  # A group's name stands above its first column.
        if n not in chosen or "" in layers[n][used[0] + 1 :]:
            layers[n] = list(accumulate(layers[n], _or_left))
    while faults(chosen) > faults(
        chosen | {best := min(layers, key=lambda n: faults({n, *chosen}))}
    ):
        chosen.add(best)
    return joined([layers[n] for n in sorted(chosen)]) if len(chosen) > 1 else header


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _place(row: list[str], rows: list[list[str]]) -> int:
    return next(at for at, each in enumerate(rows) if each is row)


def _is_setting(row: list[str]) -> bool:
    """A name with its value, which in a table of two columns is as wide as a header."""
    cells = [cell for cell in row if cell]
    if stated_rate("\t".join(cells)) and len(cells) <= 3:
        return True
    if len(cells) < 2:
        return any(is_datum(cell) and cell != "0" for cell in cells)
    if has_role(row[0]) and not any(map(is_moment, cells)):
        return False
    has_value = len(cells) == 2 and is_datum(cells[1]) and not cells[1].isdecimal()
    is_labelled = row[0].endswith(":") and not cells[1].endswith(":")
    return is_word(row[0]) and (has_value or is_labelled)


def _is_remark(row: list[str]) -> bool:
    """A code fence, Excel's "sep=;", or an export detail such as "Source: pump"."""
    return not any(row[1:]) and bool(re.match(r"```|sep=|.{1,40}: ", row[0]))


def _lacks_a_name(header: list[str], used: list[int], body: list[Row]) -> bool:
    """R writes no name above its row numbers."""
    numbers = [to_number(row[0]) or 0 for row in body[:3]]
    counts_up = numbers == [numbers[0] + step for step in range(3)]
    return len(header) == used[-1] and counts_up and (len(header) > 1 or " " not in header[0])


def _is_units(row: list[str], used: list[int]) -> bool:
    cells = [row[at] for at in used if _has(row, at)]
    return 2 * _count_units(cells) > len(cells)


def _count_units(row: list[str]) -> int:
    return sum(bool(_UNIT.fullmatch(cell)) for cell in row)


def has_role(name: str) -> bool:
    return names.is_time_name(name) or names.plain(name) in ("value", "sensor")


def _has(row: list[str], at: int) -> bool:
    return at < len(row) and bool(row[at])
