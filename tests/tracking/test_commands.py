"""An operator's commands: each acts once, is confirmed, and outlives a restart."""

from dataclasses import replace

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.tracking import catalogue, commands
from tests.machines import LENGTH, SIZES, run

START = 1.7e9
FAULT = {"level": 0.5}


def tracker(**settings):
    return mt.MotifTracker(**SIZES | {"changes": True, "threads": 1} | settings)


def restarted(old):
    return mt.MotifTracker.from_bytes(old.to_bytes(), threads=1)


def types(events):
    return [event.type for event in events]


def test_a_command_acts_once_even_after_a_restart():
    one = tracker()
    mute = mt.Command("a", "sensor", "mute")
    [event] = one.command(mute)
    assert (event.type, event.command_id, event.muted) == ("muted", "a", True)
    assert types(one.unmute()) == ["unmuted"]
    one = restarted(one)
    assert one.command(mute) == []
    assert [event.muted for event in one.push(run((30, {}))[0])] == [False]


def test_the_same_calls_give_the_same_ids_and_each_its_own():
    first, second = ([*t.mute(), *t.unmute(), *t.mute()] for t in (tracker(), tracker()))
    assert first == second
    assert len({event.id for event in first}) == 3


def test_events_carry_the_name_until_it_is_removed():
    x, starts = run((110, {}), (30, FAULT), (30, {}))
    one = tracker()
    [emerged] = one.push(x[: starts[100]])
    [named] = one.name(emerged.motif_id[:6], "press <b>")
    assert (named.type, named.motif_id, named.name) == ("named", emerged.motif_id, "press <b>")
    one = restarted(one)
    assert [(e.type, e.name) for e in one.push(x[starts[100] : starts[140]])] == [
        ("changed", "press <b>")
    ]
    one.name("press <b>", "")
    assert [(e.type, e.name) for e in one.push(x[starts[140] :])] == [("restored", None)]


def test_a_named_motif_is_never_forgotten(monkeypatch):
    monkeypatch.setattr(catalogue, "MAX_MOTIFS", 1)
    random = np.random.default_rng(0)
    shapes = [np.convolve(random.normal(size=LENGTH + 3), np.ones(4), "valid") for _ in range(3)]
    first, *others = (np.tile(s, 45) + random.normal(0, 0.05, 45 * LENGTH) for s in shapes)
    last = []
    for name in ("", "first"):
        one = tracker(changes=False)
        one.name(one.push(first)[0].motif_id, name)
        one = restarted(one)
        one.push(np.concatenate(others))
        last.append(next((e.type, e.name) for e in one.push(first) if e.type != "faded"))
    assert last == [("emerged", None), ("recurred", "first")]


@pytest.mark.parametrize("clock", ["times", "rate"])
def test_a_mute_ends_by_the_samples_own_clock_however_they_are_cut(clock):
    x, starts = run((110, {}), (30, FAULT), (30, {}))
    first, told = int(starts[100]), []
    for block in (len(x), 173):
        one = tracker(rate=10)
        one.push(x[:first], time=START if clock == "times" else None)
        events = one.mute("4min")
        for at in range(first, len(x), block):
            one = restarted(one)
            events += one.push(x[at : at + block], START + at / 10 if clock == "times" else None)
        told.append(events)
    assert told[0] == told[1]
    muted, _, unmuted, _ = events
    assert [(event.type, event.muted) for event in events] == [
        ("muted", True),
        ("changed", True),
        ("unmuted", False),
        ("restored", False),
    ]
    assert unmuted.index - muted.index in (2400, 2401)
    assert unmuted.command_id == muted.command_id
    assert (muted.until is not None) == (clock == "times")


def test_a_mute_before_the_first_sample_counts_from_it():
    one = tracker(rate=10)
    one.mute(100)
    events = one.push(run((30, {}))[0], time=START)
    assert [(e.type, e.muted) for e in events] == [("unmuted", False), ("emerged", False)]
    assert events[0].index == 1001


def test_with_no_clock_a_mute_ends_by_the_computers(monkeypatch):
    one = tracker()
    one.push(np.zeros(10))
    one.mute(60)
    assert one.push(np.zeros(10)) == []
    later = commands.time.time() + 61
    monkeypatch.setattr(commands.time, "time", lambda: later)
    assert types(one.push(np.zeros(10))) == ["unmuted"]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"action": "reboot"}, "one of accept, name, mute, unmute"),
        ({"sensor": "other"}, "it is for 'other'"),
        ({"seconds": -1}, "`seconds` must be a number from 0"),
        ({"seconds": float("nan")}, "`seconds` must be a number from 0"),
        ({"action": "accept", "motif_id": "zz"}, "no motif is called 'zz'"),
        ({"action": "name", "name": "x" * 201}, "at most 200 characters"),
        ({"action": "name", "name": "a\nb"}, "one line"),
    ],
)
def test_a_bad_command_is_refused_with_its_reason(fields, reason):
    one = tracker()
    one.push(run((25, {}))[0])
    [event] = one.command(replace(mt.Command("a", "sensor", "mute"), **fields))
    assert (event.type, event.command_id, event.muted) == ("refused", "a", False)
    assert reason in event.reason


def test_an_accepted_condition_is_the_new_normal():
    x, starts = run((110, {}), (100, FAULT), (30, {}))
    one = tracker()
    assert types(one.push(x[: starts[135]])) == ["emerged", "changed"]
    assert types(one.accept()) == ["accepted"]
    one = restarted(one)
    assert one.push(x[starts[135] : starts[210]]) == []
    [event] = one.push(x[starts[210] :])
    assert event.changes[0].now - event.changes[0].baseline == pytest.approx(-0.5, abs=0.05)


def test_two_products_by_turns_raise_nothing_once_the_second_is_accepted_also():
    x, starts = run((110, {}), (30, FAULT), (30, {}), (30, FAULT), (25, {"level": -0.5}))
    one, also = tracker(), mt.Command("a", "sensor", "accept", also=True)
    assert types(one.push(x[: starts[135]])) == ["emerged", "changed"]
    assert [(event.type, event.reason) for event in one.command(also)] == [("accepted", "also")]
    one = restarted(one)
    assert one.push(x[starts[135] : starts[200]]) == []
    assert types(one.push(x[starts[200] :])) == ["changed"]
    assert one.command(also) == []
