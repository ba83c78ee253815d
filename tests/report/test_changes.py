"""Changes, spans and candidates on the page."""

from dataclasses import replace

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.batch.following import follow
from motiflet_transforms.formats.recordings import Recording
from motiflet_transforms.monitors.trends import Readings, Trends
from motiflet_transforms.report.collector import Collector
from motiflet_transforms.report.page import Section
from motiflet_transforms.settings import MIN_CHANGE
from tests.machines import LENGTH, run
from tests.report.support import embedded, motif_at, planted, unpack

TRAITS = ["shape", "amplitude", "level", "duration, in samples", "noise"]


@pytest.fixture(scope="module")
def worn():
    return run((110, {}), (100, lambda n: {"level": n / 1000}))[0]


def line(trend, number):
    packed = trend["values"][number]
    return unpack(packed["values"], "<f4") * packed["scale"] + packed["offset"]


@pytest.mark.browser
def test_a_stream_shows_its_change_over_the_baseline_and_each_trait(reader, worn):
    tracker = mt.MotifTracker(LENGTH, sensor="pump", changes=True, threads=1)
    collector = Collector(tracker.settings)
    collector.attach(tracker)
    collector.add_events(tracker.push(worn))
    reader.show(Section("a quiet one", planted(), motifs=[motif_at()]), *collector.sections())
    assert reader.text("h2") == "pump"
    assert reader.text(".change .changed").startswith("changed: level up by 0.0")
    assert reader.texts(".wear > div:not(.over) .hint") == TRAITS
    assert reader.coloured_columns(".over canvas", 1).mean() > 0.6
    assert reader.texts("td:nth-child(2)") == ["▲ emerged", "■ changed"]
    trend = embedded(reader.path, "series-1")["motifs"][0]["trend"]
    level = line(trend, 2)
    assert level[-1] - level[0] == pytest.approx(0.1, abs=0.02)
    assert trend["usual"][2][0] < level[0] < trend["usual"][2][1] < level[-1]
    assert np.median(line(trend, 3)) == pytest.approx(LENGTH, abs=1)


@pytest.mark.browser
def test_an_archive_shows_the_change_with_its_own_motif_and_channel(reader, worn):
    values = np.column_stack([run((210, {}))[0], worn])
    recording = Recording("pump", values, None, None, np.empty(0, int), (), ("load", "<b>flow"))
    found = follow(recording, mt.find_motifs(values, LENGTH, top=1, threads=1), False, MIN_CHANGE)
    reader.show(Section.of("pump", recording, **found._asdict()))
    assert reader.texts(".motif h4") == reader.texts(".change h4") == ["Motif 1"]
    assert " in <b>flow since sample " in reader.text(".change .changed")
    assert reader.texts(".change [aria-pressed=true]") == ["<b>flow"]
    reader.press("load")
    assert reader.texts(".change [aria-pressed=true]") == ["load"]


@pytest.mark.browser
def test_spans_are_marked_to_their_own_ends_and_candidates_are_called_so(reader):
    stretched = replace(motif_at((200, 700)), spans=((200, 270), (700, 736)))
    longer = mt.Motif((1000, 1500), 1.0, 200, 0.5, 0.7, 1.0, tuple(range(200)), significant=False)
    reader.show(Section("pump", planted(), motifs=[stretched, longer]))
    assert reader.texts(".motif h4") == ["Motif 1", "Candidate 2"]
    assert reader.texts(".candidate .doubt") == ["Not significant: chance could explain this set."]
    assert "1 motif · 1 candidate" in reader.text(".facts")
    assert "Motif 1, from sample 200" in reader.hover(262)
    assert "Motif" not in reader.hover(744)
    assert "Candidate 2, from sample 1,000" in reader.hover(1180)


def test_a_trend_stays_small_and_keeps_its_course():
    trends = Trends()
    for first in range(0, 50_000, 10):
        starts = np.arange(first, first + 10)
        trends.add(Readings("a", starts, np.tile(starts[:, None, None], (1, 1, 5)), None), 100)
    trend = trends.of["a"]
    assert len(trend.starts) <= 200
    assert trend.values[:, 0, 0] == pytest.approx(trend.starts)
    assert np.diff(trend.starts).max() < 1500
