"""The analysis of one series, from its file to its stored results. Nothing here imports Beam."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import MotifletError
from ..formats.analysis import Analysis, Failure
from ..formats.files import LocalFiles
from ..formats.recordings import ReadOptions, Recording, read_recordings
from ..formats.result_folder import ResultFolder
from ..motifs.find import count_known, motifs_in
from ..motifs.length import learn_length
from ..results import ExtentFunction, LengthCurve, Motifs
from ..search.approximate import Search, completed
from ..search.exact.cases import conclude, open_cases
from ..search.exact.proof import Proof
from ..search.jit.threads import Progress
from ..search.range_motif import largest_proposed, largest_proven
from ..search.subsequences import Subsequences, prepare
from ..settings import MASKS
from ..tracking.verdicts import Changes
from .changes import find_changes
from .files import find_recordings
from .settings import AnalysisSettings, in_samples

# In every fingerprint, so that results of an earlier way of choosing motifs are not reused.
_METHOD = 2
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
        cause = "out of memory" if isinstance(error, MemoryError) else error
        return Failure(
            self.source, self.series, f"{self.source}, {self.series}: {cause}", self.place
        )


def _local(path: str) -> LocalFiles:
    return LocalFiles()


@dataclass(frozen=True)
class Analyzer:
    """Can be pickled, and holds nothing open."""

    settings: AnalysisSettings
    read: ReadOptions
    out: str | None = None
    files_for: Callable[[str], LocalFiles] = _local  # The file system that serves a path.

    @property
    def folder(self) -> ResultFolder | None:
        return None if self.out is None else ResultFolder(self.out, self.files_for(self.out))

    def find(self, path: str) -> list[str]:
        results = self.folder.path if self.folder else None
        return find_recordings(path, self.files_for(path), results)

    def recordings(self, source: str) -> list[Recording]:
        return read_recordings(source, self.read, self.files_for(source).open)

    def open(self, source: str) -> Iterator[Job | Analysis | Failure]:
        """A job for each series of the file that an earlier run has not finished."""
        try:
            recordings = self.recordings(source)
        except MotifletError as error:
            yield Failure(source, None, str(error))
            return
        if not recordings:
            yield Failure(source, None, f"{source}: holds no samples")
        for place, recording in enumerate(recordings):
            job = Job(source, storable(recording.name), place, digest_of(recording), recording)
            try:
                yield self._stored(job) or job
            except MotifletError as error:
                yield job.failure(error)

    def with_length(self, job: Job, observer: Observer = _NOBODY) -> Job:
        settings, recording = self.settings, job.recording
        assert recording is not None
        if settings.length is not None:
            return replace(job, length=in_samples(settings.length, recording.rate))
        if known := settings.known_to(job.series):
            return replace(job, length=known[0].length)
        observer.stage("choosing the length")
        options = settings.pick("k_max", "threads", *MASKS)
        curve = learn_length(recording.values, gaps=recording.gaps, **options)
        return replace(job, length=curve.length, length_curve=curve)

    def with_motifs(self, job: Job, observer: Observer = _NOBODY) -> Job:
        settings, recording = self.settings, job.recording
        assert recording is not None
        options: dict[str, Any] = {"gaps": recording.gaps, "threads": settings.threads}
        progress = observer.stage("motifs")
        if known := settings.known_to(job.series):
            motifs = count_known(recording.values, known, settings, **options)
        else:
            options |= {"top": settings.top, "candidates": True, "progress": progress}
            motifs = motifs_in(recording.values, job.length, settings, **options)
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

    def changes(self, recording: Recording, length: int) -> Changes:
        settings = self.settings
        known = settings.known_to(storable(recording.name))
        options = settings.pick("min_change", "threads")
        return find_changes(recording, length, settings, known=known, **options)

    def finish(self, job: Job, observer: Observer = _NOBODY) -> Analysis | Failure:
        """Take the steps that are left, and store the result."""
        try:
            analysis = self._analyze(job, observer)
            if folder := self.folder:
                unproven = self.settings.exact and not is_proven(analysis)
                cut_short = unproven or analysis.extent_function.partial
                settings = self.settings.to_json(job.series, cut_short)
                folder.write(analysis, settings, _fingerprint(job, settings))
        except (MotifletError, MemoryError) as error:
            return job.failure(error)
        return analysis

    def _stored(self, job: Job) -> Analysis | None:
        if not (folder := self.folder):
            return None
        settings = (self.settings.to_json(job.series, short) for short in (False, True))
        wanted = [_fingerprint(job, each) for each in settings]
        stored = folder.read(storable(job.source), job.series, wanted)
        return stored and replace(stored, place=job.place, reused=True)

    def _analyze(self, job: Job, observer: Observer) -> Analysis:
        settings = self.settings
        if job.length is None:
            job = self.with_length(job, observer)
        if job.motifs is None:
            job = self.with_motifs(job, observer)
        analysis = _describe(job, settings.distance)
        if settings.changes and job.recording:
            observer.stage("changes")
            analysis = replace(analysis, events=self.changes(job.recording, job.length).events)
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
    for array in recording.values, recording.times, recording.gaps:
        if array is not None:
            digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()


def _fingerprint(job: Job, settings: str) -> str:
    return hashlib.sha256(f"{_METHOD} {job.digest} {settings}".encode()).hexdigest()


def _describe(job: Job, distance: str) -> Analysis:
    """The analysis of a job that has its motifs, with no extent function yet."""
    recording, found = job.recording, job.motifs or ()
    assert recording is not None
    motifs = Motifs(motif for motif in found if motif.significant)
    candidates = Motifs(() if motifs else found[:_CANDIDATES])
    times = {}
    if recording.times is not None:
        positions = (position for motif in motifs for position in motif.positions)
        times = {at: round(float(recording.times[at]) * 1e6) / 1e6 for at in positions}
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
        times=times,
        length_curve=job.length_curve,
        range_motif=None,
        notes=tuple(map(storable, recording.notes)),
        place=job.place,
        candidates=candidates,
    )


def storable(text: str) -> str:
    """A file's name need not be UTF-8, but Parquet's text must."""
    return text.encode(errors="backslashreplace").decode()
