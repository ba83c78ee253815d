"""Every kind of machine and logger has its cycles counted, in a recording and on a stream."""

import numpy as np
import pytest

import motiflet_transforms as mt
from benchmarks.noise import KINDS
from tests.cycles.logs import (
    EPOCH,
    assert_counted,
    bump,
    in_batch,
    log_of,
    on_change,
    on_stream,
    ramp,
    seconds,
    stroke,
)

both = pytest.mark.parametrize("count", [in_batch, on_stream])


def random():
    return np.random.default_rng(7)


def strokes(count=40, size=90):
    return log_of([stroke(size)] * count)


def switched(on, off, count=45):
    draw = random()
    return [np.repeat([1.0, 0.0], [draw.integers(*on), draw.integers(*off)]) for _ in range(count)]


def with_codes(log, code):
    return log._replace(values=np.where(random().random(len(log.values)) < 0.01, code, log.values))


def with_rests(longest, count=40):
    return [np.r_[stroke(70), np.zeros(rest)] for rest in random().integers(0, longest, count)]


def beats():
    sizes = random().normal(130, 4, 45).astype(int)
    log = log_of([bump(n, 0.4, 0.02) + 0.3 * bump(n, 0.7, 0.06) for n in sizes], 0.01)
    return log.plus(np.sin(np.arange(len(log.values)) / 160))


def total():
    log = log_of([0.2 + stroke(96)] * 30, 0.02)
    return log._replace(values=np.cumsum(log.values))


def motor():
    return [
        part * (3 + 8 * np.exp(-np.arange(len(part)) / 2))
        for part in switched((40, 160), (60, 300))
    ]


def ringing():
    phase = np.arange(120) / 120
    knock = np.exp(-3 * phase) * np.sin(10 * np.pi * phase)
    return [np.r_[knock, np.zeros(rest)] for rest in random().integers(20, 500, 40)]


def uneven(log):
    return log._replace(times=log.times + random().uniform(-0.4, 0.4, len(log.times)))


LOGS = {
    "plain": strokes,
    "four cycles": lambda: strokes(4, 200),
    "ten samples each": lambda: strokes(200, 10),
    "long": lambda: strokes(12, 6_000),
    "noisy": lambda: log_of([stroke(100)] * 60, 0.35),
    "on and off": lambda: log_of([np.repeat([1, 0], [25, 55])] * 30, 0),
    "on and off for uneven times": lambda: log_of(switched((20, 45), (40, 140)), 0.02),
    "sine": lambda: log_of([np.sin(np.arange(24) * np.pi / 12)] * 20, 0.08),
    "sawtooth": lambda: log_of(
        [np.linspace(0, 1, n) for n in random().integers(70, 130, 40)], 0.01
    ),
    "running total": total,
    "motor with an inrush": lambda: log_of(motor(), 0.05),
    "ringing": lambda: log_of(ringing(), 0.02),
    "like steps": lambda: log_of([np.r_[np.tile(stroke(30), 5), np.full(60, -1.5)]] * 30),
    "rests of any length": lambda: log_of(with_rests(700)),
    "wearing to half": lambda: log_of([stroke(int(n)) for n in np.linspace(200, 90, 150)]),
    "wander": beats,
    "hum": lambda: strokes(24, 500).plus(0.7 * np.sin(np.arange(12_000) / 3.1)),
    "error code": lambda: with_codes(strokes().plus(20), -127),
    "overload": lambda: with_codes(strokes(), 9.9e37),
    "missing values": lambda: with_codes(strokes(), np.nan),
    "lost samples": lambda: strokes().only(random().random(3600) > 0.2),
    "uneven polling": lambda: uneven(strokes()),
    "rate that halves": lambda: strokes(100).only(np.r_[:4000, 4000:9000:2]),
    "deadband": lambda: on_change(log_of([40 * ramp(120)] * 30, 0.2), 2),
    "sent on change": lambda: on_change(log_of(switched((280, 320), (650, 750)), 0), 0.5),
}


@both
@pytest.mark.parametrize("kind", LOGS)
def test_each_cycle_has_one_row(kind, count):
    log = LOGS[kind]()
    cycles = count(log)
    assert_counted(cycles, log)
    assert len({cycle.motif_id for cycle in cycles}) == 1


@both
def test_a_stop_is_a_pause_and_has_no_cycles(count):
    log = log_of(
        [np.zeros(4000), *[stroke(80)] * 30, np.zeros(7000), *[stroke(80)] * 30, np.zeros(2000)]
    )
    cycles = count(log)
    assert len(cycles) == 60
    assert [cycle.duration for cycle in cycles] == pytest.approx([80] * 60, abs=3)
    assert [cycle.pause for cycle in cycles] == pytest.approx(
        [None, *[0] * 29, 7000, *[0] * 29], abs=3
    )


@both
def test_no_cycle_spans_an_outage(count):
    log = strokes(60, 100)
    cycles = count(log._replace(times=log.times + 86_400 * (np.arange(6000) >= 3040)))
    assert len(cycles) == 59
    assert max(cycle.duration for cycle in cycles) < 105
    assert max(cycle.pause or 0 for cycle in cycles) == pytest.approx(86_500, abs=5)


@both
@pytest.mark.parametrize("is_second", [np.arange(110) // 40 == 1, random().random(110) < 0.4])
def test_two_programmes_are_two_motifs(is_second, count):
    log = log_of([ramp(132) if each else stroke(100) for each in is_second])
    cycles = count(log)
    assert len(cycles) == pytest.approx(110, abs=1)
    middles = (seconds(cycles) + seconds(cycles, "stop_time")) / 2
    truly = is_second[log.starts.searchsorted(middles).clip(1, 110) - 1]
    assert len({cycle.motif_id for cycle in cycles}) == 2
    assert len({(cycle.motif_id, each) for cycle, each in zip(cycles, truly, strict=True)}) == 2


@both
@pytest.mark.parametrize(
    "bad",
    [
        stroke(100) - 3 * bump(100, 0.45, 0.05),
        stroke(160),
        stroke(62),
        0.4 * stroke(100),
        ramp(100),
    ],
    ids=["dented", "slow", "quick", "weak", "another shape"],
)
def test_an_odd_cycle_is_counted_and_marked(bad, count):
    cycles = count(log_of([*[stroke(100)] * 30, bad, *[stroke(100)] * 15]))
    odd = {cycle.number for cycle in cycles if cycle.odd}
    assert len(cycles) == 46
    assert {31} <= odd <= {30, 31}  # The cycle before it lasts until it starts.


@both
@pytest.mark.parametrize("run", [2, 3])
def test_each_of_a_run_of_failed_strokes_is_an_odd_cycle(run, count):
    failed = np.sin(np.arange(100) / 2) * bump(100, 0.45, 0.22) * 2
    cycles = count(log_of([*[stroke(100)] * 30, *[failed] * run, *[stroke(100)] * 15]))
    assert len(cycles) == 45 + run
    assert [cycle.number for cycle in cycles if cycle.odd] == list(range(31, 31 + run))


@both
def test_the_part_of_a_cycle_at_each_end_is_none(count):
    assert len(count(strokes(30, 100).only(slice(40, -60)))) == 28


@pytest.mark.parametrize("kind", KINDS)
def test_noise_has_no_cycles(kind):
    cycles = mt.find_cycles(KINDS[kind](np.random.default_rng(100), 4000))
    assert cycles == []
    assert "give its `length`" in cycles.notes[0]


@pytest.mark.parametrize("x", [[], [1.0], [1.0, 2.0] * 2, np.ones(3000), np.full(3000, np.nan)])
def test_nothing_at_all_has_none_either(x):
    tracker = mt.MotifTracker(cycles=True)
    tracker.push(x)
    assert mt.find_cycles(x) == tracker.flush() == tracker.take_cycles() == []


def test_a_dead_channel_and_one_of_noise_spoil_nothing():
    x = strokes().values
    cycles = mt.find_cycles(np.c_[np.full(len(x), np.nan), random().normal(size=len(x)), x])
    assert len(cycles) == 40
    row = cycles[5].to_row()
    assert (row["maximum_0"], row["maximum_2"]) == (None, x[row["start"] : row["stop"]].max())


@pytest.mark.parametrize(("scale", "level"), [(1e-9, 0), (1e12, 0), (1, 1e7)])
def test_units_do_not_matter(scale, level):
    x = strokes().values
    starts = [[cycle.start for cycle in mt.find_cycles(y)] for y in (x, x * scale + level)]
    assert starts[0] == starts[1] != []


def test_a_clock_that_is_set_back_joins_no_cycles():
    log = strokes(60, 100)
    cycles = in_batch(log._replace(times=log.times - 3600 * (np.arange(6000) >= 3040)))
    assert len(cycles) == 59
    assert [cycle.duration for cycle in cycles] == pytest.approx([100] * 59, abs=3)
    assert seconds(cycles)[30] < seconds(cycles)[29] > EPOCH
