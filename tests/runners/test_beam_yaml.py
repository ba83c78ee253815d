import json
import subprocess
import sys
from pathlib import Path

import apache_beam as beam
import pytest
import yaml
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.yaml import yaml_provider, yaml_transform

import motiflet_transforms as mt
from motiflet_transforms.formats.cycle_rows import cycle_from_json
from motiflet_transforms.formats.records import encode_samples
from motiflet_transforms.kafka.commands import send_command
from motiflet_transforms.kafka.topic import Topic
from tests import machines
from tests.runners.streams import BAD_RECORD, HOP, LENGTH, SIGNALS, WINDOW, due

EXAMPLE = (Path(__file__).parents[2] / "deploy" / "pipeline.yaml").read_text()
VALUES = SIGNALS["pump-0"][:1500]


ROWS = [
    {"tag": "a", "index": at, "values": VALUES[at : at + 500].tolist()} for at in (500, 0, 1000)
]
RECORDS = {"sensor_columns": ["tag"]}


def run(elements, transform, config, fields, expected):
    """The elements go through one of our transforms, and then through Beam's MapToFields."""
    steps = [
        {"type": "Create", "config": {"elements": elements}},
        {"type": transform, "config": config},
        {"type": "MapToFields", "config": {"language": "python", "fields": fields}},
    ]
    providers = yaml_provider.parse_providers("", yaml.safe_load(EXAMPLE)["providers"])
    chain = yaml_transform.YamlTransform(
        json.dumps({"type": "chain", "transforms": steps}), yaml_provider.merge_providers(providers)
    )
    with beam.Pipeline(runner="FnApiRunner") as pipeline:
        assert_that(pipeline | chain | beam.Reshuffle() | beam.Map(tuple), equal_to(expected))


def test_detect_motifs_gives_rows():
    events = mt.MotifTracker(LENGTH, WINDOW, HOP, sensor="a").push(VALUES)
    assert events
    sizes = {"length": LENGTH, "window": WINDOW, "hop": HOP, "records": RECORDS}
    fields = {"id": "id", "first": "occurrences[0].index"}
    run(
        ROWS,
        "DetectMotifs",
        sizes,
        fields,
        [(each.id, each.occurrences[0].index) for each in events],
    )


def test_extent_functions_gives_rows():
    fields = {"sensor": "sensor", "extent": "extent_function.motiflets[-1].extent"}
    extent = mt.extent_function(VALUES, LENGTH, 4)[4].extent
    run(
        ROWS,
        "ExtentFunctions",
        {"length": LENGTH, "k_max": 4, "records": RECORDS},
        fields,
        [("a", extent)],
    )


def test_analyze_recordings_gives_rows_and_logs_failures(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("\n".join(map(str, VALUES)))
    paths = [{"path": str(tmp_path / name)} for name in ("a.csv", "absent.csv")]
    fields = {"samples": "samples", "first": "motifs[0].positions[0]"}
    expected = [(len(VALUES), mt.find_motifs(VALUES, LENGTH)[0].positions[0])]
    run(paths, "AnalyzeRecordings", {"length": LENGTH}, fields, expected)
    assert "absent.csv" in caplog.text


@pytest.mark.kafka
def test_the_example_streams_from_kafka_to_kafka(stream):
    text = EXAMPLE.replace("0.6s, window: 60s, hop: 5s", f"{LENGTH}, window: {WINDOW}, hop: {HOP}")
    topics = {"samples": stream.samples, "motifs": stream.events, "dead-letters": stream.letters}
    topics |= {name: stream.broker.create_topic() for name in ("cycles", "control")}
    for name, topic in topics.items():
        text = text.replace(f"kafka://127.0.0.1:9092/{name}", stream.broker.url(topic))
    stream.send(6000)
    wanted = {event for event in due(6000, cycles=True) if event[2] != "faded"}
    press = mt.Samples("press", machines.run((60, {}), length=LENGTH)[0], 1_772_366_400.0, 100.0)
    stream.broker.send(stream.samples, [(b"press", encode_samples(press))])
    tracker = mt.MotifTracker(LENGTH, WINDOW, HOP, sensor="press", cycles=True)
    wanted |= {(event.sensor, event.index, event.type) for event in tracker.push(press)}
    rows = list(tracker.take_cycles())
    assert rows

    def rows_of(records):
        return [cycle_from_json(each.value) for each in records if each.key == b"press"]

    main = [sys.executable, "-m", "apache_beam.yaml.main", "--runner=FnApiRunner"]
    with subprocess.Popen([*main, f"--yaml_pipeline={text}"]) as job:
        try:
            records = stream.broker.read(
                stream.events, lambda got: len(got) >= len(wanted) or job.poll() is not None, 120
            )
            events = [json.loads(record.value) for record in records]
            assert {(each["sensor"], each["index"], each["type"]) for each in events} == wanted
            assert stream.dead_letters() == {BAD_RECORD[1]}

            found = stream.broker.read(topics["cycles"], lambda got: len(rows_of(got)) >= len(rows))
            assert rows_of(found) == rows
            mute = mt.Command("quiet", "pump-1", "mute")
            send_command(Topic.parse(stream.broker.url(topics["control"])), mute)
            stream.broker.read(stream.events, lambda got: any(b"quiet" in e.value for e in got))
        finally:
            job.kill()
