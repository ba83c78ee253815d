"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

_MISSING = frozenset(
    ["", "-", "--", "---", "?", ".", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none", "nil"]
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_FORMS = {
    decimal: re.compile(
        rf"([-+]?)([1-9]\d{{0,2}}(?:(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})|\d*)"  # noqa: RUF001
        rf"(?:[{decimal}](\d*))?([eEdD][-+]?\d+)?(-?) ?(?:%|°[CF]?|;)?"
    )
    for decimal, group in (".,", ",.")
}
_QUANTITY = re.compile(r"([$€£]?) ?([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\W\d][\w/²³·]{0,7}|)")
_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3}
_PREFIXES |= {"h": 1e2, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXES |= {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}


class Hex(str):
    """Bytes as text, which may name a sensor. It is no number, even if it has only digits."""


def scaled_decimal(digits: bytes, scale: int) -> float:
    """As Debezium and Confluent write one: a signed whole number, and its decimal places."""
    return float(f"{int.from_bytes(digits, signed=True)}e{-scale}")


def is_missing(cell: Any) -> bool:
    if not isinstance(cell, str):
        return cell is None or cell != cell
    text = cell.strip()
    return text.lower() in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(text))


def to_number(cell: Any, decimal: str = ".") -> float | None:
    """None if the cell is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | np.number) else None
    if "_" in cell or len(cell) > 400 or type(cell) is Hex:
        return None
    if decimal == "." or "." not in cell:
        try:
            return float(cell.replace(decimal, "."))
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).strip(" \t\0'").replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _FORMS[decimal].fullmatch(text)
    if not match or not (match[2] or match[3]) or (match[1] and match[5]):
        return {"∞": math.inf, "-∞": -math.inf}.get(text)
    sign, whole, fraction, exponent, trailing_sign = match.groups("")
    digits = "".join(filter(str.isdigit, whole))
    return float(f"{sign or trailing_sign}{digits}.{fraction}e{exponent[1:] or 0}")


def is_number(cell: Any) -> bool:
    return not isinstance(cell, bool) and (
        to_number(cell) is not None or to_number(cell, ",") is not None
    )


def to_numbers(cells: Sequence[Any] | np.ndarray, decimal: str) -> tuple[np.ndarray, list[int]]:
    """The values, with NaN for a missing or unreadable cell, and the unreadable cells' rows."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
        return cells.astype(np.float64, copy=False), []
    if decimal == ".":
        try:
            return np.array(cells, np.float64).reshape(len(cells)), []
        except (TypeError, ValueError):
            pass
    values, unreadable = np.full(len(cells), np.nan), []
    for row, cell in enumerate(cells):
        if cell is None or cell == "":
            continue
        number = to_number(cell, decimal)
        if number is None:
            number = _SWITCHES.get(str(cell).strip().lower())
        if number is not None:
            values[row] = number
        elif not is_missing(cell):
            unreadable.append(row)
    return values, unreadable


def split_unit(cell: Any) -> tuple[str, str] | None:
    """The number and the unit of "32.5 kW"."""
    match = _QUANTITY.fullmatch(cell.strip().replace("\xa0", " ")) if type(cell) is str else None
    return (match[2], match[1] or match[3]) if match else None


def unit_factor(unit: str, into: str) -> float | None:
    """1000 from kW into W. None if the two differ by more than a prefix."""
    for prefix, size in _PREFIXES.items():
        base = into.removeprefix(prefix) if into.startswith(prefix) else ""
        if base and unit.endswith(base) and unit[: -len(base)] in _PREFIXES:
            return _PREFIXES[unit[: -len(base)]] / size
    return None


def to_quantities(cells: Sequence[Any], decimal: str, unit: str) -> tuple[np.ndarray, list[int]]:
    """`to_numbers` for cells that carry a unit. The values are in `unit`."""
    parts = [split_unit(cell) or (cell, "") for cell in cells]
    factors = {own: unit_factor(own or unit, unit) for own in {own for _, own in parts}}
    values, unreadable = to_numbers([n if factors[own] else "!" for n, own in parts], decimal)
    return values * [factors[own] or 1.0 for _, own in parts], unreadable


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark under which more cells are numbers. None if "1,234" or "1.234" could be either."""
    lead = 0
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            lead += (to_number(cell, ".") is not None) - (to_number(cell, ",") is not None)
            if abs(lead) >= 20:
                break
    return None if lead == 0 else "." if lead > 0 else ","
