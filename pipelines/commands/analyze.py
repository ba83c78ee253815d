"""`motiflet analyze`: the flags. The work is in `runners.analyze`, which is slow to import."""

import argparse
import re

from motiflet_transforms.units import is_duration, to_seconds

from ..cli import flag_type
from .input_options import add_file_options
from .search_options import add_change_options, add_search_options

_BYTES = re.compile(r"(\d{1,15}(?:\.\d+)?) *(?:([kmgt])(i?))?b?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE", help="files, folders, globs or URLs")
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object for each series")
    add("--out", metavar="DIR", help="write Parquet; a rerun skips the series that are finished")
    add("--report", metavar="FILE", help="write an HTML report")
    add("--top", type=int, metavar="N", help="stop after this many motifs in each series")
    add("--max-extent", type=float, metavar="E", help="also find the largest set within E")
    add("--known", metavar="DIR", help="count the motifs of `analyze --out DIR`, not new ones")
    add("--odd", action="store_true", help="also rank the stretches that are least like the rest")
    add("--normal", metavar="FILE", help="--odd, against this good recording")
    add = parser.add_argument_group("the extent function").add_argument
    add("--motifs-only", action="store_true", help="skip it: the way to analyse a long recording")
    add("--exact", action="store_true", help="prove the optimum; Ctrl-C gives the best so far")
    add(
        "--time-limit",
        type=_seconds,
        metavar="T",
        help="for each series' search or, with --exact, its proof (30, 5min)",
    )
    add("--memory-limit", type=_bytes, metavar="M", help="for a proof (8GB; half the machine's)")
    add("--threads", type=int, metavar="N", help="for each worker (all the cores)")
    add_search_options(parser, ranges=True)
    add_change_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace, beam_args: list[str]) -> int:
    from ..runners.analyze import analyze

    # argparse leaves over the files that follow an option.
    while beam_args and not beam_args[0].startswith("-"):
        args.paths.append(beam_args.pop(0))
    return analyze(args, beam_args)


@flag_type
def _seconds(text: str) -> float:
    return to_seconds(text) if is_duration(text) else float(text)


def _bytes(text: str) -> int:
    if not (match := _BYTES.fullmatch(text.strip().lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size: write it as 500MB or 8GiB")
    number, prefix, binary = match.groups()
    return int(float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
