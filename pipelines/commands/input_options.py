"""The flags that say how to read files and records."""

import argparse
import re

from motiflet_transforms.formats.options import (
    DATE_ORDERS,
    SERIES_IN,
    TIME_UNITS,
    ReadOptions,
    RecordOptions,
)
from motiflet_transforms.settings import from_arguments
from motiflet_transforms.units import parse_rate

from ..cli import flag_type

_RATE = flag_type(parse_rate)


def add_record_options(parser: argparse.ArgumentParser) -> None:
    """Files have these flags too. They are added once, whichever function is called first."""
    if parser.get_default("columns") is not None:
        return
    add = parser.add_argument_group("input (found from the data unless given)").add_argument
    add(
        "--column",
        dest="columns",
        action="append",
        default=[],
        metavar="NAME",
        help="a signal to read, by name or by number from 0; may be repeated (default: all)",
    )
    add("--channels", action="store_true", help="read the signals as the channels of one series")
    add("--time-column", metavar="NAME", help="the column or field with the time, or 'none'")
    add(
        "--sensor-column",
        dest="sensor_columns",
        action="append",
        metavar="NAME",
        help="a column or field that names the sensor, or 'none'; may be repeated",
    )
    add("--name", help="what to call a series that the input does not name")
    add("--rate", type=_RATE, help="samples a second (360, 2kHz), or the time between them (5min)")
    add("--resample", type=_RATE, metavar="RATE", help="put the samples on a grid of this rate")
    add("--time-unit", choices=TIME_UNITS, help="the unit of times that are numbers")
    add("--time-zone", metavar="ZONE", help="the zone of times that state none (default: UTC)")
    add("--date-order", choices=DATE_ORDERS, help="how to read dates such as 01/02/2026")
    add(
        "--missing",
        action="append",
        metavar="CODE",
        help="a number that stands for no reading, such as -127; may be repeated",
    )
    add(
        "--valid-range",
        action="append",
        metavar="[NAME=]LOW..HIGH",
        help="values outside it are missing; may be repeated, for signals by name",
    )
    # Before Python 3.14, argparse takes -40..85 and -9.9e37 for flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    add = parser.add_argument_group("files (found from the data unless given)").add_argument
    add("--separator", metavar="CHAR", help="what separates the columns: a character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="the text encoding, such as cp1252 or shift_jis")
    add("--sheet", help="the sheet of a workbook, by name or by number from 0")
    add("--skip-rows", type=int, metavar="N", help="ignore the first N lines")
    add("--header-row", type=int, metavar="N", help="the line with the columns' names; 0 for none")
    add("--data-line", type=int, metavar="N", help="the line on which a table's samples start")
    add("--series-in", choices=SERIES_IN, help="whether each column or each row is a series")


def read_options(args: argparse.Namespace) -> ReadOptions:
    return from_arguments(ReadOptions, vars(args))


def record_options(args: argparse.Namespace) -> RecordOptions:
    return from_arguments(RecordOptions, vars(args))
