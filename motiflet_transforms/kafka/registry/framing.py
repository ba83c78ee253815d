"""Reads a framed record as the plain fields that the same record in JSON would give.

The frame is a zero byte, the schema's id in four bytes, and then the data.
"""

import re
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import orjson

from ...errors import MotifletError
from ...formats import limits
from .client import Registry, RegistryError, Schema, UnknownSchemaError

_HEAD = struct.Struct(">bi")
_UNUSABLE_SECONDS = 30.0  # Before the registry is asked again for a schema that cannot be read.
_UNKNOWN_SECONDS = 0.5  # The same for a value's schema that it lacks.
# A node may lack a new schema for a moment, so records wait through these pauses for it. Once that
# was in vain, none does for a while: bytes that only look framed must not hold a topic up.
_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5, 2.0)
_IMPATIENT_SECONDS = 60.0
_BINARY = re.compile(rb"[\0-\x08\x0e-\x1f]")
_OTHER_BINARY = (b"\x1f\x8b", b"\xff\xff\xff\xff", b"ARROW1", b"\xff\xfe", b"\xfe\xff")
_IN_HEADER = "a schema id in a record's header is not read, so have the producer write it in front"
_MOST_SCHEMAS = 10_000

Parser = Callable[[bytes], Any]


def frame(schema_id: int, data: bytes) -> bytes:
    return _HEAD.pack(0, schema_id) + data


def is_framed(data: bytes | None) -> bool:
    return data is not None and len(data) >= _HEAD.size and data[0] == 0


class FramedReader:
    """Asks the registry once for each schema. Its methods raise RegistryError while it is down."""

    def __init__(self, registry: Registry, topic: str | None = None) -> None:
        self._registry, self._topic = registry, topic
        self._parsers: dict[tuple[int, str], Parser] = {}
        self._unusable: dict[tuple[int, str], tuple[float, str]] = {}
        self._impatient_until = 0.0

    def read(self, key: Any, value: Any) -> tuple[Any, Any]:
        """A record's key and value, parsed where they are framed. MotifletError says why not."""
        if is_framed(value):
            value = self._parse(value, "value")
        elif value and _BINARY.search(value, 0, 64) and not value.startswith(_OTHER_BINARY):
            raise MotifletError(f"the record is binary, and has no schema id: {_IN_HEADER}")
        if value is not None and is_framed(key) and len(key) > _HEAD.size:
            try:
                key = _key_text(self._parse(key, "key"))
            except RegistryError:
                raise
            except MotifletError:
                pass  # A binary number, say, also begins with a zero.
        return key, value

    def _parse(self, data: bytes, part: str) -> Any:
        limits.check(len(data), limits.MAX_RECORD_BYTES, "bytes in a record", "send smaller blocks")
        schema_id, body = _HEAD.unpack_from(data)[1], data[_HEAD.size :]
        if body.startswith((b"{", b"[")):
            with suppress(orjson.JSONDecodeError):
                return orjson.loads(body)  # JSON describes itself, so it need not wait.
        parser = self._parsers.get((schema_id, part)) or self._parser(schema_id, part)
        try:
            return parser(body)
        except Exception as error:  # Each library has errors of its own for damaged data.
            reason = error if isinstance(error, MotifletError) else type(error).__name__
            raise MotifletError(f"the record does not fit schema {schema_id} ({reason})") from None

    def _parser(self, schema_id: int, part: str) -> Parser:
        until, reason = self._unusable.get((schema_id, part), (0.0, ""))
        if time.monotonic() < until:
            raise MotifletError(reason)
        if len(self._parsers) + len(self._unusable) > _MOST_SCHEMAS:
            self._parsers, self._unusable = {}, {}
        try:
            parser = self._parsers[schema_id, part] = self._new_parser(schema_id, part)
        except RegistryError:
            raise
        except MotifletError as error:
            is_soon = isinstance(error, UnknownSchemaError) and part == "value"
            seconds = _UNKNOWN_SECONDS if is_soon else _UNUSABLE_SECONDS
            self._unusable[schema_id, part] = (time.monotonic() + seconds, str(error))
            raise
        return parser

    def _schema(self, schema_id: int, part: str) -> Schema:
        subject = self._topic and f"{self._topic}-{part}"
        is_new = (schema_id, part) not in self._unusable
        if is_new and time.monotonic() >= self._impatient_until:
            for pause in _PAUSES:
                with suppress(UnknownSchemaError):
                    return self._registry.schema(schema_id, subject)
                time.sleep(pause)
            self._impatient_until = time.monotonic() + _IMPATIENT_SECONDS
        try:
            return self._registry.schema(schema_id, subject)
        except UnknownSchemaError as error:
            if part == "value" and self._registry.shows_nothing():
                raise RegistryError(f"{error}, nor any other: check its address and ACLs") from None
            raise UnknownSchemaError(f"{error} that this login may see; {_IN_HEADER}") from None

    def _new_parser(self, schema_id: int, part: str) -> Parser:
        if schema_id <= 0:
            raise MotifletError(
                f"the record begins with a zero, but {schema_id} is no schema's id: {_IN_HEADER}"
            )
        schema = self._schema(schema_id, part)
        if schema.kind == "JSON":
            return orjson.loads
        if schema.kind == "AVRO":
            from .avro import parser_for
        elif schema.kind == "PROTOBUF":
            from .protobuf import parser_for
        else:
            raise MotifletError(f"schema {schema_id} is of the unknown type {schema.kind!r:.40}")
        try:
            return parser_for(schema)
        except (RegistryError, OSError) as error:  # The fault is this machine's, not the record's.
            raise RegistryError(f"cannot load schema {schema_id}: {error}") from None
        except Exception as error:
            raise MotifletError(f"schema {schema_id} cannot be read: {error!s:.200}") from None


def _key_text(key: Any) -> str | None:
    """A key that is a record names its sensor by all its fields."""
    if isinstance(key, dict):
        return "/".join(filter(None, map(_key_text, key.values())))
    return None if key is None else str(key)
