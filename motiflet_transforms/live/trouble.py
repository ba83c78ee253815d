"""Why the page may be out of date, told from a stream's counts."""

import time
from collections.abc import Callable, Mapping
from typing import Any

Counts = Callable[[], Mapping[str, Any]]  # As `Session.counts`. Called on another thread.

_OUTAGES = {
    "kafka_down": "Kafka cannot be reached",
    "partitions_down": "Some of Kafka's partitions cannot be reached",
    "registry_down": "The schema registry cannot be reached",
}
# A stream that keeps up is often behind by a few records, or by many for a moment.
_BEHIND_RECORDS, _BEHIND_SECONDS = 1000, 10.0


class Troubles:
    def __init__(self, counts: Counts) -> None:
        self._counts, self._abreast = counts, time.monotonic()

    def words(self) -> str:
        """Empty if all is well."""
        counts, now = self._counts(), time.monotonic()
        if (lag := counts.get("lag") or 0) < _BEHIND_RECORDS:
            self._abreast = now
        for name, words in _OUTAGES.items():
            if counts.get(name):
                return f"{words}, so this may be out of date."
        if now - self._abreast >= _BEHIND_SECONDS:
            return f"Catching up: {lag:,} records have yet to be read."
        return ""
