"""A tracker that is given no sizes, or only some."""

import copy
import logging

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.clock.blocks import Ordered
from motiflet_transforms.tracking import sizing
from motiflet_transforms.tracking.window import Window
from tests.machines import run


def tracker(**settings):
    return mt.MotifTracker(sensor="pump", threads=1, **settings)


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        ({"length": 100}, (100, 4000, 400)),
        ({"length": "1s", "rate": 10}, (10, 1000, 100)),
        ({"length": 100, "window": 100_000}, (100, 100_000, 400)),
        ({"length": 100, "window": 500}, (100, 500, 50)),
        ({"length": 100, "hop": 9000}, (100, 9000, 9000)),
        ({"length": 20_000}, (20_000, 160_000, 16_000)),
    ],
)
def test_missing_sizes_follow_from_the_length(given, sizes):
    one = tracker(**given)
    one.push([0.0])
    assert one.sizes == sizes


@pytest.mark.parametrize("length", [40, 130, pytest.param(900, marks=pytest.mark.slow)])
def test_the_cycle_is_learned_and_said_and_a_dent_is_told(length, caplog):
    x, starts = run((110, {}), (20, {"dent": 3.0}), length=length)
    one = tracker(changes=True)
    with caplog.at_level(logging.INFO):
        events = one.push(x)
    assert one.length == pytest.approx(length, rel=0.15)
    [said] = caplog.messages
    assert said.startswith(
        f"pump learned a length of {one.length} samples; window {40 * one.length:,}"
    )
    assert [event.type for event in events if event.index < starts[110]] == ["emerged"]
    assert "changed" in {event.type for event in events}


def test_a_machine_that_stands_still_at_first_is_learned_when_it_runs():
    one, idle = tracker(), np.random.default_rng(0).normal(0, 0.03, 20_000)
    assert one.push(idle) == []
    assert (one.sizes, one.counts["samples"]) == (None, 20_000)
    assert len(one.to_bytes()) < 200_000
    events = one.push(run((160, {}), length=90)[0])
    assert one.length == pytest.approx(90, rel=0.15)
    assert [event.type for event in events] == ["emerged"]


@pytest.mark.parametrize("length", [3200, pytest.param(9000, marks=pytest.mark.slow)])
def test_a_cycle_too_long_to_gather_is_learned_from_means_and_not_as_its_bumps(length):
    one = tracker()
    one.push(run((21, {}), length=length)[0])
    assert one.length == pytest.approx(length, rel=0.15)


def test_a_shape_that_comes_seldom_is_learned_and_noise_is_only_glanced_at(monkeypatch):
    searched, search = [], sizing.fundamental_length
    monkeypatch.setattr(sizing, "fundamental_length", lambda *a: searched.append(a) or search(*a))
    random = np.random.default_rng(0)
    noise, window = random.normal(size=sizing.MOST_GATHERED), Window(sizing.FIRST_GATHERED, 1)
    x, shape = noise.copy(), 4 * np.sin(np.linspace(0, 3, 120) ** 2)
    for start in 120 * random.choice(130, 14, replace=False):
        x[start : start + 120] += shape

    def learned(values):
        own, learner = copy.deepcopy(window), sizing.Learner(tracker().settings, 1, 1)
        while own.end < len(values):
            block = values[own.end : own.size, None]
            own.fill(Ordered(block, None, np.zeros(len(block), bool)), None)
            length = learner.learn(own)
        return length

    assert (learned(noise), searched) == (None, [])
    assert learned(x) == mt.learn_length(x, threads=1).length


def test_chunks_and_restarts_do_not_change_what_is_learned():
    x = run((60, {}), length=170)[0]
    expected, one, events = tracker().push(x, time=1.7e9, rate=64), tracker(), []
    for at in range(0, len(x), 333):
        one = mt.MotifTracker.from_bytes(one.to_bytes(), threads=1)
        events += one.push(x[at : at + 333], time=1.7e9 + at / 64, rate=64)
    assert events == expected != []


def test_input_that_ends_early_is_learned_from_what_there_is():
    one = tracker()
    assert one.push(run((16, {}), length=50)[0]) == []
    assert [event.type for event in one.flush()] == ["emerged"]
    for values in ([], [1.0, 2.0], np.zeros(3000), np.full(3000, np.nan)):
        one = tracker()
        assert one.push(values) + one.flush() == []
