"""Input that could not be used, with the reason."""

import base64
import json
from dataclasses import dataclass

DEAD_LETTER_SCHEMA = 1
# Even escaped for JSON, a key and a value of this size fit Kafka's default limit of 1 MB.
MAX_KEPT_BYTES = 64 * 1024
_MAX_TEXT = 1000


@dataclass(frozen=True)
class DeadLetter:
    """`topic`, `partition` and `offset` are set for a Kafka record; `sensor`, where it is known."""

    reason: str
    sensor: str | None = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    key: bytes | None = None
    value: bytes | None = None

    def __str__(self) -> str:
        if self.topic is not None:
            return f"{self.topic}, partition {self.partition}, offset {self.offset}: {self.reason}"
        return self.reason if self.sensor is None else f"{self.sensor[:80]}: {self.reason}"


def dead_letter_to_json(letter: DeadLetter) -> str:
    """One line of ASCII. Bytes that are not UTF-8 go in `key_base64` or `value_base64`."""
    document = {
        "schema": DEAD_LETTER_SCHEMA,
        "reason": letter.reason[:_MAX_TEXT],
        "sensor": letter.sensor and letter.sensor[:_MAX_TEXT],
        "topic": letter.topic,
        "partition": letter.partition,
        "offset": letter.offset,
        **_bytes_field("key", letter.key),
        **_bytes_field("value", letter.value),
        "truncated": max(len(letter.key or b""), len(letter.value or b"")) > MAX_KEPT_BYTES,
    }
    return json.dumps(document, separators=(",", ":"))


def _bytes_field(name: str, data: bytes | None) -> dict[str, str | None]:
    if data is None:
        return {name: None}
    kept = data[:MAX_KEPT_BYTES]
    try:
        return {name: kept.decode()}
    except UnicodeDecodeError:
        return {name: None, f"{name}_base64": base64.b64encode(kept).decode()}
