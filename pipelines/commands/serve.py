"""`motiflet serve`: the flags. `runners.serve` does the work."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .kafka_options import URL, add_kafka_options

DEFAULT_PORT = 8750


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("events", metavar="EVENTS", help=f"what `watch --to` writes: {URL} or a .jsonl file")
    add("--cycles", metavar="SOURCE", help="what `watch --cycles` writes, for counts and charts")
    add("--control", metavar="TOPIC", help="the topic that `watch --control` reads, for commands")

    page = parser.add_argument_group("the page")
    page.add_argument(
        "--port", type=int, default=DEFAULT_PORT, help=f"0 takes any that is free ({DEFAULT_PORT})"
    )
    add_page_options(page, "none: the sources are read again from their start")
    add_kafka_options(parser.add_argument_group("Kafka"))


def add_page_options(group: Any, default_history: str = "beside --state") -> None:
    add = group.add_argument
    add("--history", metavar="FILE", help=f"keep the page's history here ({default_history})")
    add("--host", metavar="ADDRESS", help="listen here, which needs --token-file (127.0.0.1)")
    add("--token-file", metavar="FILE", help="holds a token, which the page then asks for")


def run(args: Namespace, beam_args: list[str]) -> int:
    from ..runners.serve import serve

    return serve(args)
