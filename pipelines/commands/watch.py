"""`motiflet watch`: the flags. `runners.watch` does the work."""

from argparse import ArgumentParser, Namespace

from .input_options import add_file_options, add_record_options
from .kafka_options import URL, add_kafka_options
from .search_options import add_search_options, add_tracker_options
from .serve import add_page_options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=f"a file, - for standard input, or {URL}")

    add = parser.add_argument_group("output").add_argument
    add("--to", metavar="SINK", help=f"a .jsonl file or {URL} for the events (standard output)")
    add(
        "--cycles",
        dest="cycles_to",
        metavar="SINK",
        help=f"a .jsonl file or {URL} for a row of each cycle",
    )
    add(
        "--format",
        choices=("json", "avro"),
        default="json",
        help="of the events and cycles in a topic; avro needs --schema-registry (json)",
    )
    add("--json", action="store_true", help="print events as JSON Lines")
    add("--dead-letters", metavar="SINK", help="where unusable Kafka records go (the log)")
    add("--report", metavar="FILE", help="write an HTML report when the stream ends or is stopped")
    add("--metrics-port", type=int, metavar="PORT", help="serve Prometheus metrics on 127.0.0.1")
    add(
        "--sensor-metrics",
        action="store_true",
        help="add each sensor's state, count and cycle time to those",
    )

    operators = parser.add_argument_group("for operators")
    operators.add_argument("--control", metavar=URL, help="take commands from this topic")
    operators.add_argument(
        "--serve",
        type=int,
        metavar="PORT",
        help="serve the live page; turns on cycles, changes, odd and unwatched",
    )
    add_page_options(operators)

    add_tracker_options(parser)
    add_search_options(parser)

    add = parser.add_argument_group("what is remembered").add_argument
    add("--state", metavar="PATH", help="save the sensors and the read position, and resume")
    add("--known", metavar="DIR", help="start from the motifs that `analyze --out DIR` found")
    add(
        "--release-after",
        default="30d",
        metavar="T",
        help="forget a topic's sensor once it has been silent for this long (30d)",
    )
    add("--max-sensors", type=int, metavar="N", help="refuse more in one process (10000)")

    kafka = parser.add_argument_group("Kafka")
    add_kafka_options(kafka)
    kafka.add_argument(
        "--start",
        metavar="WHEN",
        help="with no saved position, read from earliest, latest or an ISO 8601 time (earliest)",
    )
    kafka.add_argument(
        "--group",
        default="motiflet",
        metavar="NAME",
        help="the consumer group whose offsets follow the saved state (motiflet)",
    )

    add_file_options(parser)
    add_record_options(parser)


def run(args: Namespace, beam_args: list[str]) -> int:
    from ..runners.watch import watch

    return watch(args, beam_args)
