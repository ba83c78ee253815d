"""SenML (RFC 8428): a list of readings, whose base name, time and value carry on to later ones."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...errors import MotifletError
from ..notes import shown
from ..parsing import names

_BASES = {"bn", "bt", "bu", "bv", "bs", "bver"}
_VALUES = {"v", "vs", "vb", "vd", "vlo", "s"}
_FIELDS = _BASES | _VALUES | {"n", "u", "t", "ut", "ct", "bct", "l"}
_FIRST_ABSOLUTE = 2**28  # A smaller time counts from now.


def is_senml(items: Sequence[Any]) -> bool:
    """With a base field, a pack may have unknown fields, which the RFC says to ignore."""
    if not items or not all(isinstance(item, Mapping) for item in items):
        return False
    if all(item.keys() <= _FIELDS for item in items):
        return bool(_BASES & items[0].keys()) or all(type(item.get("n")) is str for item in items)
    return bool(_BASES & items[0].keys()) and any(_VALUES & item.keys() for item in items)


def from_senml(
    items: Sequence[Mapping[str, Any]], key: str, arrival: float | None
) -> Iterator[dict[str, Any]]:
    """Plain sample records. Readings that are text or data are none."""
    base: dict[str, Any] = {}
    readings, units = [], defaultdict(set)
    for item in items:
        if required := [name for name in item if str(name).endswith("_")]:
            raise MotifletError(f"SenML's {shown(required[0])} must be understood, and is unknown")
        base.update((name, item[name]) for name in _BASES & item.keys())
        name, unit = (
            f"{base.get('bn', '')}{item.get('n', '')}",
            str(item.get("u", base.get("bu", ""))),
        )
        time: Any = _number(base, "bt") + _number(item, "t")
        if arrival is not None and time < _FIRST_ABSOLUTE:
            time += arrival
        elif "bt" not in base and "t" not in item:
            time = None
        for at, kind in enumerate(kind for kind in ("v", "vb", "s") if kind in item):
            value = None if item[kind] is None else _number(item, kind) + _number(base, f"b{kind}")
            readings.append((name, unit, "sum" * at, time, value))
            units[name].add(unit)
    for name, unit, part, time, value in readings:  # A unit alone may tell readings apart.
        sensor = names.series_name(key, name, unit if len(units[name] - {""}) > 1 else "", part)
        yield {"sensor": sensor, "value": value, "time": time}


def _number(fields: Mapping[str, Any], name: str) -> float:
    try:
        return float(fields.get(name, 0))
    except (TypeError, ValueError):
        raise MotifletError(f"SenML's {name!r} is {shown(fields[name])}: not a number") from None
