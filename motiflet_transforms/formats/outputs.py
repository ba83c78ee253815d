"""The one guard between an output and a file that is already at its path."""

import os
import re
from typing import IO, Literal

from ..errors import UsageError
from .files import LocalFiles

Kind = Literal["report", "events", "dead letters", "cycles", "cycle table", "state"]

_LOOK = 2**16  # Bytes.
_LINE = rb'\{"schema": ?\d+, ?'
# What each kind is called, and how such a file of any release begins.
_KINDS: dict[Kind, tuple[str, bytes]] = {
    "report": ("a report", rb'(?s)<!doctype html>.*<span class="brand">motiflet</span>'),
    "events": ("a file of events", _LINE + rb'"id":.*"type":.*"motif_id":'),
    "dead letters": ("a file of dead letters", _LINE + rb'"reason":'),
    "cycles": ("a file of cycles", _LINE + rb'"id":.*"motif_id":.*"number":'),
    "cycle table": ("a cycle table", rb"id,sensor,motif_id,number,start,stop,"),
    "state": ("a saved state", rb"MOTIFLET"),
}
_APPENDED = ("events", "dead letters", "cycles")


def check_output(
    path: str | os.PathLike[str], kind: Kind, option: str, files: LocalFiles | None = None
) -> None:
    """Refuses a path that holds anything but an output of this kind, such as a recording.

    Call it before the work, and again before a late write. A missing or empty file passes, as do
    pipes and devices. `option` names the path in the refusal; `files` is for a URL.
    """
    path, files = os.fspath(path), files or LocalFiles()
    if not (files.is_file(path) if "://" in path else os.path.isfile(path)):
        return
    title, beginning = _KINDS[kind]
    try:
        with files.open(path) as file:
            start = file.read(_LOOK)
            is_blank = not start.strip(b"\0 \r\n") and not file.read(1)  # As a crash leaves it.
            if kind == "cycle table" and start.startswith(b"PAR1"):
                start = _column_names(file)
        if is_blank or re.match(beginning, start) or (kind in _APPENDED and _is_torn(start)):
            return
        cause = f"is not {title}"
    except OSError as error:
        cause = f"cannot be read ({error.strerror or error})"
    raise UsageError(
        f"{path} exists and {cause}, so it is left as it is: give {option} another path"
    )


def _is_torn(start: bytes) -> bool:
    """Whether all there is, is the start of a first line that a crash cut short."""
    start = start.rstrip(b"\0")
    is_open = b"\n" not in start and not start.endswith(b"}")
    return is_open and bool(b'{"schema":'.startswith(start) or re.match(rb'\{"schema":\d', start))


def _column_names(file: IO[bytes]) -> bytes:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        return ",".join(parquet.read_schema(file).names).encode()
    except pa.ArrowException:
        return b""
