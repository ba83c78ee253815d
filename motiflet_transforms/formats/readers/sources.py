"""Opens a file or standard input, unpacks it, and picks the reader by what its first bytes are."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO, Any

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import AmbiguityError, Tally, one_line, shown
from ..options import ReadOptions
from ..parsing.text import blanked, read_text
from ..validity import SET_ASIDE, screened
from . import arrays, columnar, labview, waveforms
from .delimited import read_delimited
from .record_files import FIRST_LINE, holds_records, read_record_file
from .signatures import may_be_binary, refuse_by_name

Opener = Callable[..., Any]

PACKED = (".gz", ".bz2", ".xz", ".zip")
_PIECE = 2**22  # Bytes.
_SIGNATURE = 8
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_PACKED_FILES = (gzip.GzipFile, bz2.BZ2File, lzma.LZMAFile, zipfile.ZipExtFile)
_ZIP = b"PK\x03\x04"
_READERS: dict[bytes, Any] = {
    rb"PAR1": columnar.read_parquet,
    rb"ARROW1|\xff{4}": columnar.read_arrow,
    rb"\x93NUMPY": arrays.read_numpy,
    _ZIP: columnar.read_zip,
    rb"\xd0\xcf\x11\xe0": columnar.read_workbook,
    rb"MATLAB \d": arrays.read_matlab,
    rb"(?:.{512})?\x89HDF": arrays.read_hdf5,
    rb"TDSm": arrays.read_tdms,
    rb"RIF[FX](?!....(?:AVI|WEBP))|RF64|riff|fLaC|FORM....AIF|OggS|caff": waveforms.read_sound,
}
_EDF = re.compile(rb"\xffBIOSEMI|0 {7}[^\n]{176}[\d ]{8}[^\n]{60}[\d ]{4}")


def stem_of(path: str) -> str:
    """The file's name without its folder and extensions."""
    name = "stdin" if path == "-" else os.path.basename(path)
    stem, extension = os.path.splitext(name)
    return os.path.splitext(stem)[0] if extension.lower() in PACKED else stem


def read_blocks(
    path: str, options: ReadOptions, opener: Opener, tally: Tally
) -> Generator[Samples, None, None]:
    """The file's samples as they stand in it. Whatever goes wrong is one line that names it."""
    try:
        is_empty = True
        for block in _read(path, options, opener, tally):
            is_empty = is_empty and not len(block.values)
            if options.cycle_column and not tally.has_counter:
                raise MotifletError("`cycle_column` is for a table or records: leave it out")
            block, count = screened(block, options, spared=tally.has_counter)
            if count:
                example = f"{shown(block.sensor)} has values that are {SET_ASIDE}"
                tally.add(f"values are {SET_ASIDE}", example, count)
            yield block
        if is_empty:
            raise MotifletError("there are no samples in it")
    except MotifletError as error:
        kind = AmbiguityError if isinstance(error, AmbiguityError) else MotifletError
        raise kind(f"{_title(path)}: {error}") from None
    except OSError as error:
        if type(error) is OSError and error.errno is None and "Expected" in str(error):
            raise _damaged(path, error) from None  # Arrow's way to say so.
        other = f" ({one_line(error.filename)})" * (error.filename not in (None, path))
        raise MotifletError(f"{_title(path)}: {one_line(error.strerror or error)}{other}") from None
    except MemoryError:
        raise MotifletError(f"{_title(path)}: it does not fit in memory: split it") from None
    except Exception as error:  # Each format's library has its own ways to fail on damage.
        raise _damaged(path, error) from error


def _damaged(path: str, error: Exception) -> MotifletError:
    reason = one_line(error) or type(error).__name__
    return MotifletError(f"{_title(path)}: it is damaged or cut short ({reason})")


def _title(path: str) -> str:
    return "standard input" if path == "-" else one_line(path, 500)


def _read(path: str, options: ReadOptions, opener: Opener, tally: Tally) -> Iterator[Samples]:
    stem, (base, extension) = stem_of(path), os.path.splitext(path)
    if extension.lower() == ".hea":
        yield from waveforms.read_wfdb(path, opener, stem, options, tally)
        return
    if extension in (".dat", "") and os.path.isfile(f"{base}.hea"):
        yield from waveforms.read_wfdb(f"{base}.hea", opener, stem, options, tally)
        return
    with ExitStack() as stack:
        if path == "-":
            # Unbuffered: a thread blocked in a buffered read makes the interpreter abort at exit.
            file = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        else:
            file = stack.enter_context(opener(path, "rb"))
        is_regular = path != "-" and (os.path.isfile(path) or not os.path.exists(path))
        source = _Source(file, is_live=not is_regular)
        tally.is_live = not is_regular
        if os.path.isfile(path):
            source.local_path = path
        source = _unpacked(source)
        if extension.lower() == ".mat" and b"\0" in source.start[:4]:  # Version 4 has no signature.
            yield from arrays.read_matlab(source.rewound(), stem, options, tally)
        else:
            yield from _read_source(source, stem, options, tally)


class _Source(io.RawIOBase):
    """A stream whose start has been looked at. A live one gives what it has without waiting."""

    def __init__(self, file: Any, is_live: bool):
        self.file, self.is_live = file, is_live
        self.local_path: str | None = None
        self._read = getattr(file, "read1", file.read) if is_live else file.read
        self.start = b""
        while len(self.start) < _SIGNATURE and (piece := self._read(_PIECE)):
            self.start += piece
        self._unread = self.start

    def read(self, size: int = -1) -> bytes:
        size = _PIECE if size < 0 else size
        if not self._unread:
            return self._read(size) or b""
        piece, self._unread = self._unread[:size], self._unread[size:]
        return piece

    def pieces(self) -> Iterator[bytes]:
        return iter(self.read, b"")

    def rewound(self) -> IO[bytes]:
        """For the formats that are not read from front to back."""
        if self.local_path is not None:
            self.file.seek(0)
            self.file.local_path = self.local_path
            return self.file
        if not self.is_live and not isinstance(self.file, _PACKED_FILES) and self.file.seekable():
            self.file.seek(0)
            return self.file
        whole = io.BytesIO()
        for piece in self.pieces():
            whole.write(piece)
            limits.check(whole.tell(), limits.MAX_WHOLE_FILE_BYTES, "bytes", "unpack it to a file")
        whole.seek(0)
        return whole


def _unpacked(source: _Source) -> _Source:
    for signature, unpack in _UNPACKERS.items():
        if source.start.startswith(signature):
            return _Source(unpack(source), source.is_live)
    if not source.start.startswith(_ZIP):
        return source
    file = source.rewound()
    archive = zipfile.ZipFile(file)
    members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if len(members) == 1 and not members[0].endswith(".npy"):
        return _Source(archive.open(members[0]), is_live=False)
    if not any(re.search(r"\.npy$|^xl/|^content\.xml$", name) for name in members):
        if any(name.startswith(("word/", "ppt/")) for name in members):
            raise MotifletError("it is a Word or PowerPoint document: give a recording instead")
        raise MotifletError(f"it is an archive of {len(members)} files: unpack it")
    file.seek(0)
    return _Source(file, is_live=False)


def _read_source(
    source: _Source, stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    start = source.start
    if _EDF.match(start):
        return waveforms.read_edf(source.rewound(), stem, options, tally)
    for signature, read in _READERS.items() if may_be_binary(start) else ():
        if re.match(signature, start, re.DOTALL):
            return read(source.rewound(), stem, options, tally)
    refuse_by_name(start)
    texts = blanked(
        read_text(source.pieces(), options.encoding, tally.note), options.skip_rows or 0
    )
    first = ""
    for text in texts:
        first += text
        if FIRST_LINE.search(text) or len(first) > _PIECE:
            break
    if first.startswith(labview.SIGNATURE):
        return labview.read_lvm(chain([first], texts), stem, options, tally)
    if not (options.header_row or options.data_line) and holds_records(first[: 2**20]):
        return read_record_file(chain([first], texts), stem, options, tally)
    return read_delimited(chain([first], texts), stem, options, tally)
