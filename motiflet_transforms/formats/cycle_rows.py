"""Cycle rows to and from JSON. `cycle.schema.json` is the contract with consumers."""

import json
import math
from dataclasses import fields
from importlib.resources import files
from typing import Any

from ..cycles.table import CYCLE_SCHEMA, MEASURES, OUTLINE_POINTS, Cycle
from ..errors import MotifletError

_COLUMN_TYPES: dict[Any, tuple[str, ...]] = {
    str: ("id", "sensor", "motif_id", "outline"),
    int: ("number", "start", "stop"),
    str | None: ("start_time", "stop_time"),
    int | float | None: ("duration", "pause"),
    bool: ("odd",),
}


def cycle_schema() -> dict[str, Any]:
    """The JSON Schema of a row."""
    return json.loads(files(__package__).joinpath("cycle.schema.json").read_text("utf-8"))


def cycle_to_json(cycle: Cycle) -> str:
    """One flat object, as one line of ASCII. A number that is not finite becomes null."""
    cycle = _as_cycle(cycle)
    row = {"schema": cycle.schema, **cycle.to_row(), "outline": cycle.outline}
    finite = {name: None if _is_not_finite(value) else value for name, value in row.items()}
    return json.dumps(finite, separators=(",", ":"), allow_nan=False)


def cycle_from_json(data: str | bytes) -> Cycle:
    """Reads a row, flat or `by_channel`, ignoring columns that later releases add."""
    try:
        row = json.loads(data)
        if (schema := row["schema"]) == CYCLE_SCHEMA:
            return _cycle(_flat(row))
    except KeyError as error:
        raise MotifletError(f"not a cycle row: it has no column {error}") from None
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise MotifletError("not a cycle row: it is not JSON of a row's form") from None
    raise MotifletError(
        f"the cycle row has schema {schema!r:.20}, and this release reads {CYCLE_SCHEMA}: "
        "upgrade motiflet-transforms"
    )


def by_channel(cycle: Cycle) -> dict[str, Any]:
    """The row with the same columns for every sensor, as one Avro schema needs.

    The measures of named channels are listed in `channels`, and the plain ones are then null.
    """
    row, names = json.loads(cycle_to_json(cycle)), cycle.channels
    channels = [{"name": n, **{each: row.pop(f"{each}_{n}") for each in MEASURES}} for n in names]
    return {**dict.fromkeys(MEASURES), **row, "channels": channels}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    for channel in row.get("channels") or ():
        row |= {f"{measure}_{channel['name']}": channel[measure] for measure in MEASURES}
    return row


def _cycle(row: dict[str, Any]) -> Cycle:
    misfit = math.nan if row["misfit"] is None else float(row["misfit"])
    cycle = Cycle.from_row(row | {"misfit": misfit})
    for kind, names in _COLUMN_TYPES.items():
        if not all(isinstance(getattr(cycle, name), kind) for name in names):
            raise TypeError(kind)
    if len(bytes.fromhex(cycle.outline)) % OUTLINE_POINTS:
        raise ValueError("a part of an outline")
    return cycle


def _as_cycle(row: Any) -> Cycle:
    """On a remote worker, or in Beam YAML, Beam may hand over a row class of its own making."""
    if isinstance(row, Cycle):
        return row
    return Cycle(**{field.name: getattr(row, field.name) for field in fields(Cycle)})


def _is_not_finite(value: Any) -> bool:
    return isinstance(value, float) and not math.isfinite(value)
