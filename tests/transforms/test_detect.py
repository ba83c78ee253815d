import random
from datetime import UTC, datetime
from typing import NamedTuple

import apache_beam as beam
import numpy as np
import pytest
from apache_beam.metrics import MetricsFilter
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import FixedWindows, TimestampedValue

import motiflet_transforms as mt
from motiflet_transforms.transforms import stateful
from motiflet_transforms.transforms.command_copies import CommandCopy
from motiflet_transforms.transforms.detect import _timers_are_sound
from tests.streams import RATE, SIZES, START, blocks, by_sensor, records, signals, tracked
from tests.transforms.running import UNBOUNDED, run

SERIES = signals(2, 2400)
BLOCKS = blocks(SERIES)
SINGLES = blocks(SERIES, size=1)


class KafkaRecord(NamedTuple):
    """The fields of `ReadFromKafka(with_metadata=True)`."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes
    value: bytes


def shuffled(elements):
    return random.Random(1).sample(elements, len(elements))


def detect(source, runner="FnApiRunner", **settings):
    def build(pipeline):
        found = pipeline | source | mt.DetectMotifs(**SIZES, **settings)
        return {"events": found, "letters": found["dead_letters"], "efs": found.extent_functions}

    return run(build, runner)


FORMS = {
    "Samples": BLOCKS,
    "dicts": [
        {"sensor": b.sensor, "time": b.time, "rate": b.rate, "values": list(b.values)}
        for b in BLOCKS
    ],
    "rows": [
        beam.Row(sensor=b.sensor, time=datetime.fromtimestamp(b.time, UTC), value=b.values[0])
        for b in SINGLES
    ],
    "triples": [(b.sensor, b.time, b.values[0]) for b in SINGLES],
    "keyed Samples": [(b.sensor, b) for b in BLOCKS],
    "Kafka keys and values": [*records(BLOCKS), (b"tombstone", None)],
    "Kafka records": [KafkaRecord("t", 0, 0, 1, *record) for record in records(BLOCKS)],
}


@pytest.mark.parametrize("form", FORMS)
def test_bounded_input_gives_the_trackers_events_in_any_order(form):
    found = detect(beam.Create(shuffled(FORMS[form])))
    assert by_sensor(found.events) == by_sensor(tracked(BLOCKS))
    assert found.letters == []


@pytest.mark.parametrize(("elements", "clock"), [(SINGLES, True), (BLOCKS, False)])
def test_timestamps_order_pairs_and_are_the_clock_of_lone_values(elements, clock):
    pairs = [(b.time, (b.sensor, b.values[0] if clock else b.values)) for b in elements]
    stamp = beam.MapTuple(lambda time, pair: TimestampedValue(pair, time))
    found = detect(beam.Create(shuffled(pairs)) | stamp | beam.WindowInto(FixedWindows(5)))
    assert by_sensor(found.events) == by_sensor(tracked(blocks(SERIES, clock=clock)))


def test_events_cross_a_shuffle_unchanged():
    found = run(
        lambda p: {"events": p | beam.Create(BLOCKS) | mt.DetectMotifs(**SIZES) | beam.Reshuffle()}
    )
    assert set(found.events) == set(tracked(BLOCKS))


def test_unusable_elements_are_dead_letters_and_the_rest_goes_on():
    bad = [
        "junk",
        ("a", ["x", "y"]),
        {"sensor": "a"},
        KafkaRecord("t", 3, 41, 1, b"k", b"{"),
        mt.Samples("sensor-0", np.zeros((5, 2)), START + 10.005, RATE),
        mt.Samples("b", ["x"]),
    ]
    found = detect(beam.Create(BLOCKS + bad))
    assert by_sensor(found.events) == by_sensor(tracked(BLOCKS))
    assert len(found.letters) == len(bad)
    assert ("t", 3, 41, b"{") in {(d.topic, d.partition, d.offset, d.value) for d in found.letters}
    assert any(d.sensor == "sensor-0" and "channels" in d.reason for d in found.letters)
    counters = found.result.metrics().query(MetricsFilter().with_namespace("motiflet"))["counters"]
    counts = {counter.key.metric.name: counter.committed for counter in counters}
    assert counts["samples"] == 4800
    assert counts["dead_letters"] == len(bad)
    assert counts["events"] == len(found.events)


def test_extent_functions_come_on_request_and_equal_the_batch():
    assert detect(beam.Create(BLOCKS)).efs == []
    windows = detect(beam.Create(BLOCKS), extents=True, k_max=6).efs
    assert len(windows) == 2 * 8
    for window in windows:
        x = SERIES[window.sensor][window.start : window.index]
        assert window.extent_function == mt.extent_function(x, 50, 6)


def test_bad_settings_are_refused_when_the_pipeline_is_built():
    with pytest.raises(mt.MotifletError, match="window"):
        mt.DetectMotifs(length=500, window=100, hop=10)
    with pytest.raises(mt.MotifletError, match="silent"):
        mt.DetectMotifs(**SIZES, release_after="100")


@pytest.mark.parametrize("cache_bytes", [stateful._CACHE_BYTES, 0])
def test_unbounded_input_gives_the_same_events_from_memory_or_from_state(monkeypatch, cache_bytes):
    monkeypatch.setattr(stateful, "_CACHE_BYTES", cache_bytes)
    holed = BLOCKS[:-4] + BLOCKS[-2:]  # The last blocks are held until the input ends.
    stream = Stream().add_elements([*holed[:20], "junk"]).advance_watermark_to(START)
    found = detect(stream.add_elements(holed[20:]), UNBOUNDED)
    assert by_sensor(found.events) == by_sensor(tracked(holed))
    assert [letter.value for letter in found.letters] == [b"junk"]


@pytest.mark.parametrize("clock", [True, False])
def test_unbounded_lone_values_use_timestamps_only_if_those_differ(clock):
    one = {"sensor-0": SERIES["sensor-0"][:1200]}
    values = [
        TimestampedValue((b.sensor, float(b.values[0])), b.time if clock else START)
        for b in blocks(one, size=1)
    ]
    found = detect(Stream().add_elements(values), UNBOUNDED)
    assert by_sensor(found.events) == by_sensor(tracked(blocks(one, clock=clock)))


@pytest.mark.parametrize("watermark_moves", [True, False])
def test_a_silent_sensor_starts_afresh_whether_or_not_its_timer_fired(watermark_moves):
    early = blocks({"a": SERIES["sensor-0"]})
    late = [mt.Samples("a", b.values, b.time + 7200, RATE) for b in early]
    stream = Stream().add_elements([TimestampedValue(b, b.time) for b in early])
    if watermark_moves:
        stream = stream.advance_watermark_to(START + 7000)
    stream = stream.add_elements([TimestampedValue(b, b.time) for b in late])
    found = detect(stream, UNBOUNDED, release_after="1h")
    assert by_sensor(found.events) == by_sensor(tracked(early) + tracked(late))


def test_the_default_runner_gets_timers_only_where_it_cannot_fire_them_early():
    pipeline = beam.Pipeline(runner="DirectRunner")
    assert _timers_are_sound(pipeline | Stream().add_elements([1]) | beam.Map(str))
    assert not _timers_are_sound(pipeline | mt.ReadSamplesFromKafka("kafka://127.0.0.1:1/t"))


def test_a_tracker_left_by_a_failed_bundle_is_not_used():
    live, tracker = stateful._LiveTrackers(), mt.MotifTracker(**SIZES)
    live.put("a", stateful._Head(digest=b"after the bundle"), tracker)
    assert live.take("a", b"before the bundle") is None
    live.put("a", stateful._Head(digest=b"same"), tracker)
    assert live.take("a", b"same") is tracker


MUTE = mt.Command("quiet", "sensor-0", "mute")


def with_command(at):
    """What a bare tracker gives where the mute comes before this block."""
    tracker, own = mt.MotifTracker(**SIZES, sensor="sensor-0", matches=True), BLOCKS[::2]
    steps = [*own[:at], MUTE, *own[at:]]
    events = [(tracker.command if step is MUTE else tracker.push)(step) for step in steps]
    return [event for each in events for event in each] + tracker.flush()


@pytest.mark.parametrize("at", [0, 11])
def test_a_command_acts_once_where_it_reaches_an_unbounded_stream(monkeypatch, at):
    monkeypatch.setattr(stateful, "_CACHE_BYTES", 0)
    own = BLOCKS[::2]
    wrong = [mt.Command("1", "nobody", "accept"), mt.Command("2", "sensor-0", "stop")]
    stream = Stream().add_elements([*own[:at], MUTE, *own[at:], MUTE, *wrong])
    found = detect(stream, UNBOUNDED, matches=True)
    events = [event for event in found.events if event.sensor == "sensor-0"]
    assert events == with_command(at)
    assert [event.type for event in found.events if event.sensor == "nobody"] == ["refused"]
    assert ["one of accept" in letter.reason for letter in found.letters] == [True]


def test_on_bounded_input_a_command_is_placed_by_its_timestamp():
    stamped = [(block, block.time) for block in BLOCKS[::2]] + [(MUTE, START + 10.5)]
    source = beam.Create(shuffled(stamped)) | beam.MapTuple(TimestampedValue)
    assert by_sensor(detect(source, matches=True).events) == by_sensor(with_command(11))


def test_a_command_from_a_topic_waits_for_the_slowest_partition():
    """It was sent twice. Share 0 is far ahead of share 1, which has the sensor's samples."""
    own, (early, late) = BLOCKS[::2], (CommandCopy.of(MUTE, share, 2) for share in (0, 1))
    stream = Stream().add_elements([early, early, *own[:11], late, *own[11:], late])
    assert detect(stream, UNBOUNDED, matches=True).events == with_command(11)
