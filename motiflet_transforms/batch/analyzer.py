"""The analysis of one series, from its file to its stored results. Nothing here imports Beam."""

import functools
import hashlib
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import MotifletError
from ..formats.analysis import Analysis, Failure
from ..formats.files import LocalFiles
from ..formats.recordings import ReadOptions, Recording
from ..formats.result_folder import ResultFolder
from ..motifs.find import count_known, motifs_in
from ..motifs.length.learn import learn_length
from ..motifs.normal import normal_excerpt
from ..results import ExtentFunction, LengthCurve, Motif, Motifs
from ..search.approximate import Search, completed
from ..search.exact.cases import conclude, open_cases
from ..search.exact.proof import Proof
from ..search.jit.threads import Progress
from ..search.range_motif import largest_proposed, largest_proven
from ..search.subsequences import Subsequences, prepare
from ..settings import MASKS
from .files import find_recordings, read_series, storable
from .following import Followed, follow
from .known import known_in
from .odd import discords_of, normal_among, stored_normal
from .settings import AnalysisSettings, in_samples

# In every fingerprint, so that results of an earlier way of choosing motifs are not reused.
_METHOD = 3
_CANDIDATES = 3


class Observer:
    """Is told how an analysis goes. This one does not listen."""

    def stage(self, name: str) -> Progress | None:
        """Returns where the progress of this stage goes."""
        return None

    def found_motifs(self, analysis: Analysis) -> None:
        """It lacks only the extent function and the range motif."""

    def expect(self, forecast: Callable[[], float]) -> None:
        """`forecast()` takes a moment, and gives the seconds that the extent function will."""


_NOBODY = Observer()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came after the motifs. `analysis` has the best sets so far, and was not stored."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis


@dataclass(frozen=True)
class Job:
    """One series, and the steps of its analysis that are done."""

    source: str
    series: str
    place: int
    digest: str  # Of everything that was read.
    recording: Recording | None
    length: Any = None  # Samples. Until the motifs are found, it may be a pair of them.
    length_curve: LengthCurve | None = None
    motifs: Motifs | None = None  # With the candidates.
    approximate: ExtentFunction | None = None
    proven: ExtentFunction | None = None

    def failure(self, error: Exception) -> Failure:
        return Failure.of(self.source, self.series, error, self.place)


def _local(path: str) -> LocalFiles:
    return LocalFiles()


@dataclass(frozen=True)
class Analyzer:
    """Can be pickled, and holds nothing open."""

    settings: AnalysisSettings
    read: ReadOptions
    out: str | None = None
    files_for: Callable[[str], LocalFiles] = _local  # The file system that serves a path.
    _run: str = field(default_factory=lambda: uuid.uuid4().hex, compare=False, repr=False)

    @property
    def folder(self) -> ResultFolder | None:
        return None if self.out is None else ResultFolder(self.out, self.files_for(self.out))

    def find(self, path: str) -> list[str]:
        results = self.folder.path if self.folder else None
        return find_recordings(path, self.files_for(path), results)

    def recordings(self, source: str) -> list[Recording]:
        return read_series(source, self.read, self.files_for(source))

    def open(self, source: str) -> Iterator[Job | Analysis | Failure]:
        """A job for each series of the file that an earlier run has not finished."""
        try:
            recordings = self.recordings(source)
        except MotifletError as error:
            yield Failure(source, None, str(error))
            return
        for place, recording in enumerate(recordings):
            job = Job(source, storable(recording.name), place, digest_of(recording), recording)
            try:
                yield self._stored(job) or job
            except MotifletError as error:
                yield job.failure(error)

    def known(self, recording: Recording) -> list[Motif]:
        return known_in(self.settings.known, recording)

    def normals(self) -> list[Recording]:
        """The series of the file that `normal` names."""
        path = self.settings.normal
        return _read_normals(path, self.read, self.files_for, self._run) if path else []

    def normal(self, recording: Recording) -> np.ndarray | None:
        """What its odd stretches are unlike, if that is not the rest of the recording."""
        if normals := self.normals():
            return normal_among(normals, recording)
        return stored_normal(self.settings.known, recording) if self.settings.odd else None

    def with_length(self, job: Job, observer: Observer = _NOBODY) -> Job:
        settings, recording = self.settings, job.recording
        assert recording is not None
        if settings.length is not None:
            return replace(job, length=in_samples(settings.length, recording.rate))
        if known := self.known(recording):
            return replace(job, length=known[0].length)
        observer.stage("choosing the length")
        options = settings.pick("k_max", "threads", *MASKS)
        curve = learn_length(recording.values, **_clock_of(recording), **options)
        return replace(job, length=curve.length, length_curve=curve)

    def with_motifs(self, job: Job, observer: Observer = _NOBODY) -> Job:
        settings, recording = self.settings, job.recording
        assert recording is not None
        options: dict[str, Any] = _clock_of(recording) | {"threads": settings.threads}
        progress = observer.stage("motifs")
        if known := self.known(recording):
            motifs = count_known(recording.values, known, settings, **options)
        else:
            options |= {"top": settings.top, "candidates": True, "progress": progress}
            names = tuple(map(storable, recording.channels))
            found = motifs_in(recording.values, job.length, settings, **options)
            motifs = Motifs(replace(m, columns=names, rate=recording.rate) for m in found)
        if isinstance(job.length, tuple):  # The extent function is that of the best motif.
            job = replace(job, length=motifs[0].length if motifs else job.length[0])
        return replace(job, motifs=motifs)

    def subsequences(self, job: Job) -> Subsequences:
        assert job.recording is not None
        options = self.settings.pick(*MASKS)
        return prepare(job.recording.values, job.length, gaps=job.recording.gaps, **options)

    def search(self, subs: Subsequences, rows: range | None = None) -> Search:
        """With `exact`, the time limit is the proof's, which needs this search whole."""
        settings = self.settings
        limit = None if settings.exact else settings.time_limit
        return Search(subs, settings.k_max, threads=settings.threads, rows=rows, time_limit=limit)

    def cycles(self, recording: Recording, motifs: Sequence[Motif]) -> Followed:
        settings = self.settings
        min_change = settings.min_change if settings.changes else None
        return follow(recording, motifs, bool(self.known(recording)), min_change, settings.ignore)

    def finish(self, job: Job, observer: Observer = _NOBODY) -> Analysis | Failure:
        """Take the steps that are left, and store the result."""
        try:
            analysis = self._analyze(job, observer)
            if folder := self.folder:
                unproven = self.settings.exact and not is_proven(analysis)
                cut_short = unproven or analysis.extent_function.partial
                settings = self.settings.to_json(job.series, cut_short)
                folder.write(analysis, settings, self._fingerprint(job, settings), _excerpt(job))
        except (MotifletError, MemoryError) as error:
            return job.failure(error)
        return analysis

    def _stored(self, job: Job) -> Analysis | None:
        if not (folder := self.folder):
            return None
        settings = (self.settings.to_json(job.series, short) for short in (False, True))
        wanted = [self._fingerprint(job, each) for each in settings]
        stored = folder.read(storable(job.source), job.series, wanted)
        return stored and replace(stored, place=job.place, reused=True)

    def _fingerprint(self, job: Job, settings: str) -> str:
        digest = hashlib.sha256(f"{_METHOD} {job.digest} {settings}".encode())
        if job.recording and (normal := self.normal(job.recording)) is not None:
            digest.update(np.ascontiguousarray(normal, "<f8").data)
        return digest.hexdigest()

    def _judged(self, analysis: Analysis, recording: Recording, observer: Observer) -> Analysis:
        """With its cycles, changes and odd stretches."""
        settings = self.settings
        observer.stage("cycles")
        motifs, cycles, changes = self.cycles(recording, analysis.motifs)
        events = changes and changes.events
        analysis = replace(analysis, motifs=motifs, cycles=cycles, events=events)
        if not settings.odd:
            return analysis
        observer.stage("odd stretches")
        normal = self.normal(recording)
        odd = discords_of(recording, cycles, normal, settings.top, settings.ignore)
        times = _times_at(recording, (each.start for each in odd))
        return replace(analysis, odd=odd, times={**analysis.times, **times})

    def _analyze(self, job: Job, observer: Observer) -> Analysis:
        settings = self.settings
        if job.length is None:
            job = self.with_length(job, observer)
        if job.motifs is None:
            job = self.with_motifs(job, observer)
        assert job.recording is not None
        analysis = self._judged(_describe(job, settings.distance), job.recording, observer)
        observer.found_motifs(analysis)
        if settings.motifs_only:
            return analysis
        try:
            subs = self.subsequences(job)
            if (ef := job.approximate) is None:
                progress = observer.stage("extent function")
                search = self.search(subs)
                observer.expect(search.forecast)
                ef = search.run(progress)
        except KeyboardInterrupt:
            unsearched = ExtentFunction(job.length, (), partial=True)
            raise Interrupted(replace(analysis, extent_function=unsearched)) from None
        reported = job.proven or completed(subs, ef, settings.k_max)
        analysis = replace(analysis, extent_function=reported)
        if settings.max_extent is not None:
            progress = observer.stage("range motif")
            found = largest_proposed(subs, settings.max_extent, settings.threads, progress)
            analysis = replace(analysis, range_motif=found)
        if not settings.exact:
            return analysis
        return self._prove(replace(job, approximate=ef), subs, analysis, observer)

    def _prove(
        self, job: Job, subs: Subsequences, analysis: Analysis, observer: Observer
    ) -> Analysis:
        """Last of all, so that Ctrl-C leaves a whole analysis."""
        settings = self.settings
        if job.proven is None and job.approximate is not None:
            cases = open_cases(subs, job.approximate, settings.k_max)
            with Proof(subs, settings.allowance(), observer.stage("proving")) as proof:
                proof.settle(cases)
            analysis = replace(analysis, extent_function=conclude(subs, cases))
            if proof.interrupted:
                raise Interrupted(analysis)
        if analysis.range_motif and settings.max_extent is not None:
            proof = Proof(subs, settings.allowance(), observer.stage("proving the range motif"))
            found = largest_proven(subs, analysis.range_motif, settings.max_extent, proof)
            analysis = replace(analysis, range_motif=found)
            if proof.interrupted:
                raise Interrupted(analysis)
        return analysis


def is_proven(analysis: Analysis) -> bool:
    sets = (*analysis.extent_function.values(), analysis.range_motif)
    return all(found.exact for found in sets if found)


def digest_of(recording: Recording) -> str:
    """Of the samples rather than the file, which may be only a header, or be copied afresh."""
    described = recording.values.shape, recording.rate, recording.channels, recording.notes
    digest = hashlib.sha256(ascii(described).encode())
    for array in recording.values, recording.times, recording.gaps, recording.starts:
        if array is not None:
            digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()


@functools.lru_cache(maxsize=1)
def _read_normals(
    path: str, options: ReadOptions, files_for: Callable[[str], LocalFiles], run: str
) -> list[Recording]:
    """Once for each process and `run`: by the next run, the file may have changed."""
    return read_series(path, options, files_for(path))


def _clock_of(recording: Recording) -> dict[str, Any]:
    """Given the times, a search for motifs bridges the holes that are short beside its length."""
    if len(recording.gaps) and recording.times is not None:
        return {"times": recording.times}
    return {"gaps": recording.gaps}


def _excerpt(job: Job) -> np.ndarray:
    assert job.recording is not None
    values = job.recording.values
    return normal_excerpt(values.reshape(len(values), -1), job.recording.gaps)


def _times_at(recording: Recording, positions: Iterable[int]) -> dict[int, float]:
    """To the microsecond, as they are stored."""
    if recording.times is None:
        return {}
    return {at: round(float(recording.times[at]) * 1e6) / 1e6 for at in positions}


def _describe(job: Job, distance: str) -> Analysis:
    """The analysis of a job that has its motifs, with no extent function yet."""
    recording, found = job.recording, job.motifs or ()
    assert recording is not None
    motifs = Motifs(motif for motif in found if motif.significant)
    candidates = Motifs(() if motifs else found[:_CANDIDATES])
    return Analysis(
        source=storable(job.source),
        series=job.series,
        samples=len(recording.values),
        rate=recording.rate,
        channels=tuple(map(storable, recording.channels)),
        length=job.length,
        distance=distance,
        extent_function=ExtentFunction(job.length, ()),
        motifs=motifs,
        times=_times_at(recording, (at for motif in motifs for at in motif.positions)),
        length_curve=job.length_curve,
        range_motif=None,
        notes=tuple(map(storable, recording.notes)),
        place=job.place,
        candidates=candidates,
    )
