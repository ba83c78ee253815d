"""The batch pipeline. Workers leave results in a folder, from which the command reads them back."""

import contextlib
import json
import os
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

from motiflet_transforms.batch.analyzer import Analyzer
from motiflet_transforms.batch.files import storable
from motiflet_transforms.errors import MotifletError, UsageError
from motiflet_transforms.formats.analysis import Analysis, Failure
from motiflet_transforms.formats.result_folder import ResultFolder
from motiflet_transforms.search.exact.memory import memory_budget
from motiflet_transforms.search.jit.threads import thread_count
from motiflet_transforms.transforms.analyze import AnalyzeRecordings
from motiflet_transforms.transforms.files import files_for

from .options import is_in_process, pipeline_options

_SECONDS_BETWEEN_LOOKS = 2.0


def run_batch(
    sources: Sequence[str],
    analyzer: Analyzer,
    beam_args: Sequence[str],
    on_progress: Callable[[int], object] = lambda finished: None,
) -> list[Analysis | Failure]:
    """The outcome of every series, in the order of `sources`."""
    options = pipeline_options(beam_args, streaming=False)
    with _folder(analyzer, options) as folder:
        receipts = _Receipts(folder)
        arguments = vars(analyzer.settings) | vars(analyzer.read)
        arguments |= _spread(analyzer, options, len(sources))
        pipeline = beam.Pipeline(options=options)
        analyses = pipeline | beam.Create([os.fsencode(source) for source in sources])
        analyses |= AnalyzeRecordings(out=folder.path, **arguments)
        _ = (analyses, analyses.failures) | beam.Flatten() | beam.Map(receipts.write)
        try:
            with _polling(lambda: on_progress(len(receipts.paths()))):
                pipeline.run().wait_until_finish()
            return receipts.outcomes(sources)
        except MotifletError:
            raise
        except Exception as error:
            cause = str(error).strip().rpartition("\n")[2][:300] or type(error).__name__
            raise MotifletError(
                f"the Beam job failed ({cause}): a rerun keeps what --out holds"
            ) from error
        finally:
            receipts.remove()


def _spread(analyzer: Analyzer, options: PipelineOptions, files: int) -> dict[str, Any]:
    """How to share the work, and this machine if the workers are on it."""
    given = options.get_all_options()
    if not is_in_process(options):
        workers = max(int(given.get(name) or 0) for name in ("parallelism", "num_workers"))
        return {"parts": 1 if files >= 2 * workers else workers} if workers > 0 else {}
    workers = given["direct_num_workers"] or os.cpu_count() or 1
    settings = analyzer.settings
    return {
        # Whole files make better shares than parts do, and each is stored as soon as it is done.
        "parts": 1 if files >= 2 * workers else workers,
        "threads": settings.threads or max(1, thread_count() // workers),
        "memory_limit": settings.memory_limit or memory_budget() // workers,
    }


@contextlib.contextmanager
def _folder(analyzer: Analyzer, options: PipelineOptions) -> Iterator[ResultFolder]:
    if folder := analyzer.folder:
        yield folder
        return
    given = options.get_all_options()
    on_this_machine = given["environment_type"] == "LOOPBACK" or "prism" in given["runner"].lower()
    if not (is_in_process(options) or on_this_machine):
        raise UsageError("on a cluster, give --out a folder that the workers and you can reach")
    with tempfile.TemporaryDirectory(prefix="motiflet-") as path:
        yield ResultFolder(path, files_for(path))


@contextlib.contextmanager
def _polling(look: Callable[[], object]) -> Iterator[None]:
    over = threading.Event()

    def poll() -> None:
        while not over.wait(_SECONDS_BETWEEN_LOOKS):
            with contextlib.suppress(OSError):
                look()

    threading.Thread(target=poll, daemon=True).start()
    try:
        yield
    finally:
        over.set()


class _Receipts:
    """A small file for each outcome of this run, since a pipeline returns nothing."""

    def __init__(self, folder: ResultFolder) -> None:
        self._folder, self._name = folder.path, f".runs/{uuid.uuid4().hex}"

    def write(self, outcome: Any) -> None:
        names = "source", "series", "place", "reused", "reason"
        receipt = json.dumps({name: getattr(outcome, name, None) for name in names})
        self._results().put(f"{self._name}/{uuid.uuid4().hex}.json", receipt.encode())

    def paths(self) -> list[str]:
        return files_for(self._folder).under(f"{self._folder}/{self._name}")

    def outcomes(self, sources: Sequence[str]) -> list[Analysis | Failure]:
        by_source: dict[str, dict[int, Analysis | Failure]] = {}
        for path in self.paths():
            with files_for(path).open(path) as file:
                outcome = self._outcome(**json.loads(file.read()))
            # By place, since a retried bundle leaves a second receipt.
            by_source.setdefault(storable(outcome.source), {})[outcome.place] = outcome
        outcomes = []
        for source in sources:
            found = by_source.get(storable(source)) or {0: self._missing(source, None)}
            outcomes += [found[place] for place in sorted(found)]
        return outcomes

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            for path in self.paths():
                files_for(path).remove(path)
            os.rmdir(f"{self._folder}/{self._name}")

    def _outcome(
        self, source: str, series: str, place: int, reused: bool, reason: str | None
    ) -> Analysis | Failure:
        if reason is not None:
            return Failure(source, series, reason, place)
        if stored := self._results().read(source, series):
            return replace(stored, place=place, reused=reused)
        return replace(self._missing(source, series), place=place)

    def _missing(self, source: str, series: str | None) -> Failure:
        reason = (
            f"{source}: no result arrived in {self._folder}: the workers must share that folder"
        )
        return Failure(source, series, reason)

    def _results(self) -> ResultFolder:
        return ResultFolder(self._folder, files_for(self._folder))
