import shutil
from dataclasses import fields, replace
from datetime import UTC, datetime
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import motiflet_transforms as mt
from motiflet_transforms.batch.analyzer import Analyzer
from motiflet_transforms.batch.settings import AnalysisSettings
from motiflet_transforms.formats.files import LocalFiles
from motiflet_transforms.formats.recordings import ReadOptions
from motiflet_transforms.formats.result_folder import ResultFolder, read_motifs
from motiflet_transforms.formats.result_tables import SCHEMAS, VERSION, VERSION_KEY
from motiflet_transforms.monitors.known import baseline_of
from motiflet_transforms.monitors.odd.results import Discord
from tests.machines import run
from tests.recordings import POSITIONS, RATE, START, rows_of, with_motif, write_csv

# What each version wrote for `with_motif()` at length 50. Never write them again.
VERSION_1 = Path(__file__).with_name("results-v1")
VERSION_2 = Path(__file__).with_name("results-v2")
# Of `KNOCKED`, with --length 60 --k-max 5 --changes --odd.
VERSION_3 = Path(__file__).with_name("results-v3")
KNOCKED = run((40, {}), (1, {"dent": 2.5}), (79, {}), (30, {"amplitude": 1.5}))[0]


def analyze(folder, **settings):
    analyzer = Analyzer(AnalysisSettings(k_max=5, **settings), ReadOptions(), str(folder / "out"))
    (item,) = analyzer.open(str(write_csv(folder / "plant.csv", pump=with_motif())))
    return analyzer.finish(item) if hasattr(item, "recording") else item


def test_an_analysis_is_read_back_whole(tmp_path):
    written = analyze(tmp_path, exact=True, max_extent=1.0)
    assert all([written.length_curve, written.range_motif, written.times])
    assert list(ResultFolder(str(tmp_path / "out"), LocalFiles()).analyses()) == [written]


def test_occurrences_have_their_times(tmp_path):
    analyze(tmp_path, length=50)
    times = {row["position"]: row["time"] for row in rows_of(tmp_path / "out")["occurrences"]}
    assert times == {at: datetime.fromtimestamp(START + at / RATE, UTC) for at in POSITIONS}


def test_motifs_are_rebuilt_and_refused_under_another_distance(tmp_path):
    rate = analyze(tmp_path, length=50).rate
    assert read_motifs(tmp_path / "out", "znorm") == {
        "pump": [replace(motif, rate=rate) for motif in mt.find_motifs(with_motif(), 50, k_max=5)]
    }
    with pytest.raises(mt.MotifletError, match="distance='znorm'"):
        read_motifs(tmp_path / "out", "euclidean")
    with pytest.raises(mt.MotifletError, match="no results"):
        read_motifs(tmp_path / "absent")


@pytest.mark.parametrize("folder", [VERSION_1, VERSION_2])
def test_every_version_is_still_read_whole(folder):
    (analysis,) = ResultFolder(str(folder), LocalFiles()).analyses()
    assert len(analysis.extent_function) >= 4
    assert (len(analysis.times), analysis.candidates, analysis.events) == (4, [], None)
    (motif,) = read_motifs(folder)["pump"]
    assert list(motif.positions) == POSITIONS
    assert motif.spans == tuple((at, at + 50) for at in POSITIONS)
    assert motif.shape == pytest.approx(with_motif()[200:250], abs=0.1)


def test_version_3_is_still_read_whole():
    (analysis,) = ResultFolder(str(VERSION_3), LocalFiles()).analyses()
    motif, (changed,) = analysis.motifs[0], analysis.events
    assert {cycle.motif_id for cycle in analysis.cycles} == {motif.id, changed.motif_id}
    assert len(analysis.cycles) == 150
    assert max(analysis.cycles[0].shape()[0]) == pytest.approx(3, abs=0.2)
    assert analysis.odd[0].start == pytest.approx(2437, abs=10)
    known = read_motifs(VERSION_3)["pump"]
    assert known.normal[:, 0] == pytest.approx(KNOCKED, abs=0.001)
    assert (known[0].rate, bool(baseline_of(known[0]))) == (pytest.approx(RATE), True)


def test_cycles_changes_and_odd_stretches_are_read_back_whole(tmp_path):
    settings = AnalysisSettings(60, motifs_only=True, changes=True, odd=True)
    analyzer = Analyzer(settings, ReadOptions(channels=True), str(tmp_path / "out"))
    (job,) = analyzer.open(str(write_csv(tmp_path / "plant.csv", load=KNOCKED, flow=-KNOCKED)))
    written = analyzer.finish(job)
    assert all([written.cycles, written.events, written.odd, written.motifs[0].baseline])
    assert written.motifs[0].columns == written.cycles[0].channels == ("load", "flow")
    assert list(analyzer.folder.analyses()) == [written]


def test_every_field_of_a_motif_and_a_discord_is_stored():
    for record, table in (mt.Motif, "motifs"), (Discord, "odd"):
        assert {each.name for each in fields(record)} <= {*SCHEMAS[table].names, "significant"}


def test_the_columns_change_only_with_the_version():
    for table, schema in SCHEMAS.items():
        assert pq.read_table(VERSION_1.with_name(f"results-v{VERSION}") / table).schema == schema


def test_stretched_spans_and_baselines_are_stored(tmp_path):
    found = analyze(tmp_path, length=50)
    spans = tuple((at - 1, at + 55) for at in POSITIONS)
    found.motifs[0] = replace(found.motifs[0], spans=spans, baseline=(1.0, 2.0))
    folder = ResultFolder(str(tmp_path / "out"), LocalFiles())
    folder.write(found, "{}", "")
    assert list(folder.analyses()) == [found]
    assert {(r["start"], r["stop"]) for r in rows_of(tmp_path / "out")["occurrences"]} == set(spans)


def test_what_an_earlier_method_found_is_not_reused(tmp_path, monkeypatch):
    analyze(tmp_path, length=50)
    assert analyze(tmp_path, length=50).reused
    monkeypatch.setattr("motiflet_transforms.batch.analyzer._METHOD", 99)
    assert not analyze(tmp_path, length=50).reused


def test_a_newer_version_is_refused_and_left_alone(tmp_path):
    analyze(tmp_path, length=50)
    (path,) = (tmp_path / "out" / "series").iterdir()
    pq.write_table(pq.read_table(path).replace_schema_metadata({VERSION_KEY: "99"}), path)
    newer = path.read_bytes()
    with pytest.raises(mt.MotifletError, match="version 99"):
        read_motifs(tmp_path / "out")
    assert "version 99" in analyze(tmp_path, length=40).reason
    assert path.read_bytes() == newer


@pytest.mark.parametrize("table", SCHEMAS)
def test_a_damaged_table_is_refused_and_a_rerun_mends_it(tmp_path, table):
    analyze(tmp_path, length=50)
    rows = rows_of(tmp_path / "out")
    next((tmp_path / "out" / table).iterdir()).write_bytes(b"PAR1")
    with pytest.raises(mt.MotifletError, match="damaged"):
        read_motifs(tmp_path / "out")
    assert not analyze(tmp_path, length=50).reused
    assert rows_of(tmp_path / "out") == rows


def test_a_write_that_fails_partway_leaves_the_series_unfinished(tmp_path):
    analyze(tmp_path, length=50)
    shutil.rmtree(blocked := tmp_path / "out" / "occurrences")
    blocked.touch()
    assert "cannot write results" in analyze(tmp_path, length=40).reason
    assert not list(tmp_path.glob("out/series/*"))
    assert not list(tmp_path.glob("out/.drafts/*"))
