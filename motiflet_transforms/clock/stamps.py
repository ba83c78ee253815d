"""Times and ids as events and cycle rows state them."""

import hashlib
import json
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(seconds: float | None) -> str | None:
    """To the millisecond: finer digits would depend on how the samples were cut into blocks."""
    if seconds is None:
        return None
    moment = _EPOCH + timedelta(milliseconds=round(seconds * 1e6) // 1000)
    precision = "milliseconds" if moment.microsecond else "seconds"
    return moment.isoformat(timespec=precision).replace("+00:00", "Z")


def stable_id(*parts: object, digits: int) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:digits]
