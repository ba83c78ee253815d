"""A plant that is watched with no sizes, answered by an operator, and crashed twice."""

import json
from collections import defaultdict

import numpy as np
import pyarrow.parquet as pq

from motiflet_pipelines.cli import main
from motiflet_transforms import Command, MotifTracker
from motiflet_transforms.formats.records import decode_records
from motiflet_transforms.kafka.encoding import to_json
from tests.machines import run
from tests.shared_data import data_path
from tests.streams import RATE, START

FRIDGE_SAMPLES, BLOCK = 50_000, 50
SETTINGS = {"changes": True, "odd": True, "unwatched": True}
PUMPS = {
    "worn": [(110, {}), (200, {"dent": 1.0})],
    "slow": [(110, {}), (80, {"duration": 1.15}), (120, {})],
    "knocked": [(230, {}), (1, {"junk": 3.0}), (79, {})],
}
# Shares of each sensor's samples. By the first, two pumps have changed and no more.
CHANGED, RUNNING, RESTORED = 0.55, 0.7, 0.9
ACCEPT, MUTE = Command("new-seal", "worn", "accept"), Command("quiet", "slow", "mute")


def fridge():
    """The raw log's times and watts, and the model-labelled times at which it switched on."""
    logs = pq.read_table(data_path("logs.parquet"), filters=[("name", "=", "B83B9E")])
    [log] = logs.to_pylist()
    times, marks = log["time"][:FRIDGE_SAMPLES], np.array(log["marks"][0])
    return times, log["values"][:FRIDGE_SAMPLES], marks[marks < times[-1]]


def documents():
    """Each sensor's records. The pumps send blocks, and `idle` has no cycle to watch."""
    times, watts, _ = fridge()
    found = {"fridge": [{"time": t, "value": v} for t, v in zip(times, watts, strict=True)]}
    series = {name: run(*stages, length=40, seed=len(name))[0] for name, stages in PUMPS.items()}
    series["idle"] = np.random.default_rng(0).normal(size=40_000)
    for name, x in series.items():
        found[name] = [
            {
                "time": START + at / RATE,
                "rate": RATE,
                "values": x[at : at + BLOCK].round(3).tolist(),
            }
            for at in range(0, len(x), BLOCK)
        ]
    return {
        name: [json.dumps({"sensor": name, **each}).encode() for each in own]
        for name, own in found.items()
    }


class Plant:
    """Sends to a `Stream`'s topic, and to bare trackers, which tell what must come out."""

    def __init__(self, stream):
        self.stream, self.broker = stream, stream.broker
        self.cycles, self.control = (
            self.broker.create_topic(partitions=2),
            self.broker.create_topic(),
        )
        self._documents, self._sent = documents(), 0.0
        self._trackers = {
            name: MotifTracker(sensor=name, cycles=True, **SETTINGS) for name in self._documents
        }
        self._due = {stream.events: [], self.cycles: []}

    def flags(self, port=None):
        url = f"kafka://127.0.0.1:{port or self.broker.port}"
        ends = f"--cycles={url}/{self.cycles}", f"--control={url}/{self.control}"
        return [*ends, *(f"--{name}" for name in SETTINGS)]

    def send(self, share):
        records = []
        for name, own in self._documents.items():
            part = own[int(self._sent * len(own)) : int(share * len(own))]
            records += [(name.encode(), value) for value in part]
            for block in decode_records((value, None, None) for value in part)[0]:
                self._note(name, self._trackers[name].push(block))
        self.broker.send(self.stream.samples, records)
        self._sent = share

    def command(self, command):
        words = [command.action, command.sensor, f"--id={command.id}"]
        assert main(["control", self.broker.url(self.control), *words]) == 0
        self._note(command.sensor, self._trackers[command.sensor].command(command))

    def _note(self, sensor, events):
        self._due[self.stream.events] += map(to_json, events)
        self._due[self.cycles] += map(to_json, self._trackers[sensor].take_cycles())

    def check(self):
        """Waits until both topics have all that is due, byte for byte and in order, and no more."""
        for topic, due in self._due.items():

            def arrived(records, due=due):
                self.stream.check_running()
                return len({record.value for record in records}) >= len(due)

            self.broker.read(topic, arrived, 600)
            found = dict.fromkeys(record.value for record in self.broker.read(topic))
            assert _by_sensor(found) == _by_sensor(due)

    def live_through(self, job):
        """`job` has `start`, `await_save`, and two ways to crash and resume."""
        # The command waits behind a backlog, in which the change has yet to be seen.
        self.send(CHANGED)
        self.command(ACCEPT)
        job.start()
        self.check()
        job.await_save()

        self.send(RUNNING)
        job.crash()
        self.check()

        # This crash most likely comes before the command's effect is saved.
        self.send(RESTORED)
        self.command(MUTE)
        self.check()
        job.crash_again()
        job.await_save()

        self.send(1.0)
        self.check()
        self._check_the_story()

    def _check_the_story(self):
        """That the trackers' results, which all were held to, are worth comparing."""
        events, rows = (_by_sensor(due) for due in self._due.values())
        story = {name: [event["type"] for event in own] for name, own in events.items()}
        verdicts = ("changed", "restored", "accepted", "muted")
        assert [type for type in story["worn"] if type in verdicts] == ["changed", "accepted"]
        assert [t for t in story["slow"] if t in verdicts] == ["changed", "restored", "muted"]
        assert "odd" in story["knocked"]
        assert story["idle"].count("unwatched") == 1
        assert [row["number"] for row in rows["fridge"]] == [*range(1, len(rows["fridge"]) + 1)]
        # Of the cycles between the marks, the last two may not have been decided yet.
        assert 0 <= len(fridge()[2]) - len(rows["fridge"]) <= 3


def _by_sensor(values):
    found = defaultdict(list)
    for document in map(json.loads, values):
        found[document["sensor"]].append(document)
    return found
