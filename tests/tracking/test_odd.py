import json
from itertools import pairwise

import numpy as np
import pytest

from motiflet_transforms import MotifTracker
from motiflet_transforms.clock.blocks import Ordered
from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.events import event_to_json
from motiflet_transforms.formats.result_folder import KnownMotifs
from motiflet_transforms.monitors.odd.memory import new_memory, restored, saved
from motiflet_transforms.settings import Settings
from motiflet_transforms.tracking.odd import OddWatch
from motiflet_transforms.tracking.state import pack, unpack
from tests.machines import LENGTH, SIZES, run

DENT = (1, {"dent": 1.0})
ODD = Settings(odd=True)
START = 1_700_000_000.0


def block(x, first=0, times=None, gaps=()):
    flags = np.isin(np.arange(first, first + len(x)), gaps)
    return Ordered(np.reshape(x, (len(x), -1)), times, flags)


def told(x, known=(), settings=ODD, names=(), **clock):
    watch = OddWatch("pump", settings, known)
    return watch.push(0, block(x, **clock), names) + watch.flush()


def cycles_of(events, starts):
    middles = [(e.occurrences[0].index + e.occurrences[0].stop) // 2 for e in events]
    return (np.searchsorted(starts, middles, side="right") - 1).tolist()


@pytest.mark.parametrize(
    "fault",
    [{"dent": 0.5}, {"amplitude": 0}, {"amplitude": 1.5}, {"duration": 1.3}, {"noise": 0.2}],
    ids=str,
)
def test_one_bad_cycle_is_told_once_and_soon(fault):
    x, starts = run((100, {}), (1, fault), (300, {}))
    [event] = told(x)
    [span] = event.occurrences
    assert span.index < starts[101]
    assert span.stop > starts[100]
    assert span.stop <= event.index < starts[108]


def test_an_event_shows_the_stretch_and_the_nearest_normal_one():
    x = np.sin(np.arange(6000) / 8) + np.random.default_rng(0).normal(0, 0.02, 6000)
    x[4000:4006] -= 0.5
    tracker = MotifTracker(**SIZES, odd=True, threads=1)
    [event] = [e for e in tracker.push(x, time=START, rate=1) if e.type == "odd"]
    [span], nearest = event.occurrences, event.nearest
    assert (span.index, span.stop, span.time) == (4000, 4006, "2023-11-14T23:20:00Z")
    assert (event.reason, event.length) == ("lower than usual", 6)
    assert event.shape == pytest.approx(x[4000:4006], abs=1e-3)
    assert event.baseline_shape == pytest.approx(x[nearest.index : nearest.stop], abs=1e-3)
    assert event.baseline_shape == pytest.approx(x[4000:4006] + 0.5, abs=0.1)
    assert np.datetime64(nearest.time[:-1], "s").astype(int) == START + nearest.index
    assert json.loads(event_to_json(event))["score"] > 1


def test_a_sensor_with_no_cycle_tells_of_a_spike_and_of_going_flat():
    x = np.random.default_rng(1).normal(size=20_000)
    x[8000] += 15
    x[14_000:14_200] = x[14_000]
    spike, flat = (event.occurrences[0] for event in told(x))
    assert spike.index <= 8000 < spike.stop
    assert 14_000 <= (flat.index + flat.stop) / 2 <= 14_200


@pytest.mark.parametrize("seed", range(3))
def test_blocks_and_restarts_make_no_difference(seed):
    random = np.random.default_rng(seed)
    x, _ = run((60, {}), DENT, (40, {}), (2, {"junk": 1}), (20, {}), (1, {"level": 2}), seed=seed)
    x = np.column_stack([random.normal(size=len(x)), x])
    x[random.random(x.shape) < 0.002] = np.nan
    times, gaps = START + np.arange(len(x)) + 3.0 * (np.arange(len(x)) >= 2000), [2000]
    whole = told(x, times=times, gaps=gaps, names=("a", "b"))
    cuts = np.unique([0, len(x), *random.integers(len(x), size=30), *range(3690, 3720)]).tolist()
    watch, events = OddWatch("pump", ODD), []
    for first, last in pairwise(cuts):
        events += watch.push(first, block(x[first:last], first, times[first:last], gaps), "ab")
        state, watch = pack({"odd": watch.state()}), OddWatch("pump", ODD)
        watch.restore(unpack(state)["odd"])
    assert events + watch.flush() == whole
    assert len(whole) >= 3
    assert whole[-1].reason.endswith(" in b")


@pytest.mark.parametrize(("length", "seed"), [(40, 7), (60, 2), (97, 0)])
def test_a_steady_machine_raises_nothing(length, seed):
    assert told(run((1000, {}), length=length, seed=seed)[0].round(3)) == []


@pytest.mark.parametrize("period", [50.003, 23.7])
def test_an_edge_that_slips_by_a_sample_is_not_odd(period):
    assert told(1.0 * (np.arange(60_000) / period % 1 < 0.3)) == []


@pytest.mark.parametrize("slope", [-1, 0, 1, 2])
def test_gaussian_noise_raises_nothing(slope):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=60_000))
    assert told(np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2))) == []


def test_what_keeps_coming_stops_being_odd():
    x, starts = run((100, {}), *[DENT, (30, {})] * 10)
    assert cycles_of(told(x), starts) in ([100], [100, 131])
    x, starts = run((100, {}), (300, {"noise": 0.3}))
    assert len(told(x)) == 1


@pytest.mark.parametrize("place", [5, 100])
def test_a_knock_does_not_blind_the_sensor(place):
    x, starts = run((place, {}), (2, {"junk": 100}), (298 - place, {}), (1, {"dent": 0.6}), (9, {}))
    assert cycles_of(told(x), starts)[-1] == 300


@pytest.mark.parametrize("share", [0.0005, 0.05])
def test_holes_are_not_odd_and_hide_nothing(share):
    x, starts = run((200, {}), DENT, (50, {}))
    x[np.random.default_rng(0).random(len(x)) < share] = np.nan
    x[5000:5500], x[7000] = np.nan, np.inf
    assert cycles_of(told(x), starts) == [200]


def test_a_gap_and_what_is_ignored_are_not_odd():
    x = np.delete(run((100, {}))[0], range(3000, 3025))
    assert len(told(x)) == 1
    assert told(x, gaps=[3000]) == []
    assert (
        told(x, gaps=[3000], times=START + np.delete(np.arange(len(x) + 25), range(3000, 3025)))
        == []
    )
    assert told(x, settings=Settings(odd=True, ignore=[(2990, 3010)])) == []


def good_day(*stages):
    known = KnownMotifs()
    known.normal = run(*stages, seed=1)[0][:, None]
    return known


def test_a_known_normal_judges_from_the_first_cycles():
    x, starts = run((3, {}), DENT, (20, {}))
    assert told(x) == []
    [event] = told(x, good_day((200, {})))
    assert cycles_of([event], starts) == [3]
    assert len(event.baseline_shape) == event.length
    assert event.nearest is None or event.nearest.stop <= event.index
    assert told(x, good_day((100, {}), DENT, (100, {}))) == []
    with pytest.raises(MotifletError, match="has 1 channel"):
        told(np.column_stack([x, x]), good_day((200, {})))


def test_what_is_accepted_is_not_told_again():
    x, starts = run((100, {}), (1, {"junk": 3}), (30, {}), (1, {"junk": 1}), (30, {}))
    assert len(told(x)) == 2
    watch, cut = OddWatch("pump", ODD), starts[120]
    assert len(watch.push(0, block(x[:cut]))) == 1
    watch.accept()
    assert watch.push(int(cut), block(x[cut:])) == []


def test_it_can_be_turned_on_in_a_saved_tracker():
    x, starts = run((100, {}), DENT, (10, {}))
    tracker = MotifTracker(**SIZES, threads=1)
    tracker.push(x[: 20 * LENGTH])
    tracker = MotifTracker.from_bytes(tracker.to_bytes(), Settings(**SIZES, odd=True), threads=1)
    assert cycles_of([e for e in tracker.push(x[20 * LENGTH :]) if e.type == "odd"], starts) == [
        100
    ]


@pytest.mark.parametrize("channels", [1, 3])
def test_the_state_is_bounded(channels):
    watch = OddWatch("pump", ODD)
    watch.push(0, block(np.random.default_rng(0).normal(size=(50_000, channels))))
    assert len(pack({"odd": watch.state()})) < 220_000


def test_a_state_that_would_write_out_of_bounds_is_refused():
    memory = new_memory(1)
    memory.scales["points"][3] = 1000
    with pytest.raises(ValueError, match="does not fit"):
        restored(saved(memory))
