import errno
import os
import weakref

import numpy as np
import pytest

from motiflet_transforms import MotifletError
from motiflet_transforms.report import sections
from motiflet_transforms.report.clock import Clock
from motiflet_transforms.report.page import Section, check_report_path, write_report
from tests.report.support import LENGTH, NOON, embedded, motif_at, planted, stored_samples


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e8, 1), (0, 1e-60), (-1e70, 1e66)])
def test_a_ripple_survives_any_offset_and_scale_beside_a_spike(path, offset, scale):
    values = planted() * scale + offset
    values[100] = 1e12 * scale
    write_report(path, [Section("pump", values)])
    stored, _, _ = stored_samples(embedded(path))
    np.testing.assert_allclose((stored - offset) / scale, (values - offset) / scale, 1e-6, 1e-5)


def test_series_share_the_budget_and_small_ones_stay_whole(path, monkeypatch):
    monkeypatch.setattr(sections, "PAGE_BUDGET", 40_000)
    long, common, rare = planted(300_000), range(0, 299_000, 60), (1000, 250_000)
    motifs = [motif_at(common), motif_at(rare)]
    write_report(path, [Section("a", long, motifs=motifs)] * 5 + [Section("b", long[:1500])])

    series = [embedded(path, f"series-{number}") for number in range(6)]
    low, high, clips = stored_samples(series[0])
    assert 5 * (2 * len(low) + sum(map(len, clips.values()))) + 1500 <= 41_000
    assert series[5]["step"] == 1
    edges = np.arange(0, len(long), series[0]["step"])
    np.testing.assert_allclose(low, np.minimum.reduceat(long, edges), 1e-6)
    np.testing.assert_allclose(high, np.maximum.reduceat(long, edges), 1e-6)
    for first in (position - LENGTH // 2 for position in rare):
        np.testing.assert_allclose(clips[first], long[first : first + 2 * LENGTH], 1e-6)
    assert series[0]["motifs"][0]["count"] == len(common)


def test_recordings_are_not_all_held_at_once(path, monkeypatch):
    monkeypatch.setattr(sections, "MAX_SERIES", 4)
    made = []

    def load():
        for _ in range(6):
            assert sum(each() is not None for each in made) <= 1
            values = planted()
            made.append(weakref.ref(values))
            yield Section("pump", values)

    write_report(path, load())
    index = embedded(path, "index")
    assert (len(index["series"]), index["leftOut"]) == (4, 2)


def test_the_clock_keeps_its_jumps_in_few_points():
    times = NOON + np.arange(1_000_000) / 100
    times[400_000:] += 3600
    assert Clock.of(times).simplified(1000).indices.tolist() == [0, 399_999, 400_000, 999_999]

    times += np.random.default_rng(0).uniform(0, 0.004, len(times))
    clock = Clock.of(times).simplified(1000)
    assert len(clock) <= 1002
    assert np.abs(np.interp(np.arange(len(times)), clock.indices, clock.times) - times).max() < 0.01


def test_a_failed_write_leaves_the_old_report_and_nothing_else(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_report(path, [], "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(MotifletError, match="No space left"):
        write_report(path, [Section("pump", planted())])
    assert "<title>old</title>" in path.read_text()
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent/r.html", "No such file"), (".", "a folder"), ("gs://bucket/r.html", "local file")],
)
def test_a_path_that_cannot_be_written_is_refused_beforehand(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(MotifletError, match=cause):
        check_report_path(name)
    check_report_path("r.html")
    assert list(tmp_path.iterdir()) == []
