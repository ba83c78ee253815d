"""Which of the files in a folder are recordings."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

from ...errors import MotifletError
from ..notes import AmbiguityError, Tally, listed
from ..options import ReadOptions
from .sources import PACKED, Opener, read_blocks

_log = logging.getLogger(__name__)

_EXTENSIONS = (
    *(".csv", ".tsv", ".tab", ".txt", ".jsonl", ".ndjson", ".lp", ".lvm"),
    *(".parquet", ".pq", ".arrow", ".arrows", ".feather", ".npy", ".npz"),
    *(".mat", ".h5", ".hdf5", ".tdms", ".nc4"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".hea", ".edf", ".bdf", ".wav", ".flac"),
)
# Many programs write other things under these.
_DOUBTFUL = (".json", ".dat", ".data", ".log", ".asc", ".out", ".prn", ".nc", ".rec", "")
_SHORTEST = 16  # Samples. A file of settings has fewer under each name.


def is_recording(path: str) -> bool:
    """Whether a file that was found in a folder is one to read, by its name alone."""
    return _extension(path) in _EXTENSIONS


def recordings_among(paths: Sequence[str], opener: Opener = open) -> list[str]:
    """The recordings, by name or else by content. One line of the log names the other files."""
    headers = {path[:-4] for path in paths if path.lower().endswith(".hea")}
    found, skipped = [], []
    for path in paths:
        name = os.path.basename(path)
        if is_recording(path):
            found.append(path)
        elif name.startswith((".", "~$")) or os.path.splitext(path)[0] in headers:
            continue  # Hidden, or the samples and labels of a WFDB record.
        elif _extension(path) in _DOUBTFUL and _holds_samples(path, opener):
            found.append(path)
        else:
            skipped.append(name)
    if found and skipped:
        _log.info(f"skipped as no recording, unless you name it: {listed(skipped, most=20)}")
    return found


def _extension(path: str) -> str | None:
    name = os.path.basename(path).lower()
    if name.startswith((".", "~$", "readme", "license", "sha256sums")) or name == "records":
        return None
    return os.path.splitext(os.path.splitext(name)[0] if name.endswith(PACKED) else name)[1]


def _holds_samples(path: str, opener: Opener) -> bool:
    counts: Counter[str] = Counter()
    if os.path.exists(path) and not os.path.isfile(path):
        return False
    try:
        with closing(read_blocks(path, ReadOptions(), opener, Tally(lambda note: None))) as blocks:
            for block in blocks:
                counts[block.sensor] += len(block.values)
                if counts[block.sensor] >= _SHORTEST:
                    return True
    except MotifletError as error:
        return isinstance(error, AmbiguityError)
    return False
