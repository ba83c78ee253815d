import json
from itertools import pairwise

import numpy as np
import pytest

from motiflet_transforms.clock.blocks import joined
from motiflet_transforms.clock.samples import Samples
from motiflet_transforms.clock.timeline import Timeline
from motiflet_transforms.errors import MotifletError

START = 1772366400.0


def clean(count=3000, rate=100):
    return START + np.arange(count) / rate, np.arange(count, dtype=float)


def restored(timeline):
    state = timeline.state()
    arrays = {name: value.copy() for name, value in state.items() if isinstance(value, np.ndarray)}
    scalars = {name: value for name, value in state.items() if name not in arrays}
    return Timeline.from_state(json.loads(json.dumps(scalars, allow_nan=False)) | arrays)


class Run:
    def __init__(self, times, values, lateness=50, cuts=(), restore=False, clock="unix", **options):
        timeline, parts = Timeline(lateness, **options), []
        for start, stop in pairwise([0, *cuts, len(times)]):
            block = Samples("s", values[start:stop], times=times[start:stop], clock=clock)
            parts.append(timeline.push(block))
            timeline = restored(timeline) if restore else timeline
        parts.append(timeline.flush())
        self.values = np.concatenate([part.values[:, 0] for part in parts]).tolist()
        self.times = np.concatenate([part.times for part in parts])
        self.gaps = np.flatnonzero(np.concatenate([part.gaps for part in parts])).tolist()
        self.counts = {name: count for name, count in timeline.counts.items() if count}
        self.rate = timeline.rate


def test_a_healthy_stream_is_released_at_once():
    timeline = Timeline("5s")
    sizes = [
        len(timeline.push(Samples("s", np.ones(100), time=START + i, rate=100)).values)
        for i in range(8)
    ]
    assert sizes == [0, 0, 0, 0, 0, 600, 100, 100]


@pytest.mark.parametrize("place", [{}, {"index": 0}])
def test_samples_without_a_clock_never_wait(place):
    ordered = Timeline(500).push(Samples("s", [1, None, 3], **place))
    np.testing.assert_array_equal(ordered.values, [[1], [np.nan], [3]])
    assert ordered.times is None


def test_a_hole_holds_samples_until_it_is_filled_or_the_lateness_passes():
    timeline = Timeline(10)

    def push(index, count):
        return timeline.push(Samples("s", np.arange(index, index + count), index=index))

    push(0, 5)
    assert len(push(7, 10).values) == 0
    assert push(5, 2).values[:, 0].tolist() == list(range(5, 17))
    assert len(push(20, 10).values) == 0
    assert push(30, 1).gaps.tolist() == [True] + [False] * 10


@pytest.mark.parametrize("lateness", [50, "0.5s"])
def test_shuffles_within_the_lateness_are_undone(lateness):
    times, values = clean()
    order = np.argsort(values + np.random.default_rng(0).uniform(0, 50, len(values)))
    run = Run(times[order], values[order], lateness)
    assert (run.values, run.gaps, run.rate) == (values.tolist(), [], 100)
    assert set(run.counts) == {"reordered"}


def test_a_block_later_than_the_lateness_is_dropped():
    times, values = clean()
    order = np.r_[0:1000, 1100:1200, 1000:1100, 1200:3000]
    run = Run(times[order], values[order])
    assert (run.gaps, run.counts) == ([1000], {"late": 100, "gaps": 1})


@pytest.mark.parametrize("replay", [(0, 20_000), (0, 7000), (3333, 20_000), (19_990, 20_000)])
def test_a_replay_is_dropped(replay):
    times, values = clean(21_000)
    order = np.r_[0:20_000, slice(*replay), 20_000:21_000]
    run = Run(times[order], values[order])
    assert run.values == values.tolist()
    assert run.counts == {"duplicates": replay[1] - replay[0]}


def test_the_first_of_a_repeated_timestamp_is_kept():
    times, values = clean()
    run = Run(np.insert(times, 501, times[500]), np.insert(values, 501, -1))
    assert (run.values, run.counts) == (values.tolist(), {"duplicates": 1})


@pytest.mark.parametrize("at", [0, 1, 30, 1500, 2999])
@pytest.mark.parametrize("wild", [0.0, 4e9, 1e18, np.nan])
def test_one_wild_timestamp_costs_one_sample(at, wild):
    times, values = clean()
    times[at] = wild
    run = Run(times, values)
    assert run.values == np.delete(values, at).tolist()
    assert (run.counts["wild"], run.rate) == (1, 100)


@pytest.mark.parametrize("shift", [-START, 1e9])
@pytest.mark.parametrize("lateness", [0, 50, 500])
def test_a_block_with_a_wild_timestamp_costs_no_other_sample(shift, lateness):
    times, values = clean(5000)
    times[1000:1100] += shift
    run = Run(times, values, lateness)
    assert [v for v in run.values if not 1000 <= v < 1100] == [*range(1000), *range(1100, 5000)]


@pytest.mark.parametrize("shift", [-0.12, -3.003, -15, -3600, -START, 5, 1e8])
def test_a_clock_that_jumps_is_followed_without_loss(shift):
    times, values = clean(5000)
    times[2000:] += shift
    run = Run(times, values)
    assert (run.values, run.gaps) == (values.tolist(), [2000])
    assert run.counts.get("jumps", 0) == (shift < 0)


@pytest.mark.parametrize("jitter", [0.1, 0.3, 0.45])
def test_jitter_is_no_gap(jitter):
    times, values = clean()
    times += np.random.default_rng(1).uniform(-jitter, jitter, len(times)) / 100
    times[2000:] += 0.05
    run = Run(times, values)
    assert (run.values, run.gaps, run.rate) == (values.tolist(), [2000], 100)


def test_one_missing_sample_is_a_gap_even_if_many_are():
    times, values = clean()
    kept = np.flatnonzero(np.random.default_rng(2).random(len(times)) > 0.2)
    run = Run(times[kept], values[kept])
    assert (run.gaps, run.rate) == ((np.flatnonzero(np.diff(kept) > 1) + 1).tolist(), 100)


@pytest.mark.parametrize(
    ("rate", "digits"),
    [(360, 3), (800, 3), (128, 6), (5000, 6), (1 / 300, 0), (10, 0), (2.5, 0), (2000, 3), (250, 0)],
)
def test_the_rate_is_learned_from_rounded_timestamps(rate, digits):
    stamps = START + np.floor((3 + np.arange(3000)) / rate * 10**digits + 1e-6) / 10**digits
    run = Run(stamps, np.arange(3000.0))
    assert run.rate == pytest.approx(rate, rel=1e-9)
    assert run.values == list(range(3000))
    assert run.counts == ({"spread": 3000} if rate > 10**digits else {})
    assert (np.diff(run.times) > 0).all()


def test_coarse_timestamps_still_show_gaps_and_replays():
    times, values = clean(rate=10)
    order = np.r_[0:1000, 1010:2000, 1500:3000]
    run = Run(np.floor(times)[order], values[order])
    assert (run.gaps, run.counts) == ([1000], {"gaps": 1, "duplicates": 500, "spread": 3490})


def test_times_of_arrival_lose_nothing_and_show_only_long_silences():
    rng = np.random.default_rng(3)
    times = START + np.repeat(np.cumsum(rng.exponential(0.2, 300)), 10).round(3)
    times[700] -= 0.5
    times[2000:] += 600
    run = Run(times, np.zeros(3000), clock="arrival")
    assert (len(run.values), run.counts, run.gaps) == (3000, {"gaps": 1}, [2000])


def test_a_sender_of_bursts_has_no_gaps_and_never_waits():
    timeline = Timeline(500)
    for minute in range(5):
        block = Samples("s", np.ones(100), time=START + 60 * minute, clock="arrival")
        assert timeline.push(block).gaps.tolist() == [False] * 100


def test_a_stated_rate_places_bursts_for_resampling():
    run = Run(np.full(3000, START), np.arange(3000.0), clock="arrival", rate=100, resample=10)
    assert run.values == np.arange(4.5, 3000, 10).tolist()


def test_records_sent_many_times_are_no_coarse_clock():
    times, values = clean(500)
    assert Run(times.repeat(5), values.repeat(5)).values == values.tolist()


def test_blocks_with_a_time_and_no_rate_are_spread_evenly():
    timeline = Timeline(10)
    for second in range(20):
        ordered = timeline.push(Samples("s", np.arange(100), time=START + second))
    assert timeline.rate == 100
    np.testing.assert_allclose(ordered.times - START, 19 + np.arange(100) / 100, atol=1e-6)


def test_times_do_not_depend_on_the_size_of_regular_blocks():
    def times(size):
        timeline = Timeline(20)
        blocks = (
            Samples("s", np.ones(size), time=START + 0.123 + start / 360, rate=360)
            for start in range(0, 3500, size)
        )
        return np.concatenate([timeline.push(block).times for block in blocks]).tolist()

    assert times(1) == times(7) == times(500)


def test_blocks_stamped_a_few_samples_early_or_late_are_joined():
    rng, timeline = np.random.default_rng(5), Timeline(500)
    starts = START + np.arange(60) + rng.uniform(-0.01, 0.01, 60)
    starts[40:] += 0.2
    blocks = [Samples("s", rng.normal(size=1000), time=start, rate=1000) for start in starts]
    parts = []
    for block in blocks + blocks[5:]:
        parts.append(timeline.push(block))
        timeline = restored(timeline)
    values, _, gaps, _ = joined(parts, 1).part(slice(-55_000, None))
    np.testing.assert_array_equal(values[:, 0], np.concatenate([b.values for b in blocks[5:]]))
    assert np.flatnonzero(gaps).tolist() == [35_000]


def test_a_change_of_clock_is_a_gap():
    timeline = Timeline(0)
    timeline.push(Samples("s", np.ones(10)))
    ordered = timeline.push(Samples("s", np.ones(10), time=START, rate=10))
    assert (ordered.gaps.tolist(), ordered.times[0]) == ([True] + [False] * 9, START)
    assert timeline.push(Samples("s", [1.0])).times.tolist() == [START + 1]


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (Samples("s", np.ones((5, 2))), "2 channels"),
        (Samples("s", ["a"]), "real numbers"),
        (Samples("s", [1j]), "real numbers"),
        (Samples("s", np.ones((2, 2, 2))), "shape"),
        (Samples("s", [1], times=[1, 2]), "2 times came with 1"),
        (Samples("s", [1], time=1e18), "Unix seconds"),
        (Samples("s", [1], time=START, rate=7), "keeps one rate"),
        (Samples("s", [1], time=START, rate=0), "not a rate"),
        (Samples("s", [1], index=-1), "index"),
        (Samples("s", [1], time=START, clock="sundial"), "sundial"),
    ],
)
def test_a_refused_block_changes_nothing(block, message):
    timeline = Timeline(50)
    timeline.push(Samples("s", np.ones(30), time=START, rate=100))
    before = timeline.state()
    with pytest.raises(MotifletError, match=message):
        timeline.push(block)
    np.testing.assert_equal(timeline.state(), before)


@pytest.mark.parametrize("options", [{"lateness": "5s"}, {"lateness": 5, "resample": 10}])
def test_a_missing_rate_is_refused_before_anything_changes(options):
    timeline = Timeline(**options)
    with pytest.raises(MotifletError, match="`rate`"):
        timeline.push(Samples("s", [1.0]))
    np.testing.assert_equal(timeline.state(), Timeline(**options).state())


def test_thinning_takes_means_and_invents_nothing_in_a_gap():
    times, values = clean()
    kept = np.r_[0:1000, 1500:2003, 2004:3000]
    run = Run(times[kept], values[kept], resample=10)
    assert run.values[:2] == [4.5, 14.5]
    assert (len(run.values), run.gaps, run.rate) == (250, [100], 10)
    assert run.times[100] == START + 15


def test_irregular_samples_are_interpolated():
    elapsed = np.cumsum(np.random.default_rng(4).uniform(0.2, 1.8, 1000))
    elapsed[600:] += 100
    run = Run(START + elapsed, 2 * elapsed, resample="1s")
    np.testing.assert_allclose(run.values, 2 * (run.times - START), atol=1e-5)
    assert np.flatnonzero(np.diff(run.times) != 1).tolist() == [run.gaps[0] - 1]
    assert len(run.gaps) == 1


def troubled(rng):
    """A stream with several faults of the clock and of delivery at once."""
    times, values = clean(900, rate=rng.choice([1, 100, 360]))
    step = times[1] - times[0]
    values = rng.normal(size=900).round(rng.choice([0, 6]))
    times += rng.choice([0, 0.3]) * rng.uniform(-step, step, 900)
    times = np.floor(times / (8 * step)) * 8 * step if rng.random() < 0.2 else times
    for _ in range(rng.integers(1, 8)):
        at, size = rng.integers(len(times) - 1), rng.choice([1, 3, 20, 150])
        rows, span = np.arange(len(times)), slice(at, at + size)
        match rng.integers(6):
            case 0:
                times[span] += rng.choice([-1e9, 1e9, 40 * step])
            case 1:
                times[at:] += rng.choice([-1e9, 1e6, -size * step, size * step])
            case 2:
                rows = np.delete(rows, span)
            case 3:
                rows = np.insert(rows, rng.integers(len(rows)), rows[span])
            case 4:
                rng.shuffle(rows[span])
            case 5:
                values[span] = np.nan
        times, values = times[rows], values[rows]
    return times, values, step


@pytest.mark.parametrize("seed", range(60))
def test_the_result_is_independent_of_blocks_and_restarts(seed):
    rng = np.random.default_rng(seed)
    times, values, step = troubled(rng)
    options = {
        "lateness": int(rng.choice([0, 5, 60])),
        "resample": rng.choice([None, None, 0.2 / step, 1.3 / step]),
        "clock": rng.choice(["unix"] * 5 + ["arrival"]),
    }
    whole = Run(times, values, **options)
    if options["resample"] is None:
        dropped = sum(whole.counts.get(name, 0) for name in ("late", "duplicates", "wild"))
        assert len(whole.values) + dropped == len(values)
    random_cuts = np.sort(rng.integers(0, len(times), 30))
    for cuts, restore in ((range(1, len(times)), False), (random_cuts, True)):
        np.testing.assert_equal(
            vars(Run(times, values, cuts=cuts, restore=restore, **options)), vars(whole)
        )


@pytest.mark.parametrize("damage", [{"version": 2}, {"held": np.ones(3)}, {"step": "x"}])
def test_a_damaged_state_is_refused(damage):
    timeline = Timeline(5)
    timeline.push(Samples("s", np.ones(9)))
    with pytest.raises(MotifletError, match="damaged"):
        Timeline.from_state(timeline.state() | damage)


def test_a_slow_poll_stamped_in_whole_seconds_has_no_gaps():
    values = np.arange(600.0)
    assert Run(START + np.floor(values * 1.05), values).gaps == []
    lossy = np.delete(values, [10, 15, 50])
    assert Run(START + lossy, lossy).gaps == [10, 14, 48]
