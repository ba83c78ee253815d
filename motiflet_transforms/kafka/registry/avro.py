"""Avro data as plain fields."""

import io
import json
from collections.abc import Callable
from datetime import date, time
from decimal import Decimal
from typing import Any
from uuid import UUID

import fastavro

from ...errors import MotifletError
from ...formats.parsing.numerals import Hex, scaled_decimal
from .client import Schema


def parser_for(schema: Schema) -> Callable[[bytes], Any]:
    named: dict[str, Any] = {}
    for text in schema.references.values():
        fastavro.parse_schema(json.loads(text, object_hook=_without_default), named)
    # A record of one field has that field's bytes. Only a record keeps the types that it refers to.
    whole = {"name": "whole", "type": json.loads(schema.text, object_hook=_without_default)}
    parsed = fastavro.parse_schema({"type": "record", "name": "_Framed", "fields": [whole]}, named)

    def parse(data: bytes) -> Any:
        stream = io.BytesIO(data)
        record: Any = fastavro.schemaless_reader(stream, parsed, None)
        if stream.tell() < len(data):
            raise MotifletError("bytes are left over")
        return _plain(record["whole"])

    return parse


def _without_default(part: dict[str, Any]) -> dict[str, Any]:
    """Data is read without defaults, and Java registers ones that do not fit their type."""
    return {key: value for key, value in part.items() if key != "default"}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        if value.keys() == {"scale", "value"} and isinstance(value["value"], bytes):
            return scaled_decimal(value["value"], value["scale"])
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list):
        return value if set(map(type, value)) <= {float, int} else list(map(_plain, value))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return Hex(value.hex())
    if isinstance(value, Decimal):
        return float(value)
    return str(value) if isinstance(value, UUID) else value
