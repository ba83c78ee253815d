"""Each cycle's row is written once, to a file or a topic, whatever crashes."""

import json

import numpy as np
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms import MotifTracker, Samples
from motiflet_transforms.formats.cycle_rows import cycle_from_json, cycle_to_json
from tests.machines import run
from tests.pipelines.test_watch_files import write_csv
from tests.registries import avro_events
from tests.streams import RATE, START

X, STARTS = run((60, {}), (30, {"dent": 1.0}))
SERIES = {"force": X.round(3), "current": (2 - X).round(3)}
ARGUMENTS = ["watch", "press.csv", "--cycles=rows.jsonl", "--state=state"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_torn_row_is_mended_and_replayed_rows_are_not_written_twice(tmp_path):
    rows, state = tmp_path / "rows.jsonl", tmp_path / "state"
    write_csv("press.csv", SERIES, rows=2500)
    assert main(ARGUMENTS) == 0
    early = state.read_bytes()
    write_csv("press.csv", SERIES)
    assert main(ARGUMENTS) == 0
    whole = rows.read_bytes()

    state.write_bytes(early)  # As a crash before the next save leaves them.
    rows.write_bytes(whole[:-5000])
    for _ in range(2):
        assert main(ARGUMENTS) == 0
        assert rows.read_bytes() == whole


def test_a_file_that_is_watched_as_it_grows_has_each_cycle_once(tmp_path):
    for count in (*range(130, len(X), 317), None):
        write_csv("press.csv", {"force": SERIES["force"]}, rows=count)
        assert main(ARGUMENTS) == 0
    rows = rows_in(tmp_path / "rows.jsonl")
    assert [row["number"] for row in rows] == [*range(1, len(rows) + 1)]
    assert len(rows) in (len(STARTS) - 2, len(STARTS) - 1)
    assert np.ptp(np.diff([row["start"] for row in rows])) < 10


def test_channels_keep_their_names(tmp_path):
    write_csv("press.csv", SERIES)
    assert main([*ARGUMENTS, "--channels", "--changes", "--to=events.jsonl"]) == 0
    first = rows_in(tmp_path / "rows.jsonl")[0]
    for name, x in SERIES.items():
        assert first[f"maximum_{name}"] == x[first["start"] : first["stop"]].max()
    [changed] = (each for each in rows_in(tmp_path / "events.jsonl") if each["type"] == "changed")
    assert changed["channels"] == [*SERIES]
    assert {change["channel_name"] for change in changed["changes"]} <= SERIES.keys()


@pytest.mark.kafka
def test_single_samples_of_two_channels_give_rows_in_avro(broker, registry, start):
    source, sink = broker.create_topic(), broker.create_topic()
    times, values = START + np.arange(len(X)) / RATE, np.column_stack([*SERIES.values()])
    samples = zip(times.tolist(), values.tolist(), strict=True)
    sent = [{"device": "press", "ts": t, "current": b, "force": a} for t, (a, b) in samples]
    broker.send(source, [(b"press", json.dumps(each).encode()) for each in sent])
    tracker = MotifTracker(sensor="press", cycles=True)
    tracker.push(Samples("press", values[:, ::-1], times=times, channels=("current", "force")))
    expected = [*map(cycle_to_json, tracker.take_cycles())]
    assert len(expected) > 80

    avro = ["--format=avro", "--schema-registry", registry.url]
    start("watch", broker.url(source), "--channels", "--cycles", broker.url(sink), *avro)
    found = avro_events(registry, sink, broker.read(sink, lambda got: len(got) >= len(expected)))
    assert [cycle_to_json(cycle_from_json(json.dumps(row))) for row in found] == expected


def test_a_sensor_with_no_cycle_is_told_once_and_counted_after_a_restart(capsys):
    noise = np.random.default_rng(0).normal(size=21_000)
    for count, told in ((20_000, 1), (21_000, 0)):
        write_csv("press.csv", {"idle": noise}, rows=count)
        assert main([*ARGUMENTS, "--unwatched"]) == 0
        out, notes = capsys.readouterr()
        assert out.count("unwatched") == notes.count("is not being watched") == told
        assert "1 unwatched" in notes
