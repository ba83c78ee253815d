"""What is recorded, and what the screens are told of it."""

import math
import sqlite3
from contextlib import closing
from dataclasses import replace

import orjson
import pytest

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.live import views
from motiflet_transforms.live.history import History, Limits
from motiflet_transforms.live.recorder import notice_silence, record
from motiflet_transforms.stream.conditions import STATES
from motiflet_transforms.tracking.events import Change
from tests.live.plant import MOTIF, Machine, every_state

ROOMY = Limits()
TIGHT = Limits(cycles_of_a_sensor=50, events_of_a_sensor=5)


class Plant:
    def __init__(self, path=None):
        self.history = History(path and str(path))

    def add(self, results, limits=ROOMY, now=1.0):
        with self.history.transaction() as db:
            record(db, results, now, limits)
            notice_silence(db)
        return self

    def view(self, view, *arguments):
        with self.history.transaction() as db:
            return orjson.loads(orjson.dumps(view(db, *arguments)))

    def first_screen(self, state="", text="", page=0):
        return self.view(views.plant, state, text, page)

    def labels(self, **filters):
        return [each["label"] for each in self.first_screen(**filters)["sensors"]]

    def sensor(self, label="m", channel=None, cycles=10**9):
        return self.view(views.sensor, self.view(views.find, label), channel, cycles, 1000)

    def twins(self):
        return self.view(views.twin_groups, "", 0)


@pytest.fixture
def plant():
    plant = Plant()
    yield plant
    plant.history.close()


def test_sensors_are_ranked_by_state_and_filtered_by_state_and_name(plant):
    machines, results = every_state()
    screen = plant.add(reversed_sensors(results)).first_screen()
    assert [(s["label"], s["state"]) for s in screen["sensors"]] == list(
        zip(machines, STATES, strict=True)
    )
    assert screen["sensors"][0]["why"] == "11% slower since 12:10:00"
    assert "check the logger" in screen["sensors"][3]["why"]
    assert plant.labels(state="odd") == ["press-9"]
    assert plant.labels(text="FAN") == ["fan-3", "fan-2", "fan-1"]
    assert plant.labels(state="odd", text="fan") == plant.labels(text="%") == []


def reversed_sensors(results):
    return sorted(results, key=lambda each: each.sensor)


def test_the_latest_alarm_comes_first_and_a_muted_one_last(plant):
    a, b, c = map(Machine, "abc")
    plant.add(a.healthy(50) + a.slowed() + b.healthy(60) + b.slowed())
    plant.add(c.healthy(70) + c.event("muted") + c.slowed())
    assert plant.labels() == ["b", "a", "c"]


def test_pages_count_in_natural_order(plant):
    plant.add([f"pump-{number}" for number in range(120, 0, -1)])
    assert plant.labels(page=1) == [f"pump-{number}" for number in range(51, 101)]
    assert plant.labels(page=99) == [f"pump-{number}" for number in range(101, 121)]
    assert plant.first_screen()["counts"]["learning"] == 120


@pytest.mark.parametrize("limits", [ROOMY, TIGHT], ids=["all kept", "most dropped"])
def test_a_replay_changes_nothing(plant, limits):
    m = Machine("m")
    results = m.healthy(100) + m.slowed() + m.event("accepted")
    for _ in range(8):
        results += m.knocked() + m.cycles(10, 111)
    before = plant.add(results + m.cycles(60, 111), limits).sensor()
    for result in results:
        plant.add([result], limits)
    assert plant.sensor() == before
    assert before["state"] == "normal"


def test_it_stays_within_its_limits_and_keeps_the_normal_and_the_alarm(plant):
    m = Machine("m")
    plant.add(m.healthy() + m.slowed() + m.event("named", name="Lids"), TIGHT)
    for _ in range(30):
        plant.add(m.cycles(9, 111) + m.knocked(), TIGHT)
    sensor = plant.sensor()
    assert 50 <= len(sensor["trend"]["numbers"]) <= 55
    assert sensor["trend"]["numbers"][-1] == sensor["count"] == 375
    assert {event["type"] for event in sensor["events"]} == {"odd"}
    assert len(sensor["events"]) == 5
    assert sensor["normal"]["numbers"] == [1, 30]
    assert sensor["why"] == "Lids: 11% slower since 12:10:00"


def test_sensors_share_the_room_and_the_longest_silent_one_makes_way(plant):
    limits = Limits(sensors=4, cycles=100)
    for now, name in enumerate("abcde", start=1):
        plant.add(Machine(name).cycles(200), limits, now)
    assert plant.labels() == list("bcde")
    with plant.history.transaction() as db:
        assert db.execute("SELECT count(*) FROM cycles").fetchone()[0] == 100


def test_a_tracker_that_starts_afresh_is_not_taken_for_a_replay(plant):
    plant.add(Machine("m").healthy(200), TIGHT)
    sensor = plant.add(Machine("m", start=2e9).healthy(10), TIGHT).sensor()
    assert sensor["count"] == sensor["latest"]["number"] == 10


def test_the_normal_follows_what_is_accepted(plant):
    def usual(results):
        return pytest.approx(plant.add(results).sensor()["normal"]["traits"]["duration"][1], 0.01)

    m = Machine("m")
    assert usual(m.healthy(10) + m.slowed(40)) == 10
    assert usual(m.event("accepted")) == 11.1
    assert usual(m.slowed(40, 140)) == 11.1
    assert usual(m.event("accepted", reason="also")) == 14
    assert usual(m.cycles(1, 111)) == 11.1
    assert usual(m.cycles(1, 140)) == 14


def test_a_change_opens_on_its_own_channel(plant):
    m = Machine("m", channels=[f"c{number}" for number in range(11)])
    plant.add(m.healthy() + m.cycles(15, gain=1.5) + m.changed(Change("amplitude", 2, 3, 9, 10)))
    changed, healthy = plant.sensor(), plant.sensor(channel=7)
    assert changed["channels"][changed["channel"]] == "c10"
    assert max(changed["latest"]["shape"]) == pytest.approx(3, 0.03)
    assert max(changed["normal"]["shape"]) == pytest.approx(2, 0.03)
    assert max(healthy["latest"]["shape"]) == pytest.approx(2, 0.03)


@pytest.mark.parametrize(("names", "told"), [(("a", "b in c", "c"), "b in c"), ((), "channel 1")])
def test_an_odd_stretch_opens_on_its_own_channel(plant, names, told):
    m, shape = Machine("m", channels="abc"), [0, 0, 5, 6, 0, 0]
    odd = m.healthy() + m.event("odd", reason=f"louder in {told}", length=2, shape=shape)
    sensor = plant.add([*odd[:-1], replace(odd[-1], channels=names)]).sensor()
    assert (sensor["channel"], sensor["alarms"][0]["shapes"]["now"]) == (1, [5, 6])
    assert sensor["why"] == f"louder in {told}, at 2026-03-01 12:10:00"


def test_a_cycle_cut_short_leaves_the_cycle_time_and_a_remedy_names_its_flag(plant):
    m = Machine("m")
    plant.add(m.healthy() + m.cycles(1, 60) + m.event("unwatched", reason="give `k_max`"))
    [line] = plant.first_screen()["sensors"]
    assert (line["pace"], line["why"]) == (pytest.approx(10, 0.01), "give --k-max")


def test_a_long_trend_is_thinned_without_losing_a_programme(plant):
    cycles = Machine("m").cycles(2401)
    plant.add([replace(each, motif_id="ab"[each.number % 2]) for each in cycles])
    numbers = plant.sensor(cycles=2400)["trend"]["numbers"]
    assert 250 < len(numbers) < 350
    assert numbers[0] < 50
    assert {number % 2 for number in numbers} == {1}


def test_no_clock_a_dead_channel_and_no_outline_are_shown(plant):
    dead = dict.fromkeys(("minimum", "maximum", "mean", "area"), (math.nan,))
    for name, fields in {"a": {}, "b": dead, "c": {"outline": ""}}.items():
        plant.add([replace(each, **fields) for each in Machine(name, clock=False).cycles(5)])
        assert plant.sensor(name)["trend"]["xs"] == [0, 100, 200, 300, 400]
        assert plant.sensor(name)["normal"]["traits"]["duration"] == [100] * 3
    assert plant.twins()["size"] == 3


def test_silence_is_judged_by_the_other_sensors_and_not_by_a_command(plant):
    a, b = Machine("a"), Machine("b")
    plant.add(a.healthy() + b.healthy(), now=1)
    plant.add(a.event("muted", command_id="1"), now=5000)
    assert plant.labels(state="stopped") == []
    plant.add(a.cycles(1), now=5000)
    assert plant.labels(state="stopped") == ["b"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"samples": 110}, "10% slower"),
        ({"gain": 0.8}, "% weaker"),
        ({"dent": 1.0}, "out of shape"),
    ],
)
def test_the_one_unlike_its_twins_stands_out(plant, fault, words):
    machines = [Machine(f"m{number}", seed=number) for number in range(6)]
    plant.add([each for m in machines for each in m.healthy()] + Machine("x", "other").healthy())
    plant.add(machines[1].knocked())
    assert plant.twins()["standingOut"] == 0
    twins = plant.add(machines[4].cycles(5, **fault)).twins()
    assert (twins["groups"], twins["standingOut"]) == ([[MOTIF, 6]], 1)
    assert twins["twins"][0]["label"] == "m4"
    assert words in twins["twins"][0]["unlike"]


def test_of_two_twins_neither_stands_out(plant):
    plant.add(Machine("a").cycles(9) + Machine("b").cycles(9, 150))
    assert (plant.twins()["size"], plant.twins()["standingOut"]) == (2, 0)


def test_it_opens_again_as_it_was(tmp_path):
    first = Plant(tmp_path / "h").add(every_state()[1])
    before = first.first_screen(), first.sensor("press-10"), first.twins()
    first.history.close()
    again = Plant(tmp_path / "h")
    assert (again.first_screen(), again.sensor("press-10"), again.twins()) == before
    again.history.close()


def test_a_file_that_is_not_ours_is_refused_and_left_alone(tmp_path):
    (tmp_path / "text").write_text("time,value\n" * 100)
    History(str(tmp_path / "newer")).close()
    for name, change in {"other": "CREATE TABLE t (x)", "newer": "PRAGMA user_version = 9"}.items():
        with closing(sqlite3.connect(tmp_path / name)) as db:
            db.execute(change)
    for name, cause in {"text": "not a database", "other": "another", "newer": "upgrade"}.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(MotifletError, match=cause):
            History(str(tmp_path / name))
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(MotifletError, match="not a file"):
        History(str(tmp_path))
