"""Puts together the live page, for `motiflet serve` and `motiflet watch --serve`."""

import os
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing

from motiflet_transforms.errors import UsageError
from motiflet_transforms.formats.commands import command_to_json
from motiflet_transforms.formats.cycle_rows import cycle_from_json
from motiflet_transforms.formats.events import event_from_json
from motiflet_transforms.kafka.topic import is_topic_url
from motiflet_transforms.kafka.writer import TopicWriter
from motiflet_transforms.live.feeds import Feed, FileFeed, Parse, TopicFeed
from motiflet_transforms.live.options import LOOPBACK, PageOptions, read_token
from motiflet_transforms.live.page import LivePage

from ..commands.kafka_options import URL, registry_for, topic_at
from ..console import terminal
from .signals import stopping

_IDLE_SECONDS = 0.05


def page_for(
    args: Namespace, port: int, title: str, state: str | None = None, takes_commands: bool = True
) -> LivePage:
    """`args` has what `add_page_options` adds. The history is by default beside the `state`."""
    history = args.history
    if history is None and state is not None:
        is_folder = os.path.isdir(state) or state.endswith(os.sep)
        history = os.path.join(state, "motiflet.history") if is_folder else f"{state}.history"
    token = None if args.token_file is None else read_token(args.token_file)
    return LivePage(PageOptions(port, title, history, args.host or LOOPBACK, token, takes_commands))


def serve(args: Namespace) -> int:
    if args.control is not None and not is_topic_url(args.control):
        raise UsageError(f"--control takes a topic: give {URL}")
    title = topic_at(args.events, args).name if is_topic_url(args.events) else args.events
    page = page_for(args, args.port, title, takes_commands=args.control is not None)
    feeds = [_feed(args.events, event_from_json, args)]
    if args.cycles is not None:
        feeds.append(_feed(args.cycles, cycle_from_json, args))
    ends = [feed.name for feed in feeds]
    if args.control is not None:
        ends.append(f"topic {topic_at(args.control, args).name}")
    if len(set(ends)) < len(ends):
        raise UsageError("events, cycles and commands cannot share a topic or file: give each one")
    stop = threading.Event()
    with ExitStack() as stack:
        control = None
        if args.control is not None:
            control = stack.enter_context(closing(TopicWriter(topic_at(args.control, args))))
        page.open()
        stack.callback(page.close)
        for feed in feeds:
            feed.open((page.position or {}).get(feed.name))
            stack.callback(feed.close)
        page.show_trouble(lambda: sum((Counter(feed.counts) for feed in feeds), Counter()))
        stack.enter_context(stopping(stop))
        terminal.note(f"The live page is at {page.url}")
        while not stop.is_set():
            is_busy = _pass_results(feeds, page)
            if control is not None:
                _pass_commands(page, control)
            time.sleep(0 if is_busy else _IDLE_SECONDS)
    return 0


def _feed(source: str, parse: Parse, args: Namespace) -> Feed:
    if not is_topic_url(source):
        return FileFeed(source, parse)
    topic = topic_at(source, args)
    return TopicFeed(topic, parse, registry_for(topic, args))


def _pass_results(feeds: Sequence[Feed], page: LivePage) -> bool:
    results = [result for feed in feeds for result in feed.poll()]
    for result in results:
        page.write(result)
    if results:
        page.send_up_to({feed.name: feed.position() for feed in feeds})
    page.flush()
    return bool(results)


def _pass_commands(page: LivePage, control: TopicWriter) -> None:
    """Never waits for Kafka. A command that no event has confirmed is sent again at a restart."""
    for command in page.take_commands():
        key = command.sensor.encode(errors="backslashreplace")
        control.add(key, command_to_json(command).encode())
    if control.unconfirmed:
        control.send()
