"""The recordings that files, folders and globs stand for."""

import glob
import os
from collections.abc import Callable, Sequence

from ..errors import MotifletError
from ..formats.analysis import Failure
from ..formats.files import LocalFiles
from ..formats.readers.folders import recordings_among
from ..formats.recordings import ReadOptions, Recording, read_recordings


def find_sources(
    paths: Sequence[str], files_for: Callable[[str], LocalFiles], results: str | None = None
) -> tuple[list[str], list[Failure]]:
    """Each file that a command's paths stand for, once, and the paths that stand for none."""
    sources: dict[str, None] = {}
    failures = []
    for path in paths:
        try:
            if path == "-":
                raise MotifletError("this reads files: save standard input, or use `watch -`")
            sources |= dict.fromkeys(find_recordings(path, files_for(path), results))
        except MotifletError as error:
            failures.append(Failure(path, None, str(error)))
    return [source for source in sources if not _is_part_of(source, sources)], failures


def read_series(source: str, options: ReadOptions, files: LocalFiles) -> list[Recording]:
    """At least one."""
    try:
        recordings = read_recordings(source, options, files.open)
    except MemoryError:
        raise MotifletError(f"{source}: out of memory: pick signals with `columns`") from None
    if not recordings:
        raise MotifletError(f"{source}: holds no samples")
    return recordings


def find_recordings(path: str, files: LocalFiles, results: str | None = None) -> list[str]:
    """The files that a path stands for, less those in the folder of `results`."""
    absolute = files.absolute(path)
    try:
        found = recordings_among(files.under(absolute), files.open)
        if not found and files.is_file(absolute):
            return [absolute]
        if not found and glob.has_magic(path):
            matches = [files.absolute(each) for each in files.matching(os.path.expanduser(path))]
            found = recordings_among(matches, files.open) or matches
    except OSError as error:
        raise MotifletError(f"{path}: {error}") from error
    if results is not None:
        from ..formats.result_tables import SCHEMAS  # `motiflet cycles` has no need of it.

        tables = tuple(f"{results}/{table}/" for table in SCHEMAS)
        found = [each for each in found if not each.startswith(tables)]
    if not found:
        raise MotifletError(f"{path}: no such file, and no folder or pattern with recordings")
    return found


def storable(text: str) -> str:
    """A file's name need not be UTF-8, but Parquet's text must."""
    return text.encode(errors="backslashreplace").decode()


def _is_part_of(source: str, sources: dict[str, None]) -> bool:
    """The shell's `records/*` names a WFDB record's samples and labels beside its header."""
    stem, extension = os.path.splitext(source)
    return extension in (".dat", ".atr") and f"{stem}.hea" in sources
