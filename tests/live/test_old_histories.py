"""A history that any release wrote opens whole. The files in histories/ are never written again."""

import csv
import shutil
from pathlib import Path

import pytest

from motiflet_transforms.live import journal, views
from motiflet_transforms.live.download import cycles_as_csv
from motiflet_transforms.live.history import note
from motiflet_transforms.live.schema import VERSION
from motiflet_transforms.stream.conditions import STATES
from motiflet_transforms.tracking.commands import Command
from tests.live.plant import every_state
from tests.live.test_history import Plant


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_it_opens_whole_and_goes_on(version, tmp_path):
    """It holds `every_state`, cut to 10 cycles each, with commands for fan-1 and press-10."""
    saved = Path(__file__).parent / "histories" / f"version-{version}.history"
    plant, (machines, results) = Plant(shutil.copy(saved, tmp_path)), every_state()
    plant.add(results)  # A replay.
    states = [(each["label"], each["state"]) for each in plant.first_screen()["sensors"]]
    assert states == list(zip(machines, STATES, strict=True))

    press, fan = plant.sensor("press-10"), plant.sensor("fan-1")
    assert (press["why"], press["count"]) == ("11% slower since 12:10:00", 75)
    assert [each["type"] for each in press["events"]] == ["changed", "emerged"]
    assert press["normal"]["numbers"] == [1, 30]
    assert (fan["muted"], fan["motifs"][0]["name"]) == (True, "Lids")
    assert fan["normal"]["traits"]["duration"][1] == pytest.approx(11.1, 0.01)
    assert [each["label"] for each in plant.twins()["twins"] if each["standsOut"]] == ["press-10"]
    assert plant.view(note, "position") == {"file /e.jsonl": [100, 7]}
    with plant.history.transaction() as db:
        assert journal.to_offer(db, None) == [(1, Command("d", "press-10", "accept"))]

    plant.add(machines["press-10"].cycles(2))
    text = "".join(cycles_as_csv(plant.history, plant.view(views.find, "press-10"), "press-10"))
    assert [int(row["number"]) for row in csv.DictReader(text.splitlines())] == [*range(66, 78)]
    plant.history.close()
