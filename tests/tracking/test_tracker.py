"""The events of one sensor's stream."""

import numpy as np
import pytest

import motiflet_transforms as mt
from benchmarks.noise import KINDS
from motiflet_transforms.formats.recordings import read_recordings
from motiflet_transforms.tracking import catalogue
from motiflet_transforms.tracking.events import iso_time
from tests import machines
from tests.motifs.test_motifs import SECOND, two_shapes
from tests.search.test_hard_series import COPIES, planted, with_values
from tests.shared_data import data_path
from tests.signals import AWKWARD
from tests.streams import signal

SIZES = {"length": 50, "window": 1000, "hop": 200}
SHAPES = 3 * np.random.default_rng(9).normal(size=(8, 50))


def track(x, **settings):
    tracker = mt.MotifTracker(**SIZES | settings)
    return tracker.push(x) + tracker.flush()


def starts(event):
    return tuple(occurrence.index for occurrence in event.occurrences)


def story(events):
    """Each event's type, with its motif numbered in order of appearance."""
    ids = list(dict.fromkeys(event.motif_id for event in events))
    return [(event.type, ids.index(event.motif_id)) for event in events]


def episodes(*shapes, seed=0):
    """2,000 samples for each shape, in which it repeats irregularly; None is plain noise."""
    rng = np.random.default_rng(seed)
    x, places = rng.normal(size=2000 * len(shapes)), []
    for number, shape in enumerate(shapes):
        for at in () if shape is None else range(2000 * number, 2000 * number + 1850, 190):
            places.append(at + int(rng.integers(70)))
            x[places[-1] : places[-1] + 50] = rng.normal(shape, 0.1)
    return x, places


def cycles(period, count, seed=0):
    rng = np.random.default_rng(seed)
    cycle = np.convolve(np.random.default_rng(period).normal(size=period + 2), np.ones(3), "valid")
    return np.tile(cycle, count) + rng.normal(0, 0.1, period * count)


def test_a_motif_emerges_once_then_fades_and_recurs_and_another_has_its_own_id():
    x, _ = episodes(None, SHAPES[0], None, SHAPES[0], SHAPES[1])
    events = track(x)
    assert story(events) == [
        ("emerged", 0), ("faded", 0), ("recurred", 0), ("emerged", 1), ("faded", 0)
    ]  # fmt: skip
    assert len({event.id for event in events}) == 5
    assert events[0].k == 3
    assert events[0].index - starts(events[0])[-1] <= 50 + 200


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (planted() * 1e-7, [COPIES]),
        (planted() + 1e8, [COPIES]),
        (with_values(100, 1e12), [COPIES]),
        (planted(noise=1e3, amplitude=1e-4), [COPIES]),
        (with_values(100, np.nan), [COPIES]),
        (with_values(slice(720, 730), np.inf), [(200, 1200, 1700)]),
        (with_values(slice(300, 600), 0.1), [COPIES]),
        ((planted() * 100).round().astype(np.int16), [COPIES]),
        ((planted() * 100).round().tolist(), [COPIES]),
        (planted().reshape(2000, 1), [COPIES]),
        (np.zeros(2500), []),
        (np.repeat(np.random.default_rng(0).random(60) < 0.2, 40), []),
        (np.tile(SHAPES[0], 20), [tuple(range(0, 1000, 50))]),
        (two_shapes(), [COPIES, SECOND]),
    ],
)
def test_hard_inputs(x, expected):
    assert sorted(map(starts, track(x, window=2000))) == expected


def test_the_amplitude_floor_and_ignored_stretches():
    assert track(planted() * 0.001, window=2000, min_amplitude=0.01) == []
    (event,) = track(np.r_[planted()[:1000:-1], planted()], window=2000, ignore=[(1720, 1730)])
    assert starts(event) == (1199, 2199, 2699)


def test_no_subsequence_spans_a_gap_in_time():
    tracker, x = mt.MotifTracker("0.5s", "20s", "5s"), planted()
    events = tracker.push(x[:725], time=1e9, rate=100) + tracker.push(
        x[725:], time=1e9 + 60, rate=100
    )
    (event,) = events + tracker.flush()
    assert starts(event) == (200, 1200, 1700)
    assert event.occurrences[0].time == "2001-09-09T01:46:42Z"
    assert event.time == "2001-09-09T01:47:52.740Z"


@pytest.mark.parametrize("size", [1, 7, 500])
def test_the_events_do_not_depend_on_the_blocks(size):
    x = signal(0)
    whole = mt.MotifTracker(**SIZES, matches=True).push(x, time=1.7e9, rate=360)
    tracker = mt.MotifTracker(**SIZES, matches=True)
    pieces = [tracker.push(x[i : i + size], 1.7e9 + i / 360, 360) for i in range(0, len(x), size)]
    assert [event for piece in pieces for event in piece] == whole != []


def test_swapped_and_replayed_blocks_change_nothing():
    x, tracker = signal(0), mt.MotifTracker(**SIZES)
    order = [*range(10), 11, 10, *range(12, 30), *range(20, 40)]
    events = [e for i in order for e in tracker.push(x[100 * i : 100 * i + 100], index=100 * i)]
    assert events == track(x)
    assert tracker.counts["duplicates"] == 1000


@pytest.mark.parametrize("period", [31, 50, 80, 170])
def test_a_cycle_is_one_motif_at_whatever_phase_it_returns(period):
    lull = np.random.default_rng(1).normal(size=2500)
    x = np.r_[
        cycles(period, 4000 // period), lull, cycles(period, 2500 // period, 1)[period // 3 :]
    ]
    assert story(track(x, window=2000)) == [("emerged", 0), ("faded", 0), ("recurred", 0)]


def test_a_fault_at_one_phase_of_a_known_cycle_emerges():
    x = cycles(170, 60)
    for start in range(170 * 40 + 60, len(x), 170):
        x[start : start + 50] += SHAPES[0]
    events = [event for event in track(x, window=3400) if event.type == "emerged"]
    assert len(events) == 2
    assert 170 * 42 < events[1].index < 170 * 45


def test_a_slow_drift_keeps_the_id():
    angles = np.linspace(0, np.pi / 2, 40)
    x, _ = episodes(*(np.cos(a) * SHAPES[0] + np.sin(a) * SHAPES[1] for a in angles))
    assert story(track(x)) == [("emerged", 0)]


def test_each_later_occurrence_is_matched_once():
    x, places = episodes(SHAPES[0], SHAPES[0], None)
    emerged, *matched, _faded = track(x, matches=True)
    assert {(event.type, event.motif_id) for event in matched} == {("matched", emerged.motif_id)}
    found = np.array([start for event in (emerged, *matched) for start in starts(event)])
    assert len(found) == len(places)
    assert np.ptp(found - places) == 0


def test_known_motifs_raise_nothing_and_give_the_length():
    known = mt.find_motifs(episodes(SHAPES[0], SHAPES[1], seed=1)[0], 50)
    assert track(episodes(None, SHAPES[0])[0], length=None, known=known) == []
    events = track(episodes(SHAPES[2])[0], known=known)
    assert story(events) == [("emerged", 0)]
    with pytest.raises(mt.MotifletError, match="known motifs have length 50"):
        track(np.ones(10), length=60, known=known)


def test_the_length_is_learned_from_the_first_window_with_a_signal():
    x = np.r_[np.zeros(2200), cycles(80, 60)]
    tracker = mt.MotifTracker(window=2000, hop=2000)
    assert tracker.push(x[:2100]) == []
    assert tracker.length is None
    assert story(tracker.push(x[2100:])) == [("emerged", 0)]
    assert 40 <= tracker.length <= 250


def test_the_motif_seen_longest_ago_is_forgotten(monkeypatch):
    monkeypatch.setattr(catalogue, "MAX_MOTIFS", 2)
    events = track(episodes(*SHAPES[[0, 1, 2, 1, 0]])[0])
    arrivals = [step for step in story(events) if step[0] != "faded"]
    assert arrivals == [
        ("emerged", 0),
        ("emerged", 1),
        ("emerged", 2),
        ("recurred", 1),
        ("emerged", 3),
    ]


FLUKE = pytest.mark.xfail(strict=True, reason="three like spikes of this seed emerge as a motif")


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[FLUKE] * (kind == "Cauchy")) for kind in KINDS]
)
def test_noise_raises_nothing(kind):
    assert track(KINDS[kind](np.random.default_rng(1), 6000)) == []


@pytest.mark.slow
def test_bursts_of_noise_raise_no_motif_and_no_change():
    x = KINDS["bursty"](np.random.default_rng(14), 101_800)
    events = mt.MotifTracker(50, 2000, 200, changes=True, threads=1).push(x)
    assert events == []


@pytest.mark.slow
def test_a_fluke_that_chance_often_matches_does_not_flap():
    x = KINDS["changing colour"](np.random.default_rng(14), 401_800)
    events = mt.MotifTracker(50, 2000, 200, threads=1).push(x)
    assert events[0].type == "emerged"
    assert sum(event.type == "recurred" for event in events) <= 1


def test_the_slope_rule_does_fire_on_noise():
    assert track(np.random.default_rng(1).normal(size=3000), rule="slope")


def test_each_windows_extent_function_is_the_batch_result_also_after_ten_million_samples():
    rng = np.random.default_rng(3)
    tracker = mt.MotifTracker(**SIZES | {"hop": 1000}, extents=True)
    tracker.push(rng.normal(1e6, 1e5, 3000))
    for _ in range(10):  # Mostly flat, so that ten million samples pass quickly.
        tracker.push(np.r_[rng.normal(1e6, 1e5, 1000), np.zeros(999_000)])
    tracker.take_extent_functions()
    x = rng.normal(size=3000).cumsum()
    tracker.push(x)
    windows = tracker.take_extent_functions()
    assert [window.start for window in windows] == [10_003_000, 10_004_000, 10_005_000]
    for number, window in enumerate(windows):
        assert window.extent_function == mt.extent_function(x[1000 * number :][:1000], 50)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"length": 2}, "length.* from 3 to"),
        ({"window": 60}, "window.* from 100 to"),
        ({"window": 10**9}, "window.* to 10000000"),
        ({"hop": 2000}, "hop.* from 1 to 1000"),
        ({"k_max": 1}, "k_max"),
        ({"k_max": 2, "k_min": 99}, "k_min"),
        ({"threads": 0}, "threads"),
        ({"distance": "taxi"}, "`distance` must be one of"),
        ({"ignore": [5]}, "pairs"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(mt.MotifletError, match=message):
        mt.MotifTracker(**SIZES | settings)


def test_a_block_that_the_sizes_do_not_fit_is_refused_and_changes_nothing():
    tracker = mt.MotifTracker("0.5s", 2000, 500)
    before = tracker.to_bytes()
    with pytest.raises(mt.MotifletError, match="duration"):
        tracker.push(planted())
    assert tracker.to_bytes() == before
    assert starts(tracker.push(planted(), rate=100)[0]) == COPIES


@pytest.mark.filterwarnings("error")
def test_awkward_signals_and_settings_give_valid_events():
    counts = np.array([valid_findings(seed) for seed in range(len(AWKWARD) * 3)])
    assert np.count_nonzero(counts, axis=0).min() >= 8, "too few findings to prove anything"


def valid_findings(seed):
    """How many events and how many motifs there were, each of them checked."""
    rng = np.random.default_rng(seed)
    x = list(AWKWARD.values())[seed % len(AWKWARD)](1500)
    options = {
        "length": int(rng.choice([3, 4, 7, 16, 37, 120, 250])),
        "k_max": int(rng.choice([2, 3, 8, 40])),
        "exclusion": float(rng.choice([0, 0.25, 0.5, 1, 3])),
        "distance": str(rng.choice(["znorm", "znorm", "euclidean", "cosine", "cid"])),
        "rule": str(rng.choice(["chance", "chance", "slope"])),
    }
    radius = int(options["length"] * options["exclusion"])
    events = track(x, window=500, hop=int(rng.choice([130, 500])), matches=True, **options)
    motifs = mt.find_motifs(x, **options)
    for found in [*events, *motifs]:
        assert np.isfinite([found.extent, found.similarity, found.score, *found.shape]).all()
        members = starts(found) if isinstance(found, mt.MotifEvent) else found.positions
        assert (np.diff(members) > radius).all()
        assert isinstance(found, mt.MotifEvent) or found.k >= 2
    return len(events), len(motifs)


HABITS = {
    "speed": lambda n: {"duration": 1 + 0.2 * np.sin(n * n)},
    "wandering speed": lambda n: {"duration": 1 + 0.2 * np.sin(n / 5)},
    "load": lambda n: {"amplitude": 1 + 0.4 * np.sin(n * n)},
    "level": lambda n: {"level": np.sin(n / 4)},
    "noise": {"noise": 0.3},
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_healthy_machine_announces_its_cycle_once(habit):
    assert story(track(machines.run((300, HABITS[habit]))[0], **machines.SIZES)) == [("emerged", 0)]


def test_a_shape_that_no_window_holds_twice_emerges_also_through_a_restart():
    x, cycles = machines.run((330, lambda n: {"dent": 3.0 * (n % 100 == 50)}))
    tracker = mt.MotifTracker(**machines.SIZES)
    events = tracker.push(x[: cycles[200]], time=0.0, rate=100)
    tracker = mt.MotifTracker.from_bytes(tracker.to_bytes())
    events += tracker.push(x[cycles[200] :], time=cycles[200] / 100, rate=100)
    assert story(events) == [("emerged", 0), ("emerged", 1), ("faded", 1)]
    assert np.abs(starts(events[1]) - cycles[[50, 150, 250]]).max() < machines.LENGTH / 2
    assert events[1].occurrences[0].time == iso_time(starts(events[1])[0] / 100)


def test_a_lull_does_not_hide_a_rare_beat():
    """Once normalised, the lull between this record's beats is much like its ectopic beat."""
    import wfdb

    path = str(data_path("mitdb/201.hea"))
    x, labels = read_recordings(path)[0].values[:200_000], wfdb.rdann(path[:-4], "atr")
    ectopic = labels.sample[np.array(labels.symbol) == "V"]
    events = mt.MotifTracker(216, 21_600, 1800).push(x)
    assert any(
        all(((o.index <= ectopic) & (ectopic < o.stop)).any() for o in event.occurrences)
        for event in events
        if event.type == "emerged"
    )


@pytest.mark.parametrize(
    ("record", "label", "first", "last"),
    [
        ("223", "V", 43_000, 50_400),
        pytest.param(
            *("207", "E", 580_000, 601_200),
            marks=pytest.mark.xfail(strict=True, reason="a flutter wave is one of its three beats"),
        ),
    ],
    ids=["in the next cycle's place", "like a weak motif that faded"],
)
def test_a_look_alike_is_not_taken_for_a_known_motif(record, label, first, last):
    import wfdb

    path = str(data_path(f"mitdb/{record}.hea"))[:-4]
    x, labels = wfdb.rdrecord(path, sampto=last).p_signal[:, 0], wfdb.rdann(path, "atr")
    events = mt.MotifTracker(216, 21_600, 1800, threads=1).push(x)
    [new] = [event for event in events if event.type == "emerged" and event.index > first]
    beats = labels.sample[np.array(labels.symbol) == label]
    assert all(np.any((beats >= each.index) & (beats < each.stop)) for each in new.occurrences)
