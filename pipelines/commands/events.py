"""`motiflet events`: prints the events in a topic, each once."""

import threading
from argparse import ArgumentParser, Namespace
from collections import OrderedDict
from contextlib import closing

from ..console import terminal
from .kafka_options import URL, add_kafka_options, registry_for, topic_at

_REMEMBERED_IDS = 200_000
_POLL_MS = 200


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("topic", metavar=URL, help="the topic that `watch --to` writes")
    parser.add_argument(
        "--from-beginning", action="store_true", help="start with the events already there"
    )
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
    add_kafka_options(parser)


def run(args: Namespace, beam_args: list[str]) -> int:
    from motiflet_transforms.formats.events import event_from_json
    from motiflet_transforms.kafka.positions import starting_bookmark
    from motiflet_transforms.kafka.results import ResultReader

    from ..console.event_lines import PrintedEvents
    from ..runners.signals import stopping

    topic = topic_at(args.topic, args)
    if registry := registry_for(topic, args):
        registry.check()
    bookmark = starting_bookmark(topic, "earliest" if args.from_beginning else "latest")
    output, stop = PrintedEvents(args.json), threading.Event()
    seen: OrderedDict[str, None] = OrderedDict()
    reader = ResultReader(topic, bookmark, event_from_json, registry)
    with closing(reader), stopping(stop):
        if not args.from_beginning:
            terminal.note("Waiting for new events; --from-beginning also shows the earlier ones.")
        while not stop.is_set():
            for event in reader.poll(_POLL_MS):
                if _is_new(event.id, seen):
                    output.write(event)
            output.flush(stop.is_set)
    return 0


def _is_new(event_id: str, seen: OrderedDict[str, None]) -> bool:
    """A watcher that restarts sends its last events again."""
    if event_id in seen:
        return False
    seen[event_id] = None
    if len(seen) > _REMEMBERED_IDS:
        seen.popitem(last=False)
    return True
