"""The stream pipeline on a runner that keeps the state itself: Flink, Prism or Dataflow."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import (
    GoogleCloudOptions,
    PipelineOptions,
    PortableOptions,
    StandardOptions,
)
from apache_beam.transforms.window import TimestampedValue

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.recordings import ReadOptions
from motiflet_transforms.stream.file_source import read_blocks
from motiflet_transforms.stream.outputs import Outputs
from motiflet_transforms.stream.sinks import LoggedLetters, Sink, TopicSink
from motiflet_transforms.stream.trackers import TrackerFactory
from motiflet_transforms.transforms.detect import OUTPUTS, DetectMotifs, TrackWhole
from motiflet_transforms.transforms.kafka_sink import WriteEventsToKafka
from motiflet_transforms.transforms.outputs import with_outputs
from motiflet_transforms.transforms.stamps import by_sensor

from ..console import terminal
from .signals import stopping

# Where workers are threads of this process, they find its sinks here by name.
_LOCAL_SINKS: dict[str, Sink] = {}
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Recording:
    path: str
    options: ReadOptions


def workers_are_here(options: PipelineOptions) -> bool:
    environment = options.view_as(PortableOptions).environment_type
    is_prism = "prism" in str(options.view_as(StandardOptions).runner).lower()
    return environment == "LOOPBACK" or (is_prism and environment is None)


def run_on_cluster(
    source: beam.PTransform | Recording,
    factory: TrackerFactory,
    outputs: Outputs,
    options: PipelineOptions,
) -> None:
    """Labels here must stay as they are: a savepoint finds its state by them."""
    local, letters = workers_are_here(options), outputs.letters
    pipeline = beam.Pipeline(options=options)
    if isinstance(source, Recording):
        samples = pipeline | beam.Impulse() | "Read" >> beam.FlatMap(_in_file_order, source)
        found = samples | "DetectMotifs" >> _TrackInFileOrder(factory)
    else:
        samples = pipeline | "Read" >> source
        samples.dead_letters | "WriteUnreadable" >> _writer("letters", letters, local)
        found = samples | "DetectMotifs" >> DetectMotifs(
            known=factory.known, release_after=factory.release_after, **vars(factory.settings)
        )
    found | "WriteEvents" >> _writer("events", outputs.events, local)
    if outputs.cycles is not None:
        found.cycles | "WriteCycles" >> _writer("cycles", outputs.cycles, local)
    found.dead_letters | "WriteRefused" >> _writer("letters", letters, local)
    template = options.view_as(GoogleCloudOptions).template_location
    result = pipeline.run()
    if not template:  # A template's launcher only records the job.
        _wait(result, cancel_on_stop=local)


class _TrackInFileOrder(beam.PTransform):
    """`DetectMotifs` sorts bounded input by time, but a file's clock may jump back."""

    def __init__(self, factory: TrackerFactory) -> None:
        super().__init__()
        self._track = TrackWhole(factory, by_stamp=True)

    def expand(self, blocks: beam.PCollection) -> beam.PCollection:
        return with_outputs(by_sensor(blocks), "Track", self._track, *OUTPUTS)


def _in_file_order(_: Any, recording: Recording) -> Iterator[Any]:
    for number, block in enumerate(read_blocks(recording.path, recording.options)):
        yield TimestampedValue(block, number)


def _writer(name: str, sink: Sink, local: bool) -> beam.PTransform:
    if isinstance(sink, TopicSink):
        return WriteEventsToKafka(
            str(sink.topic),
            properties=sink.topic.properties,
            format="json" if sink.registry is None else "avro",
            schema_registry=sink.registry.url if sink.registry else None,
        )
    if local:
        _LOCAL_SINKS[name] = sink
        return beam.Map(_write_here, name)
    return beam.ParDo(_LogOnWorker())


def _write_here(result: Any, name: str) -> None:
    with _LOCK:
        _LOCAL_SINKS[name].write(result)
        _LOCAL_SINKS[name].flush(lambda: False)


class _LogOnWorker(beam.DoFn):
    def setup(self) -> None:
        self._log = LoggedLetters()

    def process(self, letter: Any) -> None:
        self._log.write(letter)


def _wait(result: Any, cancel_on_stop: bool) -> None:
    stop, failures = threading.Event(), []

    def wait() -> None:
        try:
            result.wait_until_finish()
        except Exception as error:
            failures.append(error)
        stop.set()

    terminal.note("The job is submitted.")
    with stopping(stop) as signals:
        threading.Thread(target=wait, daemon=True).start()
        while not stop.is_set():
            time.sleep(0.1)  # Not `stop.wait`, whose lock the signal handler would need.
        if signals and cancel_on_stop:
            result.cancel()
        elif signals:
            terminal.note("The job goes on running: stop it on the runner, with a savepoint.")
        elif failures:
            lines = str(failures[0]).strip().splitlines() or ["see the runner's log"]
            raise MotifletError(f"the job failed: {lines[-1]}")
