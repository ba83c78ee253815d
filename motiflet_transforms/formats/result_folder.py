"""A folder of batch results: Parquet tables, each with one file for each series."""

import hashlib
import os
import re
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import MotifletError, UsageError
from ..motifs.known import pooled
from ..motifs.normal import normal_excerpt
from ..results import Motifs
from .analysis import Analysis
from .files import LocalFiles
from .result_tables import (
    SCHEMAS,
    SINCE_VERSION,
    VERSION,
    VERSION_KEY,
    from_tables,
    motifs_from,
    normal_from,
    to_tables,
)

_DAMAGED = (OSError, pa.ArrowException, KeyError, TypeError, ValueError)
_T = TypeVar("_T")


class KnownMotifs(Motifs):
    """One series' stored motifs, and an excerpt of its samples that tells `odd` what is normal."""

    normal: np.ndarray | None = None  # (n, channels). Results before version 3 have none.
    channels: tuple[str, ...] = ()


class _Stored(NamedTuple):
    series: str
    distance: str
    channels: tuple[str, ...]
    motifs: Motifs
    normal: np.ndarray | None

    @classmethod
    def of(cls, tables: Mapping[str, pa.Table]) -> "_Stored":
        (row,) = tables["series"].select(["series", "distance", "channels"]).to_pylist()
        found = motifs_from(tables), normal_from(tables)
        return cls(row["series"], row["distance"], tuple(row["channels"]), *found)


class ResultFolder:
    """A series is finished once its file in `series/` exists, which is written last."""

    def __init__(self, path: str, files: LocalFiles) -> None:
        self.path, self._files = files.absolute(path).rstrip("/"), files

    def write(
        self, analysis: Analysis, settings: str, fingerprint: str, normal: np.ndarray | None = None
    ) -> None:
        name = _file_name(analysis.source, analysis.series)
        tables = to_tables(analysis, settings, fingerprint, normal)
        with self._writing():
            self._files.remove(f"{self.path}/series/{name}")
        for table in sorted(tables, key=lambda table: table == "series"):
            sink = pa.BufferOutputStream()
            pq.write_table(tables[table], sink)
            self.put(f"{table}/{name}", sink.getvalue().to_pybytes())

    def put(self, name: str, content: bytes) -> None:
        draft = f"{self.path}/.drafts/{uuid.uuid4().hex}.tmp"
        with self._writing():
            self._files.write(f"{self.path}/{name}", content, draft)

    def check_writable(self) -> None:
        name = f".drafts/{uuid.uuid4().hex}.tmp"
        self.put(name, b"")
        self._files.remove(f"{self.path}/{name}")

    def read(
        self, source: str, series: str, fingerprints: Collection[str] | None = None
    ) -> Analysis | None:
        """None if the series is unfinished, damaged, or has none of the fingerprints."""
        name = _file_name(source, series)
        try:
            stored = self._table("series", name)["fingerprint"][0].as_py()
            is_wanted = fingerprints is None or stored in fingerprints
            return from_tables(self._tables(name)) if is_wanted else None
        except MotifletError:
            raise
        except _DAMAGED:
            return None

    def analyses(self) -> Iterator[Analysis]:
        return self.each(from_tables)

    def each(self, convert: Callable[[Mapping[str, pa.Table]], _T]) -> Iterator[_T]:
        """What `convert` makes of each finished series' tables."""
        for path in self._files.under(f"{self.path}/series"):
            try:
                if path.endswith(".parquet"):
                    yield convert(self._tables(os.path.basename(path)))
            except MotifletError:
                raise
            except _DAMAGED as error:
                raise MotifletError(
                    f"{path}: these results are damaged: run `motiflet analyze --out` again"
                ) from error

    def _tables(self, name: str) -> dict[str, pa.Table]:
        series = self._table("series", name)
        version = int(series.schema.metadata[VERSION_KEY])
        return {"series": series} | {
            table: self._table(table, name)
            if version >= SINCE_VERSION.get(table, 1)
            else schema.empty_table()
            for table, schema in SCHEMAS.items()
            if table != "series"
        }

    def _table(self, table: str, name: str) -> pa.Table:
        path = f"{self.path}/{table}/{name}"
        with self._files.open(path) as file:
            parquet = pq.ParquetFile(pa.BufferReader(file.read()))
        version = int(parquet.schema_arrow.metadata[VERSION_KEY])
        if version > VERSION:
            raise MotifletError(
                f"{path} has results of version {version}, and this release knows up to "
                f"{VERSION}: upgrade motiflet-transforms, or use another folder"
            )
        return parquet.read(use_threads=False)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or error
            raise MotifletError(
                f"cannot write results to {self.path} ({cause}): give `out` another folder"
            ) from error


def read_motifs(
    folder: str | os.PathLike[str], distance: str | None = None, files: LocalFiles | None = None
) -> dict[str, KnownMotifs]:
    """The motifs that `analyze --out` stored, by series name. Files that share a name are pooled.

    A motif's radius means nothing under another distance, so with `distance` those are refused.
    """
    by_name: dict[str, list[_Stored]] = {}
    for stored in ResultFolder(os.fspath(folder), files or LocalFiles()).each(_Stored.of):
        if distance not in (None, stored.distance):
            raise UsageError(
                f"the motifs in {folder} were found with the {stored.distance} distance, not "
                f"{distance}: give `distance={stored.distance!r}`, or analyze again"
            )
        by_name.setdefault(stored.series, []).append(stored)
    if not by_name:
        raise MotifletError(f"{folder} holds no results: make them with `motiflet analyze --out`")
    return {name: _joined(own) for name, own in by_name.items()}


def _joined(files: list[_Stored]) -> KnownMotifs:
    """One series of several files. Copies of a motif are joined, and so are the normals."""
    known = KnownMotifs(pooled(each.motifs for each in files))
    if with_normal := [(f.channels, f.normal) for f in files if f.normal is not None]:
        known.channels, first = with_normal[0]
        alike = [
            normal
            for channels, normal in with_normal
            if channels == known.channels and normal.shape[1] == first.shape[1]
        ]
        breaks = np.cumsum([len(normal) for normal in alike[:-1]], dtype=np.int64)
        known.normal = normal_excerpt(np.concatenate(alike), breaks)
    return known


def _file_name(source: str, series: str) -> str:
    """Readable, unique, and with nothing of the name that a path or a glob would act on."""
    digest = hashlib.sha256(ascii((source, series)).encode()).hexdigest()[:16]
    words = re.findall(r"[A-Za-z0-9]+", series[:40])
    return "-".join([*words, digest]) + ".parquet"
