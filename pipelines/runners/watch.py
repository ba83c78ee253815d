"""Puts together the stream that `motiflet watch` was asked for."""

import gc
import os
from argparse import Namespace
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TYPE_CHECKING

from motiflet_transforms.cycles.table import Cycle
from motiflet_transforms.errors import UsageError, whole_number
from motiflet_transforms.formats.outputs import Kind, check_output
from motiflet_transforms.kafka.commands import first_command
from motiflet_transforms.kafka.encoding import Format, avro_registry
from motiflet_transforms.kafka.positions import starting_bookmark
from motiflet_transforms.kafka.topic import is_topic_url
from motiflet_transforms.report.collector import Collector
from motiflet_transforms.report.page import check_report_path, write_report
from motiflet_transforms.settings import Settings
from motiflet_transforms.stream.control import Control
from motiflet_transforms.stream.file_sink import FileSink
from motiflet_transforms.stream.file_source import FileSource, PipeSource
from motiflet_transforms.stream.known import known_motifs
from motiflet_transforms.stream.outputs import Outputs
from motiflet_transforms.stream.sensors import DEFAULT_LIMIT, Sensors
from motiflet_transforms.stream.session import Session
from motiflet_transforms.stream.sinks import LoggedLetters, Sink, TopicSink
from motiflet_transforms.stream.sources import Source
from motiflet_transforms.stream.topic_source import TopicSource
from motiflet_transforms.stream.trackers import TrackerFactory
from motiflet_transforms.tracking.events import MotifEvent

from ..commands.input_options import read_options, record_options
from ..commands.kafka_options import URL, portable_path, registry_for, topic_at
from ..commands.search_options import tracker_settings
from ..console import terminal
from ..console.event_lines import PrintedEvents
from ..console.status import status_line, summary, tell_of_the_clock
from .metrics import SensorGauges, serve_metrics
from .signals import stopping

if TYPE_CHECKING:
    from apache_beam.options.pipeline_options import PipelineOptions

_OUTPUTS: dict[str, Kind] = {
    "--to": "events",
    "--cycles": "cycles",
    "--dead-letters": "dead letters",
}
_ONLY_HERE = {
    "state": "the runner's checkpoints hold the state",
    "report": "the samples stay on the workers",
    "metrics_port": "the runner serves Beam's metrics",
    "sensor_metrics": "the runner serves Beam's metrics",
    "serve": "`motiflet serve` shows the page, from the job's topics",
    "max_sensors": "the runner's state has no such limit",
}


def watch(args: Namespace, beam_args: list[str], source: Source | None = None) -> int:
    """A `source` stands in for the one that `args` names."""
    settings = _settings(args)
    factory = TrackerFactory(
        settings, known_motifs(args.known, settings.distance), args.release_after
    )
    options = _cluster_options(beam_args, is_topic_url(args.source)) if beam_args else None
    _check_ends(args)
    is_printed = args.to in (None, "-")
    events = PrintedEvents(args.json) if is_printed else _sink(args.to, args, args.format)
    letters = LoggedLetters() if args.dead_letters is None else _sink(args.dead_letters, args)
    cycles = None if args.cycles_to is None else _sink(args.cycles_to, args, args.format, Cycle)
    outputs = Outputs(events, letters, cycles)
    if options is None:
        return _watch_here(args, factory, source or _source(args, factory), outputs)
    _watch_on_cluster(args, factory, outputs, options)
    return 0


def _settings(args: Namespace) -> Settings:
    settings = tracker_settings(args)
    if args.serve is not None:
        return replace(settings, cycles=True, changes=True, odd=True, unwatched=True)
    return replace(settings, cycles=bool(args.cycles_to or args.sensor_metrics or args.report))


def _cluster_options(beam_args: list[str], streaming: bool) -> "PipelineOptions | None":
    """None if Beam's options ask for one process. Only they make `watch` import Beam."""
    from .options import check_one_worker, is_in_process, pipeline_options

    options = pipeline_options(beam_args, streaming)
    if not is_in_process(options):
        return options
    check_one_worker(options)
    return None


def _watch_here(args: Namespace, factory: TrackerFactory, source: Source, outputs: Outputs) -> int:
    if args.report is not None:
        check_report_path(args.report)
    limit = DEFAULT_LIMIT if args.max_sensors is None else args.max_sensors
    collector = None if args.report is None else Collector(factory.settings)
    sensors = Sensors(factory, whole_number("--max-sensors", limit, 1, 10**9), collector)
    gauges = page = None
    if args.sensor_metrics:
        gauges = outputs.views["gauges"] = SensorGauges(sensors.trackers)
    if args.serve is not None:
        from .serve import page_for

        page = page_for(args, args.serve, source.name, state=args.state)
        outputs.views["page"] = page
    control = None
    if args.control is not None or page is not None:
        control = Control(args.control and topic_at(args.control, args), page)
    session = Session(source, sensors, outputs, args.state, control)
    with ExitStack() as stack:
        if args.metrics_port is not None:
            port = stack.enter_context(serve_metrics(args.metrics_port, session.counts, gauges))
            terminal.note(f"Metrics are at http://127.0.0.1:{port}/metrics")
        stack.enter_context(session)
        if page is not None:
            page.show_trouble(session.counts)
            terminal.note(f"The live page is at {page.url}")
        signals = stack.enter_context(stopping(session.stop))
        if session.source.endless and args.state is None:
            terminal.note("Without --state, a restart starts afresh and raises its events again.")
        gc.freeze()  # Or each full collection stops the stream to walk through all of numba.
        stack.callback(gc.unfreeze)
        with status_line(session):
            session.run()
        tell_of_the_clock(session)
        terminal.note(f"{'Done' if session.finished else 'Stopped'}: {summary(session.counts())}.")
        if collector is not None:
            is_new = write_report(args.report, collector.sections(), f"Motifs in {source.name}")
            kept = f"No new samples came, so {args.report} is left as it was."
            terminal.note(f"Report: {args.report}" if is_new else kept)
        if page is not None and session.finished:
            terminal.note("The page is served until Ctrl-C.")
            session.stand_by()
    # A signal is how a topic's stream ends; a file's is cut short by it.
    return 0 if session.finished or session.source.endless else 128 + signals[0]


def _watch_on_cluster(
    args: Namespace,
    factory: TrackerFactory,
    outputs: Outputs,
    options: "PipelineOptions",
) -> None:
    from motiflet_transforms.transforms.kafka_source import ReadSamplesFromKafka

    from .cluster import Recording, run_on_cluster, workers_are_here

    for name, reason in _ONLY_HERE.items():
        if (given := getattr(args, name)) is not None and given is not False:
            flag = f"--{name.replace('_', '-')}"
            raise UsageError(f"{flag} is for the in-process runner; here {reason}: leave it out")
    if _is_pipe(args.source):
        raise UsageError(f"workers cannot read a pipe: give a file or {URL}")
    sinks = outputs.by_name.values()
    to_kafka = all(isinstance(sink, TopicSink | LoggedLetters) for sink in sinks)
    if not (to_kafka or workers_are_here(options)):
        raise UsageError(f"remote workers can write only to Kafka: give each sink as {URL}")
    source: ReadSamplesFromKafka | Recording
    if is_topic_url(args.source):
        topic, start = topic_at(args.source, args), args.start or "earliest"
        starting_bookmark(topic, start)
        if registry := registry_for(topic, args):
            registry.check()
        if args.control is not None:
            first_command(topic_at(args.control, args))
        source = ReadSamplesFromKafka(
            args.source,
            start=start,
            group=args.group,
            properties=topic.properties,
            records=record_options(args),
            schema_registry=args.schema_registry,
            gather=f"{factory.step_ms}ms",
            control=args.control,
        )
    elif args.control is not None:
        raise UsageError(f"on a cluster, --control needs a topic as the source: give {URL}")
    else:
        source = Recording(portable_path(args.source), read_options(args))
    with ExitStack() as stack:
        for sink in sinks:
            sink.open(None)  # Fails now, in one line, rather than in a worker's log.
            stack.enter_context(closing(sink))
        run_on_cluster(source, factory, outputs, options)


def _source(args: Namespace, factory: TrackerFactory) -> Source:
    if _is_pipe(args.source):
        return PipeSource(args.source, read_options(args))
    if not is_topic_url(args.source):
        return FileSource(args.source, read_options(args))
    topic, start = topic_at(args.source, args), args.start or "earliest"
    group = None if args.state is None else args.group
    registry = registry_for(topic, args)
    return TopicSource(topic, record_options(args), registry, start, group, factory.step_ms)


def _is_pipe(source: str) -> bool:
    is_special = os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))
    return source == "-" or is_special


def _sink(target: str, args: Namespace, format: Format = "json", kind: type = MotifEvent) -> Sink:
    if is_topic_url(target):
        topic = topic_at(target, args)
        return TopicSink(topic, avro_registry(format, args.schema_registry, topic.properties), kind)
    if "://" in target or not target.lower().endswith((".jsonl", ".ndjson")):
        shown = target.rpartition("@")[2]
        raise UsageError(f"cannot write to {shown!r}: give a .jsonl file or {URL}")
    return FileSink(target)


def _check_ends(args: Namespace) -> None:
    if args.start is not None and not is_topic_url(args.source):
        raise UsageError("--start is for a Kafka topic: leave it out")
    if args.format == "avro" and not any(
        is_topic_url(end or "") for end in (args.to, args.cycles_to)
    ):
        raise UsageError(f"--format avro is for a Kafka topic: give --to {URL}")
    if args.schema_registry and args.format == "json" and not is_topic_url(args.source):
        raise UsageError("--schema-registry is for reading a topic, or for --format avro")
    if args.sensor_metrics and args.metrics_port is None:
        raise UsageError("--sensor-metrics needs --metrics-port PORT")
    for name in ("history", "host", "token_file"):
        if getattr(args, name) is not None and args.serve is None:
            raise UsageError(f"--{name.replace('_', '-')} is for the live page: give --serve PORT")
    ends = {
        "SOURCE": args.source,
        "--to": args.to,
        "--cycles": args.cycles_to,
        "--control": args.control,
        "--dead-letters": args.dead_letters,
        "--state": args.state,
        "--history": args.history,
        "--report": args.report,
    }
    seen: dict[str, str] = {}
    for flag, end in ends.items():
        if end not in (None, "-"):
            place = str(topic_at(end, args)) if is_topic_url(end) else os.path.realpath(end)
            if (first := seen.setdefault(place, flag)) != flag:
                raise UsageError(f"{first} and {flag} are both {end}: give each its own")
    for flag, kind in _OUTPUTS.items():
        if (end := ends[flag]) not in (None, "-") and "://" not in end:
            check_output(end, kind, flag)
