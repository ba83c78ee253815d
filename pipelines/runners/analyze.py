"""Runs `motiflet analyze`: on this process's threads, or on Beam if it is given Beam options."""

import argparse
import os
from collections.abc import Iterator, Sequence
from itertools import groupby

from motiflet_transforms.batch.analyzer import Analyzer, Interrupted, Job
from motiflet_transforms.batch.files import find_sources, storable
from motiflet_transforms.batch.settings import AnalysisSettings
from motiflet_transforms.errors import MotifletError, UsageError
from motiflet_transforms.formats.analysis import Analysis, Failure
from motiflet_transforms.formats.result_folder import read_motifs
from motiflet_transforms.report.page import Section, check_report_path, write_report
from motiflet_transforms.settings import from_arguments
from motiflet_transforms.transforms.files import files_for
from motiflet_transforms.units import plural

from ..cli import FAILED, INTERRUPTED
from ..commands.input_options import read_options
from ..console import terminal
from ..console.analysis_printer import Printer, notes_of

Outcome = Analysis | Failure


def analyze(args: argparse.Namespace, beam_args: Sequence[str]) -> int:
    analyzer = _analyzer(args)
    folder = analyzer.folder
    sources, failures = find_sources(args.paths, files_for, folder.path if folder else None)
    outcomes: list[Outcome] = list(failures)
    interrupted, printer = False, Printer(analyzer.settings, args.json)
    for failure in outcomes:
        printer.show(failure)
    try:
        for outcome in (
            _on_beam(sources, analyzer, beam_args)
            if beam_args
            else _here(sources, analyzer, printer)
        ):
            outcomes.append(outcome)
            printer.show(outcome)
    except KeyboardInterrupt as error:
        interrupted = True
        if isinstance(error, Interrupted):
            outcomes.append(error.analysis)
            printer.show(error.analysis)
        terminal.note("Stopped." + (" A rerun skips the series that finished." if args.out else ""))
    _summarise(outcomes, args)
    if args.report and outcomes:
        write_report(args.report, _sections(outcomes, sources, analyzer))
        terminal.note(f"The report is {args.report}")
    failed = any(isinstance(outcome, Failure) for outcome in outcomes)
    return INTERRUPTED if interrupted else FAILED if failed else 0


def _analyzer(args: argparse.Namespace) -> Analyzer:
    """Refuses now what would otherwise fail after hours of work."""
    known = args.known and read_motifs(args.known, args.distance, files_for(args.known))
    settings = from_arguments(AnalysisSettings, vars(args) | {"known": known})
    if args.memory_limit is not None and not args.exact:
        terminal.note("--memory-limit bounds only the proof: add --exact for one.")
    analyzer = Analyzer(settings, read_options(args), args.out, files_for)
    if args.report:
        check_report_path(args.report)
    analyzer.normals()
    if folder := analyzer.folder:
        if known and folder.path == files_for(args.known).absolute(args.known).rstrip("/"):
            raise UsageError("--out would replace the motifs in --known: give another folder")
        folder.check_writable()
    return analyzer


def _here(sources: Sequence[str], analyzer: Analyzer, printer: Printer) -> Iterator[Outcome]:
    for number, source in enumerate(sources, 1):
        count = f"{number}/{len(sources)} " if len(sources) > 1 else ""
        with terminal.progress(f"{count}reading {os.path.basename(source)}"):
            items = list(analyzer.open(source))
        for item in items:
            if isinstance(item, Job):
                with printer.following(f"{count}{item.series}"):
                    item = analyzer.finish(item, printer)
            yield item


def _on_beam(sources: Sequence[str], analyzer: Analyzer, beam_args: Sequence[str]) -> list[Outcome]:
    label = f"{plural(len(sources), 'file')} on Beam"
    with terminal.progress(label) as update:
        from .batch import run_batch

        def report(finished: int) -> None:
            update(0, None, f"{label}: {finished:,} series finished")

        return run_batch(sources, analyzer, beam_args, report) if sources else []


def _summarise(outcomes: Sequence[Outcome], args: argparse.Namespace) -> None:
    analyses = [outcome for outcome in outcomes if isinstance(outcome, Analysis)]
    if len(outcomes) > 1 or (args.out and analyses):
        reused = sum(analysis.reused for analysis in analyses)
        counts = {
            "series analysed": len(analyses) - reused,
            "skipped as already finished": reused,
            "failed": len(outcomes) - len(analyses),
        }
        summary = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        terminal.note(f"{summary}. Results are in {args.out}" if args.out else f"{summary}.")


def _sections(
    outcomes: Sequence[Outcome], sources: Sequence[str], analyzer: Analyzer
) -> Iterator[Section]:
    """Reads each file again, so that only one is in memory at a time."""
    paths = {storable(source): source for source in sources}
    for source, of_file in groupby(outcomes, key=lambda outcome: outcome.source):
        try:
            recordings = analyzer.recordings(paths[source]) if source in paths else []
        except MotifletError:
            recordings = []
        for each in of_file:
            if isinstance(each, Failure) or each.place >= len(recordings):
                reason = each.reason if isinstance(each, Failure) else f"{source} has changed"
                name = each.series or os.path.basename(source)
                yield Section(name, (), notes=[terminal.as_flags(reason)], failed=True)
                continue
            recording = recordings[each.place]
            has_changes = each.events is not None
            yield Section.of(
                each.series,
                recording,
                extent_function=None if analyzer.settings.motifs_only else each.extent_function,
                alpha=analyzer.settings.alpha,
                motifs=[motif for motif in each.motifs if motif.k] or each.candidates,
                changes=analyzer.cycles(recording, each.motifs).changes if has_changes else None,
                cycles=each.cycles,
                discords=each.odd or (),
                normal=analyzer.normal(recording),
                length_curve=each.length_curve,
                notes=list(map(terminal.as_flags, notes_of(each))),
            )
