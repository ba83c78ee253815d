"""WFDB, EDF and WAV: signals at a stated rate, read a piece at a time."""

import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import IO, Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import Tally, import_extra, listed, shown
from ..options import ReadOptions
from ..parsing import names
from ..parsing.timestamps import to_unix

_PIECE = 2**21  # Values.


class _Signals:
    """The chosen signals of a recording, and the series that they go to."""

    def __init__(
        self,
        stem: str,
        labels: Sequence[str],
        options: ReadOptions,
        start: Any = None,
    ):
        labels = names.distinct([names.clean(label) for label in labels])
        self.chosen = names.pick(options.columns, labels, range(len(labels)))
        if not self.chosen:
            raise MotifletError("it holds no signal")
        self._stem = options.name or stem
        self._names = [names.series_name(self._stem, labels[at]) for at in self.chosen]
        self._together = options.channels and len(self.chosen) > 1
        self._channels = tuple(labels[at] for at in self.chosen) if self._together else ()
        is_dated = isinstance(start, datetime) and options.time_column != "none"
        self._start = to_unix(start, options) if is_dated else None

    def blocks(
        self, pieces: Sequence[np.ndarray], indices: Sequence[int], rates: Sequence[float]
    ) -> Iterator[Samples]:
        series = self._names
        if self._together:
            limits.check(len(pieces), limits.MAX_CHANNELS, "channels", "pick some with `columns`")
            if len(set(rates)) > 1:
                raise MotifletError("`channels=True` needs one rate: pick signals with `columns`")
            series, pieces = [self._stem], [np.column_stack(pieces)]
        for name, values, index, rate in zip(series, pieces, indices, rates, strict=False):
            if self._start is None:
                yield Samples(name, values, rate=rate, index=index, channels=self._channels)
            else:
                yield Samples(
                    name, values, self._start + index / rate, rate, channels=self._channels
                )


def read_wfdb(
    path: str, opener: Callable[..., IO[bytes]], stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    wfdb = import_extra("wfdb", "wfdb")
    if os.path.isfile(path) and path.endswith(".hea"):
        yield from _read_local_wfdb(wfdb, os.path.abspath(path)[:-4], stem, options, tally)
        return
    # The library reads only from disk, so a record elsewhere is copied there first.
    remote = path[: -len(os.path.basename(path))]
    with tempfile.TemporaryDirectory() as folder:

        def fetch(name: str, source: str | None = None) -> Any:
            local = os.path.join(folder, os.path.basename(name))
            with opener(source or remote + name, "rb") as file, open(local, "wb") as copy:
                shutil.copyfileobj(file, copy)
            return wfdb.rdheader(local[:-4]) if name.endswith(".hea") else None

        header = fetch(f"{stem}.hea", path)
        segments = [fetch(f"{n}.hea") for n in getattr(header, "seg_name", ()) if n != "~"]
        for name in {name for each in segments or [header] for name in each.file_name} - {"~"}:
            fetch(name)
        yield from _read_local_wfdb(wfdb, os.path.join(folder, stem), stem, options, tally)


def _read_local_wfdb(
    wfdb: Any, record: str, stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    header = wfdb.rdheader(record, rd_segments=True)
    labels = [name or str(at) for at, name in enumerate(header.sig_name or [])]
    signals = _Signals(stem, labels, options, header.base_datetime)
    tally.declare((header.sig_len or 0) * len(signals.chosen))
    frames = max(1, _PIECE // len(labels))
    for start in range(0, header.sig_len or 1, frames):
        stop = min(start + frames, header.sig_len) if header.sig_len else None
        piece = wfdb.rdrecord(record, start, stop, signals.chosen, smooth_frames=False)
        indices = [start * count for count in piece.samps_per_frame]
        rates = [float(header.fs * count) for count in piece.samps_per_frame]
        yield from signals.blocks(piece.e_p_signal, indices, rates)


def read_edf(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    edfio = import_extra("edfio", "edf")
    with open(path, "rb") as file:
        read = edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf
        source, has_start = _mended_edf(file)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        edf = read(source, header_encoding="latin-1")
    if doubts:
        tally.note(f"it is cut short or damaged, and read as far as it goes: {doubts[-1].message}")
    if not edf.is_continuous:
        raise MotifletError(
            f"it is an interrupted recording ({shown(edf.reserved)}): export its parts one by one"
        )
    try:
        start = datetime.combine(edf.startdate, edf.starttime) if has_start else None
    except ValueError:  # The date was removed to protect the patient.
        start = None
    if not has_start:
        tally.note("its start time cannot be read, so its samples have no times")
    signals = _Signals(stem, [signal.label for signal in edf.signals], options, start)
    chosen = [edf.signals[at] for at in signals.chosen]
    if unscaled := [signal.label for signal in chosen if not _is_scaled(signal)]:
        tally.note(f"not in physical units, for want of a range in the header: {listed(unscaled)}")
    sizes = [signal.samples_per_data_record for signal in chosen]
    rates = [float(signal.sampling_frequency) for signal in chosen]
    tally.declare(edf.num_data_records * sum(sizes))
    records, seconds = max(1, _PIECE // sum(sizes)), edf.data_record_duration
    for first in range(0, edf.num_data_records, records):
        span = first * seconds, min(first + records, edf.num_data_records) * seconds
        pieces = [
            signal.get_data_slice(*span)
            if _is_scaled(signal)
            else signal.get_digital_slice(*span) * 1.0
            for signal in chosen
        ]
        yield from signals.blocks(pieces, [first * size for size in sizes], rates)


def _mended_edf(file: IO[bytes]) -> tuple[Any, bool]:
    """The file's path or bytes, without decimal commas, and whether it states its start."""
    file.seek(0)
    header = file.read(256)
    count = int(header[252:256])
    header += file.read(256 * count)
    mended = bytearray(header)
    for numbers in slice(244, 252), slice(256 + 104 * count, 256 + 136 * count):
        mended[numbers] = header[numbers].replace(b",", b".")
    has_start = bool(re.fullmatch(rb"(?:(?:[ \d]?\d[-.:'/ ]){2}[ \d]?\d *){2}", header[168:184]))
    if not has_start:
        mended[168:184] = b"01.01.8500.00.00"
    return file.name if mended == header else bytes(mended) + file.read(), has_start


def _is_scaled(signal: Any) -> bool:
    try:
        return (
            signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
        )
    except ValueError:
        return False


def read_sound(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    """Whole-number samples are scaled to the range from -1 to 1."""
    with import_extra("soundfile", "wav").SoundFile(path) as sound:
        count, index = sound.channels, 0
        signals = _Signals(stem, [str(at) for at in range(count)] if count > 1 else [""], options)
        tally.declare(sound.frames * len(signals.chosen))
        for piece in sound.blocks(_PIECE // count, always_2d=True):
            pieces = [piece[:, at] for at in signals.chosen]
            yield from signals.blocks(pieces, [index] * count, [float(sound.samplerate)] * count)
            index += len(piece)
