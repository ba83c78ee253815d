"""Motif events to and from JSON. `event.schema.json` is the contract with consumers."""

import json
import math
from dataclasses import fields
from importlib.resources import files
from typing import Any

from ..errors import MotifletError
from ..tracking.events import EVENT_SCHEMA, MotifEvent, Occurrence

_TEXTS = ("id", "type", "sensor", "motif_id")
_COUNTS = ("index", "length", "k")
_MEASURES = ("extent", "similarity", "score")


def event_schema() -> dict[str, Any]:
    """The JSON Schema of an event."""
    return json.loads(files(__package__).joinpath("event.schema.json").read_text("utf-8"))


def event_to_json(event: MotifEvent) -> str:
    """One line of ASCII. JSON has no NaN or infinity, so those become null."""
    # By attribute: on a remote worker, Beam may hand over a row class of its own making.
    document = {field.name: getattr(event, field.name) for field in fields(MotifEvent)}
    document.update({name: _finite(document[name]) for name in _MEASURES})
    document["occurrences"] = [{"index": o.index, "time": o.time} for o in event.occurrences]
    document["shape"] = [_finite(value) for value in event.shape]
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def event_from_json(data: str | bytes) -> MotifEvent:
    """Reads an event, ignoring fields that later releases add."""
    try:
        document = json.loads(data)
        schema = _typed(document["schema"], int)
        if schema == EVENT_SCHEMA:
            return _event(document)
    except KeyError as error:
        raise MotifletError(f"not a motif event: it has no field {error}") from None
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise MotifletError("not a motif event: it is not JSON of an event's form") from None
    raise MotifletError(
        f"the event has schema {schema}, and this release reads {EVENT_SCHEMA}: "
        "upgrade motiflet-transforms"
    )


def _event(document: dict[str, Any]) -> MotifEvent:
    return MotifEvent(
        schema=EVENT_SCHEMA,
        time=_typed(document["time"], str | None),
        occurrences=tuple(
            Occurrence(_typed(each["index"], int), _typed(each["time"], str | None))
            for each in document["occurrences"]
        ),
        shape=tuple(map(_number, document["shape"])),
        **{name: _typed(document[name], str) for name in _TEXTS},
        **{name: _typed(document[name], int) for name in _COUNTS},
        **{name: _number(document[name]) for name in _MEASURES},
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _number(value: Any) -> Any:
    return math.nan if value is None else float(_typed(value, int | float))


def _typed(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(kind)
    return value
