"""The steps by which workers share one long recording. Nothing here imports Beam.

A `Split` travels without its samples, which could outgrow an element: workers read the file again.
"""

import functools
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import MotifletError
from ..formats.analysis import Analysis, Failure
from ..formats.recordings import ReadOptions, Recording, read_recordings
from ..search.approximate import merge
from ..search.exact.cases import Case, conclude, merge_cases, open_cases
from ..search.exact.edges import candidates
from ..search.exact.shares import plan, search_share
from ..search.subsequences import Subsequences
from .analyzer import Analyzer, Job, digest_of


@dataclass(frozen=True)
class Split:
    """A job, or some parts of one, between two steps."""

    job: Job
    cases: tuple[Case, ...] = ()
    candidates: tuple[np.ndarray, ...] = ()
    seconds_spent: float = 0.0
    failure: Failure | None = None


Step = Callable[[Analyzer, Split, int, int], Split]  # Takes its split with the samples loaded.


def start(analyzer: Analyzer, job: Job) -> Split:
    """Chooses the length while the samples are at hand."""
    try:
        return Split(replace(analyzer.with_length(job), recording=None))
    except (MotifletError, MemoryError) as error:
        return Split(replace(job, recording=None), failure=job.failure(error))


def take_step(step: Step, analyzer: Analyzer, split: Split, part: int = 0, parts: int = 1) -> Split:
    if split.failure:
        return split
    try:
        done = step(analyzer, replace(split, job=_loaded(analyzer, split.job)), part, parts)
    except (MotifletError, MemoryError) as error:
        return replace(split, failure=split.job.failure(error))
    return replace(done, job=replace(done.job, recording=None))


def find_motifs(analyzer: Analyzer, split: Split, *_: int) -> Split:
    return Split(analyzer.with_motifs(split.job))


def propose_rows(analyzer: Analyzer, split: Split, part: int, parts: int) -> Split:
    subs = analyzer.subsequences(split.job)
    ef = analyzer.search(subs, _rows(subs, part, parts)).run()
    return Split(replace(split.job, approximate=ef))


def prune_rows(analyzer: Analyzer, split: Split, part: int, parts: int) -> Split:
    assert split.job.approximate is not None
    subs = analyzer.subsequences(split.job)
    cases = open_cases(subs, split.job.approximate, analyzer.settings.k_max)
    allowance, kept = analyzer.settings.allowance(), np.empty(0, np.int64)
    if waiting := [case for case in cases if not case.settled]:
        rows = _rows(subs, part, parts)
        kept = candidates(subs, waiting, rows, allowance.threads)
    return Split(split.job, tuple(cases), (kept,))


def plan_roots(analyzer: Analyzer, split: Split, *_: int) -> Split:
    subs, began = analyzer.subsequences(split.job), time.monotonic()
    cases = plan(subs, split.cases, np.concatenate(split.candidates), analyzer.settings.allowance())
    return Split(split.job, tuple(cases), seconds_spent=time.monotonic() - began)


def search_roots(analyzer: Analyzer, split: Split, part: int, parts: int) -> Split:
    subs, allowance = analyzer.subsequences(split.job), analyzer.settings.allowance()
    allowance = replace(allowance, seconds=allowance.seconds - split.seconds_spent)
    return Split(split.job, tuple(search_share(subs, split.cases, part, parts, allowance)))


def join(parts: Iterable[Split | None]) -> Split | None:
    """The combiner of every step: associative and commutative, with None for no parts."""
    splits = [split for split in parts if split]
    if not splits or any(split.failure for split in splits):
        return next((split for split in splits if split.failure), None)
    efs = [split.job.approximate for split in splits if split.job.approximate is not None]
    return Split(
        replace(splits[0].job, approximate=merge(efs) if efs else None),
        tuple(merge_cases(split.cases for split in splits)),
        tuple(kept for split in splits for kept in split.candidates),
    )


def finish(analyzer: Analyzer, split: Split) -> Analysis | Failure:
    if split.failure:
        return split.failure
    try:
        job = _loaded(analyzer, split.job)
    except MotifletError as error:
        return split.job.failure(error)
    if analyzer.settings.exact:
        job = replace(job, proven=conclude(analyzer.subsequences(job), split.cases))
    return analyzer.finish(job)


def _rows(subs: Subsequences, part: int, parts: int) -> range:
    count = len(subs.valid)
    return range(count * part // parts, count * (part + 1) // parts)


def _loaded(analyzer: Analyzer, job: Job) -> Job:
    where = job.source, job.place, job.digest
    return replace(job, recording=_read_again(analyzer.files_for, analyzer.read, *where))


@functools.lru_cache(maxsize=1)
def _read_again(
    files_for: Callable, read: ReadOptions, source: str, place: int, digest: str
) -> Recording:
    for recording in read_recordings(source, read, files_for(source).open)[place : place + 1]:
        if digest_of(recording) == digest:
            return recording
    raise MotifletError("the file changed while it was being analysed: run again")
