"""How results read at a Python prompt."""

from collections.abc import Sequence

_SHOWN_POSITIONS = 6
_SHOWN_ROWS = 40


def format_positions(positions: Sequence[int]) -> str:
    """The first few positions and the last."""
    if len(positions) <= _SHOWN_POSITIONS:
        return ", ".join(map(str, positions))
    return ", ".join([*map(str, positions[: _SHOWN_POSITIONS - 2]), "...", str(positions[-1])])


def format_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Numbers aligned right, then a last column of text. A long table loses its middle."""
    if not rows:
        return title
    if len(rows) > _SHOWN_ROWS:
        half = _SHOWN_ROWS // 2
        rows = [*rows[:half], ["..."] + [""] * (len(header) - 1), *rows[-half:]]
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    widths[-1] = 0
    aligned = ("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)
    return "\n".join([title, *aligned])
