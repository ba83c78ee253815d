"""AnalyzeRecordings: whole recordings, spread over workers."""

import os
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import apache_beam as beam

from ..batch import parts as steps
from ..batch.analyzer import Analyzer, Job
from ..batch.known import Known
from ..batch.settings import AnalysisSettings
from ..errors import MotifletError, whole_number
from ..formats.analysis import Analysis, Failure
from ..formats.recordings import ReadOptions
from ..formats.result_folder import read_motifs
from ..settings import DEFAULT, MAX_SAMPLES, MIN_CHANGE, Distance, Rule, from_arguments
from ..units import Size
from .files import files_for
from .outputs import METRICS_NAMESPACE

MAX_PARTS = 4096


class AnalyzeRecordings(beam.PTransform):
    """Paths of files, folders or globs to an `Analysis` of each series in them.

    What cannot be read or analysed goes to the output's `.failures`, and the rest completes.

    The arguments not listed here are those of `extent_function`, `find_motifs` and `range_motif`,
    and from `columns` on those of `ReadOptions`.

    Args:
        length: Samples, or a duration such as "0.6s", or the shortest and longest of a range. By
            default it is learned for each series.
        out: A folder for Parquet results. Series that it already holds, from the same samples and
            settings, are read back and not searched again.
        parts: How many workers share a long series.
        split_above: A series is long above this many samples.
        motifs_only: Skip the extent function, whose time grows with the square of the samples.
        known: Count these motifs instead of looking for new ones: a folder of results, a list, or
            a dict of lists by series. It skips the extent function, unless that is to be `exact`.
        changes: Also give the `events` that tell when a motif changed or was restored.
        min_change: As for `MotifTracker`.
        odd: Also give the `odd` stretches, as `find_discords` ranks them.
        normal: The path of a good recording, which the odd stretches are then unlike.
        time_limit: Seconds for each share of a proof or, without `exact`, of the extent function.

    Examples:
        >>> with beam.Pipeline("FnApiRunner") as pipeline:
        ...     paths = pipeline | beam.Create(["recordings/*.csv"])
        ...     analyses = paths | AnalyzeRecordings(length="0.6s", top=3)
    """

    def __init__(
        self,
        length: Size | tuple[Size, Size] | None = None,
        *,
        out: str | os.PathLike[str] | None = None,
        parts: int = 16,
        split_above: int = 200_000,
        motifs_only: bool = False,
        known: str | os.PathLike[str] | Known | None = None,
        changes: bool = False,
        min_change: float = MIN_CHANGE,
        odd: bool = False,
        normal: str | os.PathLike[str] | None = None,
        k_max: int = DEFAULT.k_max,
        k_min: int | None = None,
        top: int | None = None,
        sensitivity: float = DEFAULT.sensitivity,
        rule: Rule = DEFAULT.rule,
        alpha: float = DEFAULT.alpha,
        exclusion: float = DEFAULT.exclusion,
        distance: Distance = DEFAULT.distance,
        min_amplitude: float = DEFAULT.min_amplitude,
        ignore: Any = (),
        exact: bool = False,
        max_extent: float | None = None,
        threads: int | None = None,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        columns: Sequence[str | int] | str = (),
        channels: bool = False,
        time_column: str | None = None,
        sensor_columns: Sequence[str] | str = (),
        name: str | None = None,
        time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d", "excel", "datenum"]
        | None = None,
        time_zone: str | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        rate: float | str | None = None,
        resample: float | str | None = None,
        separator: str | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        data_line: int | None = None,
        series_in: Literal["columns", "rows"] | None = None,
        missing: Sequence[float] | float = (),
        valid_range: Any = (),
        cycle_column: str | None = None,
        header_row: int | None = None,
        skip_rows: int | None = None,
    ) -> None:
        super().__init__()
        if isinstance(known, str | os.PathLike):
            known = read_motifs(known, distance, files_for(os.fspath(known)))
        if normal is not None:
            normal = files_for(os.fspath(normal)).absolute(os.fspath(normal))
        settings = from_arguments(AnalysisSettings, locals())
        if out is not None:
            out = files_for(os.fspath(out)).absolute(os.fspath(out))
        self._analyzer = Analyzer(settings, from_arguments(ReadOptions, locals()), out, files_for)
        self._parts = whole_number("parts", parts, 1, MAX_PARTS)
        split_above = whole_number("split_above", split_above, 0, MAX_SAMPLES)
        self._split_above = split_above if parts > 1 else MAX_SAMPLES

    def expand(self, paths: beam.PCollection) -> beam.PCollection:
        analyzer = self._analyzer
        found = paths | "Find" >> beam.FlatMap(_find, analyzer).with_outputs("done", main="files")
        opened = (
            found.files
            | "Spread files" >> beam.Distinct()
            | "Read"
            >> beam.FlatMap(_open, analyzer, self._split_above).with_outputs(
                "long", "done", main="short"
            )
        )
        short = (
            opened.short
            | "Spread series" >> beam.Reshuffle()
            | "Analyze" >> beam.Map(_finish, analyzer)
        )
        outcomes = (
            (found.done, opened.done, short, self._share_out(opened.long))
            | "Gather" >> beam.Flatten()
            | "Sort" >> beam.FlatMap(_sort).with_outputs("failures", main="analyses")
        )
        outcomes.analyses.failures = outcomes.failures
        return outcomes.analyses

    def _share_out(self, splits: beam.PCollection) -> beam.PCollection:
        analyzer, parts = self._analyzer, self._parts
        splits |= "Motifs" >> beam.Map(_take_alone, steps.find_motifs, analyzer)
        if not analyzer.settings.motifs_only:
            splits |= "Approximate by rows" >> _InParts(steps.propose_rows, analyzer, parts)
        if analyzer.settings.exact:
            splits = (
                splits
                | "Prune by rows" >> _InParts(steps.prune_rows, analyzer, parts)
                | "Plan" >> beam.Map(_take_alone, steps.plan_roots, analyzer)
                | "Prove by roots" >> _InParts(steps.search_roots, analyzer, parts)
            )
        return splits | "Finish" >> beam.Map(_finish, analyzer)


class _InParts(beam.PTransform):
    def __init__(self, step: steps.Step, analyzer: Analyzer, parts: int) -> None:
        super().__init__()
        self._step, self._analyzer, self._parts = step, analyzer, parts

    def expand(self, splits: beam.PCollection) -> beam.PCollection:
        return (
            splits
            | beam.FlatMap(_number, self._parts)
            | beam.Reshuffle()
            | beam.Map(_take_step, self._step, self._analyzer)
            | beam.CombinePerKey(_join)
            | beam.Values()
        )


# Elements are typed as Any, and so pickled: they hold arrays, which Beam's rows cannot.


def _find(path: Any, analyzer: Analyzer) -> Iterator[Any]:
    try:
        # As bytes, since a file's name need not be the UTF-8 that Beam's keys are.
        yield from map(os.fsencode, analyzer.find(os.fsdecode(path)))
    except MotifletError as error:
        yield beam.pvalue.TaggedOutput("done", Failure(os.fsdecode(path), None, str(error)))


def _open(source: Any, analyzer: Analyzer, split_above: int) -> Iterator[Any]:
    for item in analyzer.open(os.fsdecode(source)):
        if not isinstance(item, Job):
            yield beam.pvalue.TaggedOutput("done", item)
        elif item.recording and len(item.recording.values) > split_above:
            yield beam.pvalue.TaggedOutput("long", steps.start(analyzer, item))
        else:
            yield item


def _number(split: Any, parts: int) -> Iterator[Any]:
    for part in range(parts):
        yield split, part, parts


def _take_step(numbered: Any, step: steps.Step, analyzer: Analyzer) -> tuple[str, Any]:
    split, part, parts = numbered
    key = ascii((split.job.source, split.job.place))
    return key, steps.take_step(step, analyzer, split, part, parts)


def _join(splits: Any) -> Any:
    return steps.join(splits)


def _take_alone(split: Any, step: steps.Step, analyzer: Analyzer) -> Any:
    return steps.take_step(step, analyzer, split)


def _finish(item: Any, analyzer: Analyzer) -> Any:
    return analyzer.finish(item) if isinstance(item, Job) else steps.finish(analyzer, item)


def _sort(outcome: Any) -> Iterator[Any]:
    if isinstance(outcome, Analysis):
        counter = "series_reused" if outcome.reused else "series_analyzed"
    else:
        counter, outcome = "failures", beam.pvalue.TaggedOutput("failures", outcome)
    beam.metrics.Metrics.counter(METRICS_NAMESPACE, counter).inc()
    yield outcome
