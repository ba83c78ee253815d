"""Motif events to and from JSON. `event.schema.json` is the contract with consumers."""

import json
import math
from importlib.resources import files
from typing import Any

from ..errors import MotifletError
from ..tracking.events import EVENT_SCHEMA, Change, Moment, MotifEvent, Occurrence

_TEXTS = ("id", "type", "sensor", "motif_id")
_COUNTS = ("index", "length", "k")
_MEASURES = ("extent", "similarity", "score")
_SIZES = ("baseline", "now", "spreads")
_NOTES = ("reason", "command_id", "name", "until")
_CHANGE_TEXTS = ("channel_name", "part")
_CHANGE_FIGURES = ("where", "baseline_seconds", "now_seconds", "part_ratio")
_PLAIN = ("schema", *_TEXTS, "index", "time", "length", "k")


def event_schema() -> dict[str, Any]:
    """The JSON Schema of an event."""
    return json.loads(files(__package__).joinpath("event.schema.json").read_text("utf-8"))


def event_to_json(event: MotifEvent) -> str:
    """One line of ASCII, without the optional fields that are unset. NaN and infinity are null."""
    # By attribute: on a remote worker, Beam may hand over a row class of its own making.
    document = {name: getattr(event, name) for name in _PLAIN}
    document.update({name: _finite(getattr(event, name)) for name in _MEASURES})
    document["occurrences"] = [_span(each) for each in event.occurrences]
    document["shape"] = [_finite(value) for value in event.shape]
    if event.since is not None:
        document["since"] = {"index": event.since.index, "time": event.since.time}
        document["baseline_shape"] = [_finite(value) for value in event.baseline_shape]
        document["changes"] = [
            {"trait": each.trait}
            | {name: _finite(getattr(each, name)) for name in _SIZES}
            | _if_given(each, "channel", *_CHANGE_FIGURES, *_CHANGE_TEXTS)
            for each in event.changes
        ]
    elif event.baseline_shape:
        document["baseline_shape"] = [_finite(value) for value in event.baseline_shape]
    if event.nearest is not None:
        document["nearest"] = _span(event.nearest)
    document |= _if_given(event, *_NOTES)
    if event.muted:
        document["muted"] = True
    if event.channels:
        document["channels"] = list(event.channels)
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
        occurrences=tuple(map(_occurrence, document["occurrences"])),
        shape=tuple(map(_number, document["shape"])),
        since=Moment(*_place(document["since"])) if document.get("since") else None,
        baseline_shape=tuple(map(_number, document.get("baseline_shape") or ())),
        changes=tuple(map(_change, document.get("changes") or ())),
        nearest=_occurrence(document["nearest"]) if document.get("nearest") else None,
        muted=_typed(document.get("muted", False), bool),
        channels=tuple(_typed(each, str) for each in _typed(document.get("channels", []), list)),
        **{name: _typed(document.get(name), str | None) for name in _NOTES},
        **{name: _typed(document[name], str) for name in _TEXTS},
        **{name: _typed(document[name], int) for name in _COUNTS},
        **{name: _number(document[name]) for name in _MEASURES},
    )


def _span(occurrence: Occurrence) -> dict[str, Any]:
    return {"index": occurrence.index, "time": occurrence.time} | _if_given(occurrence, "stop")


def _occurrence(document: dict[str, Any]) -> Occurrence:
    return Occurrence(*_place(document), _typed(document.get("stop"), int | None))


def _place(document: dict[str, Any]) -> tuple[int, str | None]:
    return _typed(document["index"], int), _typed(document["time"], str | None)


def _change(document: dict[str, Any]) -> Change:
    return Change(
        trait=_typed(document["trait"], str),
        **{name: _number(document[name]) for name in _SIZES},
        channel=_typed(document.get("channel"), int | None),
        **{name: _typed(document.get(name), int | float | None) for name in _CHANGE_FIGURES},
        **{name: _typed(document.get(name), str | None) for name in _CHANGE_TEXTS},
    )


def _if_given(row: Any, *names: str) -> dict[str, Any]:
    given = ((name, getattr(row, name)) for name in names if getattr(row, name) is not None)
    return {name: _finite(each) if isinstance(each, float) else each for name, each in given}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _number(value: Any) -> Any:
    return math.nan if value is None else float(_typed(value, int | float))


def _typed(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(kind)
    return value
