"""Events and cycle rows as Avro."""

import io
import json
import math
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import fastavro

from ...cycles.table import MEASURES, Cycle
from ...formats.cycle_rows import by_channel
from ...formats.events import event_to_json

_PRIMITIVES = {str: "string", int: "long", float: "double", bool: "boolean"}


@cache
def avro_schema(kind: type) -> dict[str, Any]:
    """Of `MotifEvent` or `Cycle`. Made from the class, so that it has the fields of the JSON."""
    schema = {**_avro_type(kind, set()), "namespace": "motiflet"}
    if kind is Cycle:  # As `by_channel` lays it out.
        figures = {name: _avro_field(name, float | None, set()) for name in (*MEASURES, "misfit")}
        members = [{"name": "name", "type": "string"}, *(figures[name] for name in MEASURES)]
        channel = {"type": "record", "name": "Channel", "fields": members}
        listed = {"name": "channels", "type": {"type": "array", "items": channel}, "default": []}
        changed = figures | {"channels": listed}
        schema["fields"] = [changed.get(member["name"], member) for member in schema["fields"]]
    return schema


def to_avro(result: Any, kind: type) -> bytes:
    if kind is Cycle:
        document = by_channel(result)
    else:
        document = _with_nans(json.loads(event_to_json(result)), kind)
    stream = io.BytesIO()
    fastavro.schemaless_writer(stream, _parsed_schema(kind), document)
    return stream.getvalue()


@cache
def _parsed_schema(kind: type) -> Any:
    return fastavro.parse_schema(avro_schema(kind))


def _avro_type(hint: Any, defined: set[Any]) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return ["null", *(_avro_type(each, defined) for each in arguments if each is not NoneType)]
    if origin in (Sequence, tuple):
        return {"type": "array", "items": _avro_type(arguments[0], defined)}
    if origin is Literal:
        return "string"  # Not an enum, whose readers would fail on a choice that comes later.
    if hint in _PRIMITIVES or hint in defined:
        return _PRIMITIVES.get(hint, hint.__name__)
    defined.add(hint)
    members = [_avro_field(name, each, defined) for name, each in _hints(hint).items()]
    return {"type": "record", "name": hint.__name__, "fields": members}


def _avro_field(name: str, hint: Any, defined: set[Any]) -> dict[str, Any]:
    """Defaults stand for the fields that a type of event lacks, and let the schema grow."""
    member = {"name": name, "type": (kind := _avro_type(hint, defined))}
    if isinstance(kind, list):
        member["default"] = None
    elif get_origin(hint) in (Sequence, tuple):
        member["default"] = []
    elif hint is bool:
        member["default"] = False
    return member


def _with_nans(value: Any, hint: Any) -> Any:
    """JSON writes a number that is not finite as null, and Avro has NaN for it."""
    if value is None:
        return math.nan if hint is float else None
    if isinstance(value, list):
        return [_with_nans(each, get_args(hint)[0]) for each in value]
    if isinstance(value, dict):
        hints = _hints((*get_args(hint), hint)[0])  # The record, also in `Record | None`.
        return {name: _with_nans(each, hints[name]) for name, each in value.items()}
    return value


@cache
def _hints(record: Any) -> dict[str, Any]:
    hints = get_type_hints(record)
    return {field.name: hints[field.name] for field in fields(record)}
