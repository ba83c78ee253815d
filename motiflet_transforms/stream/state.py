"""The file behind `watch --state`: every sensor's tracker and the read position, saved as one.

Little-endian: the magic "MOTIFLET", a uint16 version, frames (a uint64 size and that many bytes),
and a CRC-32 of all before it. The first frame is a JSON header; each other is one tracker.
Version 2 adds a topic's ids and leader epochs to its position, which `Bookmark.from_json` migrates.
Version 3 names its sinks' marks, and adds the control topic's position, the answers to commands
that may not have been delivered, a count of samples, and the last rows that a file's end gave.
`checkpoints._migrated` reads the others.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from fasteners import InterProcessLock

from ..errors import MotifletError
from ..formats.outputs import check_output

VERSION = 3
_MAGIC = b"MOTIFLET"
_HEAD = struct.Struct("<8sH")
_SIZE = struct.Struct("<Q")
_CHECKSUM = struct.Struct("<I")
_PIECE = 1 << 20


class StateFile:
    """Holds a lock from `__enter__` on, which the system frees however the process ends."""

    def __init__(self, path: str) -> None:
        self.name = path
        target = Path(os.path.realpath(path))
        is_folder = os.path.isdir(target) or path.endswith(os.sep)
        self._path = target / "motiflet.state" if is_folder else target
        self._draft = Path(f"{self._path}.tmp")
        self.progress_path = Path(f"{self._path}.progress")
        self._lock = InterProcessLock(f"{self._path}.lock")

    def __enter__(self) -> "StateFile":
        if os.path.exists(self._path) and not self._path.is_file():
            raise MotifletError(f"{self.name} is not a file: give another --state path")
        check_output(self._draft, "state", "--state")
        try:
            acquired = self._lock.acquire(blocking=False)
        except OSError as error:
            raise self.unwritable(error) from None
        if not acquired:
            raise MotifletError(
                f"the state {self.name} is in use by another process: stop that one, "
                "or give another --state path"
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def load(self) -> tuple[dict[str, Any], Iterator[bytes]] | None:
        """The header and the trackers, or None if nothing was saved yet."""
        if not self._path.exists():
            return None
        frames = self._frames()
        try:
            return json.loads(next(frames, b"")), frames
        except MotifletError:
            raise
        except (ValueError, RecursionError):
            raise self.damaged("its header cannot be read") from None

    def save(self, header: dict[str, Any], trackers: Iterable[bytes]) -> int:
        """Replaces the file in one step, and returns its size. After an OSError it is as it was."""
        try:
            with self._draft.open("wb") as file:
                size = _write(file, chain([json.dumps(header).encode()], trackers))
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                self._draft.chmod(self._path.stat().st_mode)
            self._draft.replace(self._path)
        except OSError:
            with suppress(OSError):
                self._draft.unlink()
            raise
        _sync_folder(self._path.parent)
        return size

    def damaged(self, cause: str) -> MotifletError:
        return MotifletError(
            f"the state {self.name} is damaged ({cause}): restore it from a backup, "
            "or give another --state path to start afresh"
        )

    def unwritable(self, error: OSError) -> MotifletError:
        return MotifletError(
            f"cannot save the state {self.name} ({error.strerror}): make room, "
            "or give another --state path"
        )

    def _frames(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            end = os.fstat(file.fileno()).st_size - _CHECKSUM.size
            self._verify(file, end)
            file.seek(_HEAD.size)
            while file.tell() < end:
                size = int.from_bytes(file.read(_SIZE.size), "little")
                if size > end - file.tell():
                    raise self.damaged("a part runs past its end")
                yield file.read(size)

    def _verify(self, file: BinaryIO, end: int) -> None:
        if end < _HEAD.size or not (head := file.read(_HEAD.size)).startswith(_MAGIC):
            raise self.damaged("it does not begin as a saved state does")
        checksum = zlib.crc32(head)
        while piece := file.read(min(_PIECE, end - file.tell())):
            checksum = zlib.crc32(piece, checksum)
        if file.read() != _CHECKSUM.pack(checksum):
            raise self.damaged("its checksum is wrong")
        if (version := _HEAD.unpack(head)[1]) > VERSION:
            raise MotifletError(
                f"the state {self.name} has format version {version}, and this release reads up "
                f"to {VERSION}: upgrade motiflet-transforms"
            )


def _write(file: BinaryIO, frames: Iterable[bytes]) -> int:
    checksum = 0
    pieces = (piece for frame in frames for piece in (_SIZE.pack(len(frame)), frame))
    for piece in chain([_HEAD.pack(_MAGIC, VERSION)], pieces):
        file.write(piece)
        checksum = zlib.crc32(piece, checksum)
    file.write(_CHECKSUM.pack(checksum))
    return file.tell()


def _sync_folder(folder: Path) -> None:
    """Makes the rename survive a power cut, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
