"""Settings that stand where samples could: in a table's first rows, or beside them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from ...search.frames import unix_divisor
from ..notes import Tally, shown
from ..parsing.time_guesses import is_unix
from ..roles import checks
from .columns import numbers_in
from .preambles import Preamble
from .rows import Row, filled_width, is_word, text_of


def numbers_above(
    rows: list[Row], lines: Sequence[int], preamble: Preamble, tally: Tally
) -> tuple[int, Preamble]:
    """How many first rows lie too far outside their columns to be samples, and what they state."""
    width = filled_width(rows[-1])
    if len(rows) < 12 or any(len(row) < width for row in rows):
        return 0, preamble
    numbers = np.column_stack([numbers_in([row[at] for row in rows], None) for at in range(width)])
    (first, second), rest = numbers[:2], numbers[3:]
    is_start = is_unix(first[0]) and not is_unix(np.fmax.reduce(rest[:, 0]), 3e8)
    if is_start and (first == first[0]).all():
        start = datetime.fromtimestamp(first[0] / unix_divisor(first[0]), UTC).isoformat()
        has_rate = (second == second[0]).all() and second[0] > 0 and second[0] % 1 == 0
        rate = f" and line {lines[1]} as the rate" * bool(has_rate)
        tally.note(f"line {lines[0]} is read as the start time{rate}: --data-line changes that")
        stated = preamble._replace(
            start=start, rate=float(second[0]) if has_rate else preamble.rate
        )
        return 1 + bool(has_rate), stated
    is_far = checks.far_outside(first, rest)
    is_count = not np.any(first % 1) and np.mean(np.nan_to_num(rest) % 1 != 0) > 0.5
    if is_far.any() and is_count and width > 1 and first.all():
        tally.note(f"line {lines[0]} is far from the samples, and left out: --data-line keeps it")
        return 1, preamble
    if is_far.all() or (is_far.any() and is_count):
        tally.note(
            f"line {lines[0]} ({shown(rows[0][0])}) is far from the other samples: "
            f"if it is a header, give --data-line {lines[1]}"
        )
    return 0, preamble


def sidebar(
    rows: list[Row], kinds: list[str], header: list[str]
) -> tuple[tuple[int, ...], list[str]]:
    """The unnamed columns that hold settings in the first rows only, and those as lines.

    A "Source" among them names the last column before the next such settings, in `header`.
    """
    empty = [at for at, kind in enumerate(kinds) if kind == "empty" and not header[at]]
    if not empty:
        return (), []
    cells = [[*map(text_of, row), *[""] * len(kinds)] for row in rows]
    keys: list[int] = []
    for at in empty:
        is_next = at + 1 in empty and (not keys or at > keys[-1] + 2)
        if is_next and sum(is_word(row[at]) for row in cells) > 1:
            keys.append(at)
    aside, lines = [], []
    for key, end in pairwise([*keys, len(kinds)]):
        own = [at for at in range(key, min(key + 3, end)) if at in empty]
        aside += own
        lines += ["\t".join(row[at] for at in own) for row in cells if row[key]]
        source = next((row[key + 1] for row in cells if row[key].lower() == "source"), "")
        last = max((at for at in range(key, end) if kinds[at] == "number"), default=key)
        header[last] = header[last] or source
    return tuple(aside), lines


def stated_downwards(heading: list[list[str]], used: list[int]) -> list[str]:
    """Settings with their name in the heading and their value among the units."""
    pairs = enumerate(zip(*heading[:2], strict=False)) if len(heading) > 1 else ()
    return ["\t".join(pair) for at, pair in pairs if at not in used]
