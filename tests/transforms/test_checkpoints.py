"""What each release left in a runner's checkpoints and savepoints still opens."""

import base64
import json
from pathlib import Path

from motiflet_transforms import Command
from motiflet_transforms.kafka.cluster import Origin
from motiflet_transforms.kafka.positions import Bookmark
from motiflet_transforms.settings import Settings
from motiflet_transforms.stream.trackers import TrackerFactory
from motiflet_transforms.transforms.command_copies import CommandCopy, is_last
from motiflet_transforms.transforms.kafka_restriction import Share
from motiflet_transforms.transforms.stamps import keyed
from motiflet_transforms.transforms.stateful import TrackInState, _Sensor
from tests.streams import SIZES, blocks, signals

# The cells after the first 13 of BLOCKS. Never write it again: add the next version beside it.
SAVED = Path(__file__).parent / "checkpoint-v1.json"
BLOCKS = blocks(signals(1))


class Cell(list):
    """Serves as Beam's bag state, and as its value state."""

    add = list.append

    def write(self, value):
        self[:] = [value]


class Bag(Cell):
    def read(self):
        return list(self)


class Value(Cell):
    def read(self):
        return self[0] if self else None


def push(cells, some_blocks):
    fn, results = TrackInState(TrackerFactory(Settings(**SIZES)), set_timers=False), []
    for block in some_blocks:
        name, data = keyed(block)
        results += _Sensor(fn, name, *cells).push(block, data, int(block.time * 1e6))
    return results


def test_a_sensors_cells_of_version_1_go_on_with_their_motif():
    saved = json.loads(SAVED.read_text())
    head, snapshot, journal = (list(map(base64.b64decode, cell)) for cell in saved["cells"])
    assert snapshot
    assert journal
    events = push([Value(head), Value(snapshot), Bag(journal)], BLOCKS[13:])
    assert [event.type for event in events if event.motif_id == saved["motif_id"]] == ["faded"]
    assert [event.type for event in events].count("emerged") == 1  # Only the second shape.


def test_a_sensors_cells_of_version_2_keep_a_mute_and_a_command_that_waits():
    saved = json.loads(SAVED.with_name("checkpoint-v2.json").read_text())
    head, snapshot, journal, copies = (list(map(base64.b64decode, c)) for c in saved["cells"])
    events = push([Value(head), Value(snapshot), Bag(journal)], BLOCKS[14:])
    own = [(event.type, event.muted) for event in events if event.motif_id == saved["motif_id"]]
    assert own == [("faded", True)]
    assert is_last(CommandCopy.of(Command("loud", "sensor-0", "unmute"), 1, 2), Value(copies))


def test_a_read_position_of_version_1():
    share = Share.from_bytes(b"[1, 1, 3, [[1, 42], [4, 7]], 1772366400000, false]")
    assert share == Share(1, 3, Bookmark({1: 42, 4: 7}), 1772366400000)


def test_a_read_position_of_version_2():
    saved = (
        b'[2, 1, 3, {"offsets": [[1, 42], [4, null]], "epochs": [[1, 5]], "origin": ["c", "t"], '
        b'"since_ms": 99}, 1772366400000, false]'
    )
    bookmark = Bookmark({1: 42, 4: None}, {1: 5}, Origin("c", "t"), 99)
    assert Share.from_bytes(saved) == Share(1, 3, bookmark, 1772366400000)


def test_a_read_position_of_version_3():
    bookmark = b'{"offsets": [[0, %d]], "epochs": [], "origin": null, "since_ms": -2}'
    saved = b"[3, 0, 1, %s, 99, false, %s]" % (bookmark % 42, bookmark % 7)
    assert Share.from_bytes(saved) == Share(0, 1, Bookmark({0: 42}), 99, control=Bookmark({0: 7}))
    assert Share.from_bytes(saved).to_bytes() == saved
