"""A command acts once and is answered once, whatever crashes."""

import json
import re
from urllib.request import urlopen

import numpy as np
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms import Command, MotifTracker
from motiflet_transforms.formats.events import event_to_json
from motiflet_transforms.formats.recordings import ReadOptions
from motiflet_transforms.formats.records import cut
from motiflet_transforms.settings import Settings
from motiflet_transforms.stream.control import Control
from motiflet_transforms.stream.file_sink import FileSink
from motiflet_transforms.stream.file_source import FileSource
from motiflet_transforms.stream.outputs import Outputs
from motiflet_transforms.stream.sensors import Sensors
from motiflet_transforms.stream.session import Session
from motiflet_transforms.stream.sinks import LoggedLetters, Sink
from motiflet_transforms.stream.sources import Chunk
from motiflet_transforms.stream.trackers import TrackerFactory
from tests.machines import SIZES, run
from tests.streams import blocks, records

WORN = run((110, {}), (70, {"dent": 1.0}))[0].round(3)
SENT = blocks({"pump": WORN})
TOLD = 90  # Blocks, by which the dent has been told.
FLAGS = [f"--{name}={size}" for name, size in SIZES.items()]
MUTE = Command("quiet", "pump", "mute")


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def types(path):
    return [json.loads(line)["type"] for line in lines(path) if line.endswith("}")]


def gauges(watch):
    address = watch.until(lambda: re.search(r"http://\S+/metrics", watch.err))[0]
    with urlopen(address) as page:
        found = re.findall(r"^motiflet_sensor_(\S+) (\S+)$", page.read().decode(), re.MULTILINE)
    return {name: float(value) for name, value in found}


@pytest.mark.kafka
def test_an_accepted_change_stays_accepted_through_a_kill(broker, start, tmp_path, capsys):
    samples, control, events = broker.create_topic(), broker.url("orders"), tmp_path / "e.jsonl"
    flags = ["watch", broker.url(samples), "--control", control, "--to", events, "--state=state"]
    flags += [*FLAGS, "--changes", "--dead-letters=l.jsonl", "--metrics-port=0", "--sensor-metrics"]
    is_changed = 'state{sensor="pump",state="changed"}'
    broker.send(samples, records(SENT[:TOLD]))
    watch = start(*flags)
    watch.until(lambda: "changed" in types(events) and watch.metrics()["lag_records"] == 0)
    assert watch.stop() == 0

    watch = start(*flags)
    watch.until(lambda: gauges(watch).get(is_changed) == 1)
    accept = ["control", control, "accept", "pump", "--id=new-seal"]
    assert main(accept) == 0
    assert capsys.readouterr().out == "new-seal\n"
    watch.until(lambda: "accepted" in types(events))
    watch.kill()

    # Both wait in their topics. The mute comes after the samples that were written before it.
    broker.send(samples, records(SENT[TOLD:]))
    broker.send("orders", [(b"pump", b"accept")])
    for words in (accept[2:], ["accept", "pumpp"], ["mute", "pump", "2h", "--id=quiet"]):
        assert main(["control", control, *words]) == 0
    watch = start(*flags)
    watch.until(lambda: {"muted", "refused"} <= {*types(events)})
    watch.until(lambda: gauges(watch)['muted{sensor="pump"}'] == 1)
    shown = gauges(watch)
    assert watch.stop() == 0

    tracker = MotifTracker(**SIZES, sensor="pump", changes=True, cycles=True)
    expected = [event for block in SENT[:TOLD] for event in tracker.push(block)]
    expected += tracker.command(Command("new-seal", "pump", "accept"))
    expected += [event for block in SENT[TOLD:] for event in tracker.push(block)]
    expected += tracker.command(Command("quiet", "pump", "mute", seconds=7200))
    assert [line for line in lines(events) if "pumpp" not in line] == [
        *map(event_to_json, expected)
    ]
    assert [json.loads(line)["value"] for line in lines(tmp_path / "l.jsonl")] == ["accept"]
    last = tracker.take_cycles()[-1]
    assert shown[is_changed] == 0
    assert shown['cycles{sensor="pump"}'] == last.number
    assert shown['cycle_seconds{sensor="pump"}'] == last.duration


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["mute", "pump", "90"], "not a duration"),
        (["name", "pump", "ab", "the", "lift"], "in quotes"),
        (["name", "pump", "x" * 201], "200 characters"),
    ],
)
def test_a_wrong_command_is_refused_before_it_is_sent(words, complaint, capsys):
    try:
        status = main(["control", "kafka://127.0.0.1:1/orders", *words])
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert complaint in capsys.readouterr().err


class CrashError(Exception):
    pass


class Page(Sink):
    """Offers its commands until a saved state covers them, as the live page does."""

    def __init__(self, commands=(), crash_at=None):
        self.commands, self.taken, self.crash_at = list(commands), 0, crash_at

    def open(self, mark):
        self.taken = mark or 0

    def take_commands(self):
        offered, self.taken = self.commands[self.taken :], len(self.commands)
        return offered

    def mark(self):
        return self.taken

    def write(self, result):
        if self.crash_at and self.crash_at(result):
            raise CrashError


class SmallChunks(FileSource):
    def chunks(self):
        for chunk in super().chunks():
            yield from (Chunk([part]) for block in chunk.items for part in cut(block, 100))


def session(folder, page):
    if not (path := folder / "pump.csv").exists():
        np.savetxt(path, WORN[:4000])
    sensors = Sensors(TrackerFactory(Settings(**SIZES, matches=True)))
    outputs = Outputs(FileSink(str(folder / "e.jsonl")), LoggedLetters(), views={"page": page})
    source = SmallChunks(str(path), ReadOptions())
    return Session(source, sensors, outputs, str(folder / "state"), Control(None, page))


def test_an_answer_that_a_crash_cut_off_is_delivered_by_the_next_run(tmp_path):
    with pytest.raises(CrashError), session(tmp_path, Page([MUTE], lambda _: True)) as first:
        first.run()
    assert types(tmp_path / "e.jsonl") == []
    for _ in range(2):
        with session(tmp_path, Page([MUTE])) as later:
            later.run()
    first, *others = map(json.loads, lines(tmp_path / "e.jsonl"))
    assert first["command_id"] == MUTE.id
    assert {(event["type"] == "muted", event["muted"]) for event in others} == {(False, True)}


def test_after_a_crash_a_command_waits_until_the_replay_is_over(tmp_path, monkeypatch):
    monkeypatch.setattr("motiflet_transforms.stream.checkpoints._SHORTEST_INTERVAL", 1e9)
    crashing = Page(crash_at=lambda event: event.index > 3000)
    with pytest.raises(CrashError), session(tmp_path, crashing) as first:
        first.run()
    with session(tmp_path, Page([MUTE])) as second:
        second.run()
    events = list(map(json.loads, lines(tmp_path / "e.jsonl")))
    [answer] = (event for event in events if event["type"] == "muted")
    assert 3000 < answer["index"] < 3500
    assert len({event["id"] for event in events}) == len(events)
    assert all(
        event.get("muted", False) == (event["index"] > answer["index"])
        for event in events
        if event != answer
    )


def test_a_command_after_the_end_of_a_file_is_kept(tmp_path):
    page = Page()
    with session(tmp_path, page) as first:
        first.run()
        page.commands.append(Command("call-it", "pump", "name", name="stroke"))
        page.crash_at = lambda event: first.stop.set()
        first.stand_by()
    before = lines(tmp_path / "e.jsonl")
    assert json.loads(before[-1])["type"] == "named"
    np.savetxt(tmp_path / "pump.csv", WORN[:5000])
    with session(tmp_path, Page(page.commands)) as second:
        second.run()
    later = map(json.loads, lines(tmp_path / "e.jsonl")[len(before) :])
    assert {(event["type"], event["name"]) for event in later} == {("matched", "stroke")}
