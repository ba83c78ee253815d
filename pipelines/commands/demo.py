"""`motiflet demo`: simulated sensors through the Beam pipeline, with no broker."""

import os
import sys
from argparse import ArgumentParser, Namespace

from ..console import terminal

_SECONDS_FOR_PEOPLE = 6.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print events as JSON Lines")
    parser.add_argument(
        "--report",
        default="motiflet-demo.html",
        metavar="FILE",
        help="where the HTML report goes (motiflet-demo.html)",
    )
    parser.add_argument(
        "--serve",
        type=int,
        metavar="PORT",
        help="show a larger plant on the live page instead, at 127.0.0.1",
    )


def run(args: Namespace, beam_args: list[str]) -> int:
    if args.serve is not None:
        from ..runners.demo_page import serve_demo

        return serve_demo(args.serve, args.json)
    return _run_in_beam(args)


def _run_in_beam(args: Namespace) -> int:
    from motiflet_transforms.formats.events import event_to_json
    from motiflet_transforms.report.page import check_report_path

    from ..console.event_lines import describe
    from ..console.status import summary
    from ..runners.demo import cycle_counts, run_demo, write_demo_report

    check_report_path(args.report)
    _introduce()
    seconds = _SECONDS_FOR_PEOPLE if sys.stdout.isatty() else 0.0
    stream = run_demo(seconds, event_to_json if args.json else describe)
    counts = write_demo_report(args.report, stream)
    for line in cycle_counts(stream):
        terminal.note(line)
    terminal.note(f"Done: {summary(counts)}.")
    terminal.note(f"Report: {os.path.abspath(args.report)}")
    return 0


def _introduce() -> None:
    from ..runners.simulation import DESCRIPTIONS, RATE, SECONDS

    terminal.note(f"Streaming {SECONDS // 60} simulated minutes at {RATE:g} Hz through Beam:")
    for name, description in DESCRIPTIONS.items():
        terminal.note(f"  {name:<8} {description}")
    terminal.note("Each machine's normal cycle emerges first. Then watch the pump.")
    terminal.note("A first run takes a while to compile the kernels.")
