"""The flags that say what to search for, shared by the commands."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from motiflet_transforms.settings import (
    DEFAULT,
    DISTANCES,
    MIN_CHANGE,
    RULES,
    Settings,
    from_arguments,
)
from motiflet_transforms.units import parse_size

from ..cli import flag_type

_SIZE = flag_type(parse_size)


def add_search_options(parser: ArgumentParser, ranges: bool = False) -> None:
    add = parser.add_argument_group("what to search for").add_argument
    add(
        "--length",
        type=_size_or_range if ranges else _SIZE,
        metavar="L",
        help="a motif's length, in samples (216) or time (0.6s)"
        f"{', or a range (80..400)' if ranges else ''}; learned if not given",
    )
    for name, metavar, text in (
        ("k_max", "K", "the largest set searched"),
        ("sensitivity", "S", "above 1 finds fainter motifs and risks false ones"),
        ("alpha", "A", "an elbow's rise in slope"),
        ("exclusion", "E", "starts within this share of the length overlap"),
        ("min_amplitude", "A", "ignore subsequences whose standard deviation is below this"),
    ):
        flag, default = f"--{name.replace('_', '-')}", getattr(DEFAULT, name)
        add(
            flag, type=type(default), default=default, metavar=metavar, help=f"{text} ({default:g})"
        )
    add("--k-min", type=int, metavar="K", help=f"the fewest repeats of a motif ({DEFAULT.k_min})")
    add(
        "--rule",
        choices=RULES,
        default=DEFAULT.rule,
        help="a motif beats chance, or is any elbow by the paper's slope rule (%(default)s)",
    )
    add(
        "--distance",
        choices=DISTANCES,
        default=DEFAULT.distance,
        help="znorm compares shapes alone; euclidean also level and amplitude (%(default)s)",
    )
    add(
        "--ignore",
        type=_stretch,
        action="append",
        default=[],
        metavar="START:STOP",
        help="ignore these samples, counted from 0; may be repeated",
    )


def add_tracker_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the sliding window").add_argument
    add("--window", type=_SIZE, metavar="W", help="how much is searched at once (40 lengths)")
    add("--hop", type=_SIZE, metavar="H", help="how often it is searched (a tenth of that)")
    add(
        "--lateness",
        type=_SIZE,
        metavar="T",
        help="how long a missing sample is awaited (the hop given, or 100 samples)",
    )
    add("--matches", action="store_true", help="also report each occurrence of a known motif")
    add("--odd", action="store_true", help="also tell of a stretch unlike all before it")
    add("--unwatched", action="store_true", help="also tell when a sensor cannot be watched")
    add_change_options(parser)


def add_change_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("changes").add_argument
    add("--changes", action="store_true", help="also tell when a motif leaves its baseline")
    add(
        "--min-change",
        type=float,
        default=MIN_CHANGE,
        metavar="SHARE",
        help="the least worth telling, as a share of a cycle's size or duration (%(default)s)",
    )


def tracker_settings(args: Namespace) -> Settings:
    return from_arguments(Settings, vars(args))


def _size_or_range(text: str) -> object:
    shortest, dots, longest = text.partition("..")
    return (_SIZE(shortest), _SIZE(longest)) if dots else _SIZE(text)


def _stretch(text: str) -> tuple[int, int]:
    start, _, stop = text.partition(":")
    if not (start.isdecimal() and stop.isdecimal() and int(start) < int(stop)):
        raise ArgumentTypeError(f"{text!r} is not a stretch of samples: write it as 1000:2500")
    return int(start), int(stop)
