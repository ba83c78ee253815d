"""What `analyze` makes of a machine's cycles: their table, changes and odd stretches."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms.batch import analyzer
from tests.machines import LENGTH, run
from tests.recordings import START, write_csv
from tests.report.support import embedded

SIZES = "--length", LENGTH, "--motifs-only"
WORN, WORN_STARTS = run((150, {}), (50, {"amplitude": 1.5}))
KNOCKED, STARTS = run((70, {}), (1, {"dent": 2.5}), (29, {}))
DENT = STARTS[70] + 37


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and returns its status, output and notes."""
    monkeypatch.chdir(tmp_path)
    write_csv("worn.csv", press=WORN)
    write_csv("knocked.csv", press=KNOCKED)

    def command(*arguments):
        status = main(["analyze", *map(str, arguments)])
        out, err = capsys.readouterr()
        rows = "--json" in arguments
        return status, list(map(json.loads, out.splitlines())) if rows else out, err

    return command


def column(folder, table, name):
    return pq.read_table(f"{folder}/{table}")[name].to_pylist()


def test_the_results_hold_the_cycles_of_their_motifs(analyze):
    _, text, _ = analyze("knocked.csv", "--out", "out", *SIZES)
    starts = column("out", "cycles", "start")
    assert len(starts) == pytest.approx(100, abs=1)
    assert np.diff(starts) == pytest.approx(LENGTH, abs=3)
    assert set(column("out", "cycles", "motif_id")) == {column("out", "motifs", "id")[0]}
    assert f"{len(starts)} cycles in " in text
    _, again, notes = analyze("knocked.csv", "--out", "out", *SIZES)
    assert (again, "1 skipped" in notes) == (text, True)


def test_lost_samples_hide_no_motif(analyze):
    lines = Path("knocked.csv").read_text().splitlines()
    Path("lossy.csv").write_text("\n".join(line for n, line in enumerate(lines) if n % 47 < 44))
    _, (press,), _ = analyze("lossy.csv", "--json", *SIZES)
    assert press["motifs"][0]["k"] == pytest.approx(99, abs=4)


def test_changes_come_from_one_discovery_and_join_its_motifs_and_cycles(analyze, monkeypatch):
    searches, search = [], analyzer.motifs_in
    monkeypatch.setattr(
        analyzer, "motifs_in", lambda *a, **k: searches.append(a) or search(*a, **k)
    )
    monkeypatch.setattr("motiflet_transforms.tracking.tracker.MotifTracker.__init__", None)
    _, (press,), _ = analyze("worn.csv", "--changes", "--json", "--report", "r.html", *SIZES)
    (changed,) = press["events"]
    assert (len(searches), changed["type"]) == (1, "changed")
    assert changed["since"]["index"] == pytest.approx(WORN_STARTS[150], abs=2 * LENGTH)
    assert changed["motif_id"] == press["motifs"][0]["id"]
    own = {row["start"] for row in press["cycles"] if row["motif_id"] == changed["motif_id"]}
    assert len(own) == pytest.approx(200, abs=1)
    assert {each["index"] for each in changed["occurrences"]} <= own
    assert len(embedded(Path("r.html"))["motifs"]) == len(press["motifs"])


def test_a_good_day_is_the_baseline_of_a_day_that_is_bad_throughout(analyze):
    write_csv("good.csv", press=run((150, {}))[0])
    write_csv("bad.csv", press=run((60, {"amplitude": 1.5}), seed=1)[0])
    analyze("good.csv", "--out", "good", *SIZES)
    _, (press,), _ = analyze("bad.csv", "--known", "good", "--changes", "--json")
    (changed,) = press["events"]
    assert changed["motif_id"] == column("good", "motifs", "id")[0]
    assert "amplitude" in {change["trait"] for change in changed["changes"]}


def test_without_cycles_no_change_is_claimed_or_denied(analyze):
    np.savetxt("noise.csv", np.random.default_rng(0).normal(size=3000))
    _, text, _ = analyze("noise.csv", "--changes", *SIZES)
    assert "No cycles, so no change can be told" in text


def test_the_odd_stretch_is_printed_stored_and_drawn(analyze):
    flags = "knocked.csv", "--odd", "--out", "out", *SIZES
    _, (press,), _ = analyze(*flags, "--json")
    first = press["odd"][0]
    assert first["start"] <= DENT < first["stop"] < DENT + 3 * LENGTH
    assert first["significant"]
    stored = pq.read_table("out/odd").to_pylist()[0]
    assert stored["start_time"].timestamp() == pytest.approx(START + first["start"] / 100)
    _, text, notes = analyze(*flags, "--report", "r.html")
    assert (first["description"] in text, "1 skipped" in notes) == (True, True)
    assert analyze(*flags, "--json")[1] == [press]
    assert "Odd stretch 1" in Path("r.html").read_text()


@pytest.mark.parametrize("good", [("--normal", "good.csv"), ("--known", "good", "--odd")])
def test_what_a_good_recording_also_has_is_not_odd(analyze, good):
    def is_odd():
        _, (press,), _ = analyze("knocked.csv", *good, "--json", "--out", "out", *SIZES)
        return any(o["significant"] and o["start"] <= DENT < o["stop"] for o in press["odd"])

    knocks = [(20, {}), (1, {"dent": 2.5})] * 5
    for stages, expected in ([(105, {})], True), (knocks, False):
        write_csv("good.csv", press=run(*stages, seed=1)[0])
        analyze("good.csv", "--out", "good", *SIZES)
        assert is_odd() == expected


def test_a_normal_recording_that_cannot_serve_is_refused(analyze):
    status, text, notes = analyze("knocked.csv", "--normal", "absent.csv", *SIZES)
    assert (status, text, "absent.csv" in notes) == (1, "", True)
    write_csv("others.csv", pump=WORN, fan=WORN)
    status, _, notes = analyze("knocked.csv", "--normal", "others.csv", *SIZES)
    assert (status, "--normal has no series of this name" in notes) == (1, True)


def test_copies_of_a_motif_are_joined_when_they_are_pooled(analyze):
    write_csv("twins.csv", **{f"press {n}": run((40, {}), seed=n)[0][:2300] for n in range(3)})
    write_csv("new.csv", spare=KNOCKED)
    analyze("twins.csv", "--out", "twins", *SIZES)
    assert len(column("twins", "motifs", "id")) >= 3
    _, (spare,), _ = analyze("new.csv", "--known", "twins", "--json")
    (motif,) = spare["motifs"]
    assert motif["k"] == pytest.approx(100, abs=2)


def test_pooled_motifs_of_another_rate_are_left_out(analyze):
    np.savetxt("slow.csv", WORN[:3000])
    np.savetxt("new.csv", KNOCKED)
    analyze("slow.csv", "--rate", 10, "--out", "plant", *SIZES)
    status, _, notes = analyze("new.csv", "--rate", 100, "--known", "plant")
    assert (status, "10 samples a second and this series 100" in notes) == (1, True)
    analyze("knocked.csv", "--out", "plant", *SIZES)
    _, (new,), _ = analyze("new.csv", "--rate", 100, "--known", "plant", "--json")
    assert new["motifs"][0]["k"] == pytest.approx(100, abs=2)


def test_beam_gives_the_same(analyze):
    flags = "worn.csv", "knocked.csv", "--changes", "--odd", "--json", *SIZES
    here = analyze(*flags, "--out", "here")[1]
    assert analyze(*flags, "--out", "beam", "--runner=FnApiRunner")[1] == here
    assert all(each["cycles"] and each["odd"] for each in here)
    for table in "cycles", "odd":
        assert pq.read_table(f"beam/{table}") == pq.read_table(f"here/{table}")
