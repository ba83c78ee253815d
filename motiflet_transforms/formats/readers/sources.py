"""Opens a file or standard input, unpacks it, and picks the reader by what its first bytes are."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tempfile
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from itertools import chain
from typing import IO, Any

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import AmbiguityError, Tally, one_line, shown
from ..options import ReadOptions
from ..parsing.text import blanked, read_text
from ..validity import SET_ASIDE, screened
from . import arrays, columnar, hdf5, labview, waveforms
from .delimited import read_delimited
from .isolation import isolated
from .record_files import FIRST_LINE, holds_records, read_record_file
from .signatures import may_be_binary, refuse_by_name

Opener = Callable[..., Any]

PACKED = (".gz", ".bz2", ".xz", ".zip")
_PIECE = 2**22  # Bytes.
_SIGNATURE = 8
_MOST_DEFLATED = 1040  # Bytes from one. A larger claim is that of a file cut short.
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP = b"PK\x03\x04"
_FROM_FILES = {rb"PAR1": columnar.read_parquet, rb"ARROW1|\xff{4}": columnar.read_arrow}
# Each takes a path. One that names its native library runs isolated, once that is imported.
_MATLAB, _HDF5 = (arrays.read_matlab, "scipy.io"), (hdf5.read_hdf5, "h5py")
_WORKBOOK = columnar.read_workbook, "python_calamine"
_FROM_PATHS: dict[bytes, tuple[Any, str]] = {
    rb"\x93NUMPY": (arrays.read_numpy, ""),
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"MATLAB 7\.3": (arrays.read_matlab, "h5py"),
    rb"MATLAB \d": _MATLAB,
    rb"CDF[\x01\x02\x05]": (hdf5.read_netcdf, "netCDF4"),
    rb"TDSm": (arrays.read_tdms, ""),
    rb"RIF[FX](?!....(?:AVI|WEBP))|RF64|riff|fLaC|FORM....AIF|OggS|caff": (
        waveforms.read_sound,
        "soundfile",
    ),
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
        source = _Source(file, stack, is_live=not is_regular, ending=extension.lower())
        tally.is_live = not is_regular
        source.local_path = path if os.path.isfile(path) else None
        yield from _read_source(_unpacked(source), stem, options, tally)


class _Source(io.RawIOBase):
    """A stream whose start has been looked at. A live one gives what it has without waiting."""

    def __init__(self, file: Any, stack: ExitStack, is_live: bool, ending: str):
        self.file, self.stack, self.is_live, self.ending = file, stack, is_live, ending
        self.unpacked_size: int | None = None  # At least this, if it is being unpacked.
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
        if self.is_live or self.unpacked_size is not None or not self.file.seekable():
            return self.stack.enter_context(open(self.on_disk(), "rb"))
        self.file.seek(0)
        return self.file

    def on_disk(self) -> str:
        """The path of the file, or else of a temporary copy."""
        if self.local_path is None:
            _check_unpacked(self.unpacked_size or 0)
            if self.unpacked_size is None and not self.is_live and self.file.seekable():
                self._unread = b""
                self.file.seek(0)
            folder = self.stack.enter_context(tempfile.TemporaryDirectory())
            self.local_path = os.path.join(folder, "copy" + re.sub(r"[^.\w]", "", self.ending[:9]))
            with open(self.local_path, "wb") as copy:
                for piece in self.pieces():
                    copy.write(piece)
                    _check_unpacked(copy.tell() * (self.is_live or self.unpacked_size is not None))
        return self.local_path

    def inner(self, file: Any, size: int, is_live: bool) -> "_Source":
        source = _Source(file, self.stack, is_live, self.ending)
        source.unpacked_size = size
        return source


def _check_unpacked(size: int) -> None:
    remedy = "unpack it to a file, or save it as Parquet or CSV"
    limits.check(size, limits.MAX_WHOLE_FILE_BYTES, "bytes unpacked", remedy)


def _unpacked(source: _Source) -> _Source:
    for signature, unpack in _UNPACKERS.items():
        if source.start.startswith(signature):
            size = 0
            if unpack is gzip.open and source.local_path:
                with open(source.local_path, "rb") as file:  # It ends with its size, modulo 2**32.
                    file.seek(max(0, os.path.getsize(source.local_path) - 4))
                    size = int.from_bytes(file.read(), "little")
                size *= size < _MOST_DEFLATED * os.path.getsize(source.local_path)
            return source.inner(unpack(source), size, source.is_live)
    if source.start.startswith(_ZIP):
        archive = zipfile.ZipFile(source.rewound())
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        if len(members) == 1 and not members[0].filename.endswith(".npy"):
            return source.inner(archive.open(members[0]), members[0].file_size, is_live=False)
    return source


def _zip_reader(source: _Source) -> tuple[Any, str]:
    members = zipfile.ZipFile(source.rewound()).infolist()
    names = [member.filename for member in members if not member.is_dir()]
    if any(name.startswith(("word/", "ppt/")) for name in names):
        raise MotifletError("it is a Word or PowerPoint document: give a recording instead")
    if not any(re.search(r"\.npy$|^xl/|^content\.xml$", name) for name in names):
        raise MotifletError(f"it is an archive of {len(names)} files: unpack it")
    _check_unpacked(sum(member.file_size for member in members))
    return (arrays.read_npz, "") if all(name.endswith(".npy") for name in names) else _WORKBOOK


def _path_reader(source: _Source) -> tuple[Any, str] | None:
    start = source.start
    if _EDF.match(start):
        return waveforms.read_edf, ""
    if start.startswith(_ZIP):
        return _zip_reader(source)
    for signature, reader in _FROM_PATHS.items() if may_be_binary(start) else ():
        if re.match(signature, start, re.DOTALL):
            return reader
    if hdf5.has_signature(start):
        return (hdf5.read_hdf5, "h5py netCDF4") if source.ending in hdf5.NETCDF_ENDINGS else _HDF5
    return _MATLAB if source.ending == ".mat" and b"\0" in start[:4] else None  # Version 4.


def _read_source(
    source: _Source, stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    start = source.start
    for signature, read_file in _FROM_FILES.items() if may_be_binary(start) else ():
        if re.match(signature, start):
            return read_file(source.rewound(), stem, options, tally)
    if reader := _path_reader(source):
        read, libraries = partial(reader[0], source.on_disk(), stem, options), reader[1].split()
        for library in libraries:
            with suppress(ImportError):  # The reader names the extra.
                import_module(library)
        return (
            isolated(read, os.path.getsize(source.on_disk()), tally) if libraries else read(tally)
        )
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
