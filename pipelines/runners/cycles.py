"""Runs `motiflet cycles`: one file after another, in this process.

The report, the table and known motifs are imported only when asked for, for a quick first result.
"""

import argparse
import json
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from motiflet_transforms.batch.cycles import cuts_of, reading_notes
from motiflet_transforms.batch.files import find_sources, read_series, storable
from motiflet_transforms.cycles.table import Cycle
from motiflet_transforms.errors import MotifletError, UsageError
from motiflet_transforms.formats.analysis import Failure
from motiflet_transforms.formats.cycle_rows import cycle_to_json
from motiflet_transforms.formats.recordings import Recording
from motiflet_transforms.results import Motif
from motiflet_transforms.transforms.files import files_for
from motiflet_transforms.units import plural

from ..cli import FAILED
from ..commands.input_options import read_options
from ..console import terminal
from ..console.cycle_text import CycleSummary

if TYPE_CHECKING:
    from motiflet_transforms.formats.cycle_files import CycleFile
    from motiflet_transforms.report.sections import Panel

_ROWS_AT_ONCE = 2_000  # No more are ever held as objects, which take a kilobyte each.


def cycles(args: argparse.Namespace) -> int:
    run = _Run(args)
    if args.report:
        from motiflet_transforms.report.page import write_report

        if write_report(args.report, filter(None, run.count()), title="Cycles"):
            terminal.note(f"The report is {args.report}")
    else:
        deque(run.count(), maxlen=0)
    if run.table and run.counted:
        terminal.note(f"The table is {args.out}, with {plural(run.table.write(), 'row')}")
    if run.failed and run.counted:
        terminal.note(f"{run.counted:,} series counted, {run.failed:,} failed.")
    return FAILED if run.failed else 0


class _Run:
    def __init__(self, args: argparse.Namespace) -> None:
        """Refuses now what would otherwise fail after the work."""
        self._args, self._read = args, read_options(args)
        self.counted = self.failed = 0
        if args.report:
            from motiflet_transforms.report.page import check_report_path

            check_report_path(args.report)
            if args.out and os.path.realpath(args.report) == os.path.realpath(args.out):
                raise UsageError(f"--out and --report are both {args.out}: give each its own")
        self.table: CycleFile | None = None
        if args.out is not None:
            from motiflet_transforms.formats import cycle_files

            self.table = cycle_files.CycleFile(args.out, files_for(args.out))
        self._known = None
        if args.known is not None:
            from motiflet_transforms.formats.result_folder import read_motifs

            self._known = read_motifs(args.known, files=files_for(args.known))
            if not any(self._known.values()):
                raise UsageError(f"{args.known} holds no motifs: leave out --known to learn them")

    def count(self) -> Iterator["Panel | None"]:
        """Prints and gathers each series' cycles, and yields its part of the report, if any."""
        sources, failures = find_sources(self._args.paths, files_for)
        yield from map(self._fail, failures)
        for source in sources:
            if self.table and source == self.table.path:
                continue
            try:
                with terminal.progress(f"reading {os.path.basename(source)}"):
                    recordings = deque(read_series(source, self._read, files_for(source)))
            except MotifletError as error:
                yield self._fail(Failure(source, None, str(error)))
                continue
            while recordings:
                yield self._count(storable(source), recordings.popleft())

    def _count(self, source: str, recording: Recording) -> "Panel | None":
        name, notes, summary = storable(recording.name), reading_notes(recording), CycleSummary()
        try:
            rows = self._rows(source, recording, notes, summary)
            panel = _panel(name, recording, rows) if self._args.report else None
            deque(rows, maxlen=0)
        except (MotifletError, MemoryError) as error:
            if self.table:
                self.table.withdraw(summary.count)
            return self._fail(Failure.of(source, name, error))
        self.counted += 1
        for note in notes:
            terminal.note(f"{name}: {note}")
        if not self._args.json:
            heading = terminal.safe(f"{name} ({os.path.basename(source)}): ")
            none = f"{heading}no cycles in {plural(len(recording.values), 'sample')}"
            print(summary.describe(heading) if summary.count else none, end="\n\n", flush=True)
        if panel:
            panel.notes[:0] = map(terminal.as_flags, notes)
        return panel

    def _rows(
        self, source: str, recording: Recording, notes: list[str], summary: CycleSummary
    ) -> Iterator[Cycle]:
        """Each goes to the table, the summary and the JSON on its way."""
        cuts = cuts_of(recording, notes, self._args.length, self._known_in(recording))
        ending = f',"source":{json.dumps(source)}}}'
        with terminal.progress(f"{recording.name}: cutting cycles") as update:
            while rows := [cut.row for cut in islice(cuts, _ROWS_AT_ONCE)]:
                if self.table:
                    self.table.add(source, rows)
                summary.add(rows)
                if self._args.json:
                    print("\n".join(cycle_to_json(row)[:-1] + ending for row in rows))
                update(rows[-1].stop, len(recording.values))
                yield from rows

    def _known_in(self, recording: Recording) -> Sequence[Motif]:
        if self._known is None:
            return ()
        from motiflet_transforms.batch.known import known_in

        return known_in(self._known, recording)

    def _fail(self, failure: Failure) -> "Panel | None":
        self.failed += 1
        terminal.note(f"motiflet: {failure.reason}")
        if not self._args.report:
            return None
        from motiflet_transforms.report.sections import Panel, Section

        name = failure.series or os.path.basename(failure.source)
        return Panel.of(Section(name, (), notes=[terminal.as_flags(failure.reason)], failed=True))


def _panel(name: str, recording: Recording, rows: Iterable[Cycle]) -> "Panel":
    from motiflet_transforms.report.sections import Panel, Section

    return Panel.of(Section.of(name, recording, cycles=rows, cycles_only=True))
