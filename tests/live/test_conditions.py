import json
import random

import pytest

from motiflet_transforms.stream.conditions import STATES, Condition
from tests.live.plant import Machine, every_state


def after(results, now=0.0):
    condition = Condition()
    for result in results:
        condition.add(result, now)
    return condition


def test_each_state_is_the_same_however_two_topics_are_interleaved():
    machines, results = every_state()
    shuffler = random.Random(0)
    for name, state in zip(machines, STATES, strict=True):
        own = [each for each in results if each.sensor == name]
        for _ in range(20):
            kinds = [type(each) for each in own]
            shuffler.shuffle(kinds)
            topics = {kind: iter([e for e in own if type(e) is kind]) for kind in set(kinds)}
            condition = after(next(topics[kind]) for kind in kinds)
            assert condition == after(own)
            assert condition.state == state
        assert Condition.from_json(json.loads(json.dumps(condition.to_json()))) == condition


@pytest.mark.parametrize(
    ("type", "motif", "state"),
    [
        ("restored", "a", "normal"),
        ("accepted", "a", "normal"),
        ("accepted", "", "normal"),
        ("accepted", "b", "changed"),
        ("refused", "", "changed"),
        ("muted", "", "changed"),
        ("faded", "a", "changed"),
    ],
)
def test_what_ends_a_change(type, motif, state):
    m = Machine("m", "a")
    assert after(m.healthy() + m.slowed() + m.event(type, motif_id=motif)).state == state


def test_an_odd_cycle_is_forgotten_after_fifty_more():
    m = Machine("m")
    results = m.healthy() + m.knocked() + m.cycles(49)
    assert after(results).state == "odd"
    assert after(results + m.cycles(2)).state == "normal"


def test_an_odd_stretch_with_no_cycles_is_forgotten_after_an_hour():
    m = Machine("m")
    condition = after(m.event("unwatched") + m.event("odd"))
    assert (condition.state, condition.next_change) == ("odd", 3600)
    condition.advance(3600)
    assert condition.state == "unwatched"


def test_a_stop_is_a_stop_even_if_it_was_odd_and_ends_with_the_next_cycle():
    m = Machine("m")
    results = m.healthy() + m.knocked() + m.stopped()
    assert after(results).state == "stopped"
    assert after(results + m.cycles(60)).state == "normal"


def test_a_machine_whose_motif_fades_while_its_cycles_go_on_has_not_stopped():
    m = Machine("m")
    assert after(m.healthy() + m.event("faded")).state == "normal"


@pytest.mark.parametrize(("samples", "patience"), [(100, 600), (36_000, 36_000)])
def test_a_silent_sensor_has_stopped_after_ten_minutes_and_ten_cycles(samples, patience):
    condition = after(Machine("m").cycles(60, samples))
    condition.advance(0.99 * patience)
    assert condition.state == "normal"
    condition.advance(1.01 * patience)
    assert condition.state == "stopped"


def test_a_mute_ends_by_the_sensors_clock_or_by_an_event():
    m = Machine("m")
    results = m.healthy() + m.event("muted", until=m.time(m.index + 250)) + m.cycles(2)
    assert after(results).muted
    assert not after(results + m.event("unmuted")).muted
    assert not after(results + m.cycles(1)).muted


def test_a_tracker_that_starts_afresh_leaves_no_old_alarm():
    old, new = Machine("m"), Machine("m", start=2e9)
    condition = after(old.healthy() + old.slowed() + old.event("muted") + new.healthy(5))
    assert (condition.state, condition.count, condition.muted) == ("learning", 5, False)
