"""A tracker's state as versioned bytes.

Little-endian: the magic "MTRK", a uint16 version, the uint32 size of a JSON document, that
document, the bytes of its arrays, and a CRC-32 of all before it. Nothing in it is ever executed.
"""

import json
import math
import struct
import zlib
from typing import Any

import numpy as np

from ..errors import MotifletError

VERSION = 3
_MAGIC = b"MTRK"
_HEAD = struct.Struct("<4sHI")
_CHECKSUM = struct.Struct("<I")
_DTYPES = ("<f8", "<f4", "<f2", "<i8", "<i4", "<i2", "|i1", "|u1", "|b1")


def pack(state: dict[str, Any]) -> bytes:
    """Serialise nested JSON values and numpy arrays."""
    arrays = bytearray()

    def store(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        wide = "<f8" if value.dtype.kind == "f" else "<i8"
        dtype = value.dtype.str if value.dtype.str in _DTYPES else wide
        reference = {"$array": dtype, "shape": value.shape, "offset": len(arrays)}
        arrays.extend(value.astype(dtype, copy=False).tobytes())
        return reference

    document = json.dumps(state, default=store, sort_keys=True, separators=(",", ":")).encode()
    body = _HEAD.pack(_MAGIC, VERSION, len(document)) + document + arrays
    return body + _CHECKSUM.pack(zlib.crc32(body))


def unpack(data: bytes) -> dict[str, Any]:
    if len(data) < _HEAD.size + _CHECKSUM.size or data[: len(_MAGIC)] != _MAGIC:
        raise damaged("it does not begin as a tracker's state does")
    _, version, size = _HEAD.unpack_from(data)
    if version > VERSION:
        raise MotifletError(
            f"the saved state has format version {version}, and this release reads up to "
            f"{VERSION}: upgrade motiflet-transforms"
        )
    body = memoryview(data)[: -_CHECKSUM.size]
    if _CHECKSUM.unpack_from(data, len(body))[0] != zlib.crc32(body):
        raise damaged("its checksum is wrong")
    arrays = body[_HEAD.size + size :]

    def load(value: dict[str, Any]) -> Any:
        if "$array" not in value:
            return value
        if value["$array"] not in _DTYPES:
            raise ValueError("unknown array type")
        flat = np.frombuffer(arrays, value["$array"], math.prod(value["shape"]), value["offset"])
        return flat.reshape(value["shape"]).copy()

    try:
        state = json.loads(bytes(body[_HEAD.size : _HEAD.size + size]), object_hook=load)
        state = _from_version_1(state) if version < 2 else state
        return _from_version_2(state) if version < 3 else state
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise damaged("its contents cannot be read") from error


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Its window and hop were always given, and it had no baselines: they are learned from here."""
    if state["settings"]["k_max"] == 2:  # It saved a `k_min` that it did not use.
        state["settings"]["k_min"] = 2
    return state | {"sizes": None, "learner": None, "monitor": []}


def _from_version_2(state: dict[str, Any]) -> dict[str, Any]:
    """It counted no cycles: that begins with the samples in its window."""
    absent = dict.fromkeys(("counter", "odd", "desk"))
    return state | absent | {"usable": 1.0, "blindness": [None, []], "channels": []}


def damaged(cause: str) -> MotifletError:
    return MotifletError(
        f"the saved state is damaged ({cause}): restore it from a backup, or start without it"
    )
