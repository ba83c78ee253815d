"""`motiflet cycles`: the flags. The work is in `runners.cycles`, which is slow to import."""

import argparse

from motiflet_transforms.units import parse_size

from ..cli import flag_type
from ..console import terminal
from .input_options import add_file_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE", help="files, folders, globs or URLs")
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="TABLE", help="write a row for each cycle to a .csv or .parquet file")
    add("--json", action="store_true", help="print each cycle as a line of JSON, not the summary")
    add("--report", metavar="FILE", help="write an HTML report")
    add = parser.add_argument_group("what a cycle is (learned unless given)").add_argument
    add(
        "--length",
        type=flag_type(parse_size),
        metavar="L",
        help="about how long one lasts, in samples (216) or time (40min)",
    )
    add("--cycle-column", metavar="NAME", help="the plant's own counter: each change starts one")
    add("--known", metavar="DIR", help="look for the motifs of `analyze --out DIR`")
    add_file_options(parser)


def run(args: argparse.Namespace, beam_args: list[str]) -> int:
    from ..runners.cycles import cycles

    terminal.flags["starts"] = "--cycle-column"
    return cycles(args)
