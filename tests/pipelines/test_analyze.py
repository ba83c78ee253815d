import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_pipelines.cli import main
from motiflet_pipelines.console import analysis_printer, terminal
from motiflet_transforms.batch import analyzer
from tests.recordings import POSITIONS, rows_of, with_motif, write_csv

SIZES = ("--length", 50, "--k-max", 6)


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and returns its status, output and notes."""
    monkeypatch.chdir(tmp_path)
    write_csv("plant.csv", pump=with_motif(0), fan=with_motif(1))

    def run(*arguments):
        status = main(["analyze", *map(str, arguments)])
        out, err = capsys.readouterr()
        return (
            status,
            list(map(json.loads, out.splitlines())) if "--json" in arguments else out,
            err,
        )

    return run


@pytest.mark.parametrize("exact", [False, True])
def test_json_has_the_library_s_results_for_each_series(analyze, exact):
    flags = ["--length", "0.5s", "--k-max", 6, *["--exact"] * exact]
    status, (pump, fan), _ = analyze("plant.csv", "--json", *flags)
    ef = mt.extent_function(with_motif(0), 50, 6, exact=exact)
    (motif,) = mt.find_motifs(with_motif(0), 50, k_max=6)
    assert (status, fan["series"]) == (0, "fan")
    assert pump == {
        "series": "pump",
        "samples": 2000,
        "length": 50,
        "extent_function": [
            {
                "k": k,
                "extent": found.extent,
                "positions": list(found.positions),
                "exact": found.exact,
                "lower_bound": found.lower_bound,
            }
            for k, found in ef.items()
        ],
        "motifs": [
            {"k": 4, "extent": motif.extent, "positions": POSITIONS, "length": 50}
            | {"spans": list(map(list, motif.spans))}
        ],
    }


def test_a_file_needs_no_options_and_no_beam(analyze):
    code = (
        "import sys; from motiflet_pipelines.cli import main; status = main(sys.argv[1:]); "
        "assert 'apache_beam' not in sys.modules; sys.exit(status)"
    )
    command = [sys.executable, "-c", code, "analyze", "plant.csv", "--out", "results"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "pump (plant.csv): 2,000 samples" in done.stdout
    assert done.stdout.count("learned") == done.stdout.count("1 motif, best first") == 2


def test_max_extent_adds_the_range_motif(analyze):
    _, (pump, _), _ = analyze("plant.csv", "--json", "--max-extent", 1, "--exact", *SIZES)
    assert (pump["range_motif"]["positions"], pump["range_motif"]["exact"]) == (POSITIONS, True)
    assert "No pair lies within" in analyze("plant.csv", "--max-extent", 1e-9, *SIZES)[1]


def test_folders_and_globs_name_each_file_once_and_never_the_results(analyze):
    os.makedirs("logs/old")
    for name in "logs/a[1].csv", "logs/old/b.csv":
        np.savetxt(name, with_motif())
    Path("logs/notes.md").write_text("not a recording")
    for _ in range(2):
        paths = "logs/a[1].csv", "logs", "logs/**/*.csv"
        status, found, _ = analyze(*paths, "--json", "--out", "logs/out", *SIZES, "plant.csv")
        assert (status, [each["series"] for each in found]) == (0, ["a[1]", "b", "pump", "fan"])


@pytest.mark.parametrize("beam", [[], ["--runner=FnApiRunner"]])
def test_bad_recordings_are_reported_and_the_rest_complete(analyze, beam):
    Path("junk.parquet").write_bytes(b"\0junk")
    np.savetxt("short.csv", np.arange(9.0) % 4)
    paths = "junk.parquet", "absent.csv", "short.csv", "plant.csv"
    status, found, notes = analyze(*paths, "--json", *SIZES, *beam)
    assert status == 1
    assert found == analyze("plant.csv", "--json", *SIZES)[1]
    assert all(name in notes for name in paths[:3])
    assert "2 series analysed, 3 failed" in notes


def test_a_rerun_skips_only_the_same_samples_and_settings(analyze):
    first = analyze("plant.csv", "--out", "out", *SIZES)
    again = analyze("plant.csv", "--out", "out", "--threads", 1, *SIZES)
    assert again[1] == first[1]
    assert "2 skipped" in again[2]
    write_csv("plant.csv", pump=with_motif(0), fan=with_motif(2))
    assert "1 series analysed, 1 skipped" in analyze("plant.csv", "--out", "out", *SIZES)[2]
    assert "skipped" not in analyze("plant.csv", "--out", "out", "--exact", *SIZES)[2]
    assert [row["exact"] for row in rows_of(Path("out"))["extent_functions"]] == [True] * 10


def test_more_time_redoes_only_what_was_cut_short(analyze):
    def notes(limit):
        return analyze("plant.csv", "--out", "out", "--exact", "--time-limit", limit, *SIZES)[2]

    assert "stopped before it had proven" in notes(0)
    assert "2 skipped" in notes(0)
    assert "2 series analysed" in notes("5min")
    assert "2 skipped" in notes("1h")


def test_ctrl_c_prints_the_best_so_far_and_stores_nothing(analyze, monkeypatch):
    @contextmanager
    def progress(_):
        stage = [""]

        def update(done, total, text=None):
            stage[0] = text or stage[0]
            if "proving" in stage[0] and total and done > total / 20:
                signal.raise_signal(signal.SIGINT)

        yield update

    monkeypatch.setattr(terminal, "progress", progress)
    flags = "--length", 24, "--k-max", 60, "--exact", "--out", "out"
    status, (pump,), _ = analyze("plant.csv", "--json", *flags)
    last = pump["extent_function"][-1]
    assert (status, last["exact"]) == (130, False)
    assert 0 < last["lower_bound"] < last["extent"]
    assert not list(Path("out").rglob("*.parquet"))


def test_the_reader_s_notes_are_shown_and_gaps_are_respected(analyze):
    lines = Path("plant.csv").read_text().splitlines()
    Path("plant.csv").write_text("\n".join(lines[:726] + lines[731:]))
    _, (pump, _), notes = analyze("plant.csv", "--json", *SIZES)
    assert "pump: 1 gap" in notes
    assert pump["extent_function"][1]["positions"] == [200, 1195, 1695]


def test_hostile_names_stay_text_and_inside_the_folder(analyze, tmp_path):
    names = ["../../x", "/etc/x", "\x1b[2J=1+1", "</script>" + "y" * 150]
    rows = [f"{name},{value}" for name in names for value in with_motif()]
    Path("long.csv").write_text("\n".join(["sensor,value", *rows]))
    status, out, notes = analyze("long.csv", "--out", "a/b/out", "--report", "page.html", *SIZES)
    assert status == 0
    assert "\x1b" not in out + notes
    assert {path.parents[1] for path in tmp_path.rglob("*.parquet")} == {tmp_path / "a/b/out"}
    assert {row["series"] for row in rows_of(Path("a/b/out"))["series"]} == set(names)
    assert "</script>y" not in Path("page.html").read_text()


def test_the_report_has_every_series_and_every_failure(analyze):
    assert analyze("plant.csv", "absent.csv", "--report", "page.html", *SIZES)[0] == 1
    page = Path("page.html").read_text()
    assert all(text in page for text in ('"pump"', '"fan"', "absent.csv: no such file"))


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--k-max", 1], "--k-max must"),
        (["--length", 2], "--length must"),
        (["--max-extent", -1], "--max-extent must"),
        (["--exact", "--time-limit", -1], "--time-limit must"),
        (["--k-max", 2, "--k-min", 9], "--k-min (at most --k-max)"),
        (["--length", "90..40"], "--length runs from 90 down to 40"),
        (["--motifs-only", "--exact"], "--motifs-only skips what --exact"),
        (["--out", "plant.csv"], "--out"),
        (["--report", "plant.csv/page.html"], "--report"),
        (["--exactt"], "--exactt"),
    ],
)
def test_bad_options_are_refused_in_one_line_before_any_work(analyze, flags, named):
    status, out, notes = analyze("plant.csv", *flags)
    assert (out, notes.count("\n")) == ("", 1)
    assert status == 2 or (status == 1 and named in ("--out", "--report", "--exactt"))
    assert named in notes


def forbid_the_extent_function(monkeypatch):
    monkeypatch.setattr(analyzer.Analyzer, "subsequences", None)


def test_motifs_only_gives_the_same_motifs_and_no_extent_function(analyze, monkeypatch):
    whole = analyze("plant.csv", "--json", *SIZES)[1]
    forbid_the_extent_function(monkeypatch)
    status, found, _ = analyze("plant.csv", "--json", "--motifs-only", *SIZES)
    assert (status, found) == (0, [each | {"extent_function": []} for each in whole])
    _, text, _ = analyze("plant.csv", "--motifs-only", "--report", "page.html", *SIZES)
    assert "1 motif" in text
    assert "extent function" not in text


def test_the_motifs_and_a_forecast_come_before_the_extent_function(analyze, monkeypatch, capsys):
    before, found = [], mt.find_motifs(with_motif(), 50, k_max=6)

    def interrupt(*_, **__):
        before.extend(capsys.readouterr())
        raise KeyboardInterrupt

    monkeypatch.setattr(analysis_printer, "_FORECAST_ABOVE", 0)
    monkeypatch.setattr(analyzer.Search, "run", interrupt)
    monkeypatch.setattr(analyzer.Search, "forecast", lambda _: 400.0)
    monkeypatch.setattr(
        analyzer.Analyzer, "with_motifs", lambda _, job, __: replace(job, motifs=found)
    )
    status, out, _ = analyze("plant.csv", *SIZES)
    assert "200, 700, 1200, 1700" in before[0]
    assert "The extent function will take about 6.7 min" in before[1]
    assert (status, out.strip()) == (130, "No extent function: its search was cut short.")
    _, (pump,), _ = analyze("plant.csv", "--json", *SIZES)
    assert (pump["partial"], pump["motifs"][0]["positions"]) == (True, POSITIONS)


def test_a_time_limit_gives_partial_sets_that_more_time_replaces(analyze):
    np.save("walk.npy", np.random.default_rng(0).normal(size=20_000).cumsum())
    flags = "walk.npy", "--out", "out", *SIZES
    status, (cut,), notes = analyze(*flags, "--json", "--time-limit", 0)
    assert (status, cut["partial"], "is partial" in notes) == (0, True, True)
    assert [found["exact"] for found in cut["extent_function"]] == [False] * 5
    _, text, notes = analyze(*flags, "--time-limit", 0)
    assert "(partial)" in text
    assert "1 skipped" in notes
    _, (whole,), _ = analyze(*flags, "--json", "--time-limit", "1h")
    assert "partial" not in whole
    assert "1 skipped" in analyze(*flags)[2]


def test_where_nothing_is_significant_candidates_are_shown_apart(analyze):
    np.savetxt("noise.csv", np.random.default_rng(0).normal(size=2000))
    flags = "noise.csv", "--out", "out", *SIZES
    _, text, _ = analyze(*flags)
    assert "No motif" in text
    assert "NOT significant" in text
    assert analyze(*flags)[1] == text
    _, (noise,), _ = analyze(*flags, "--json")
    assert noise["candidates"]
    (stored,) = rows_of(Path("out"))["series"]
    assert max(each["score"] for each in stored["candidates"]) <= 1
    assert noise["motifs"] == rows_of(Path("out"))["motifs"] == []


def test_a_range_of_lengths_finds_a_short_and_a_long_motif(analyze):
    random = np.random.default_rng(0)
    x = random.normal(0, 0.3, 6000)
    for length, first in (50, 200), (160, 600):
        shape = np.convolve(random.normal(size=length + 4), np.ones(5), "valid")
        for start in range(first, 5800, 1000):
            start += random.integers(150)
            x[start : start + length] += shape
    np.savetxt("two.csv", x)
    _, (found,), _ = analyze("two.csv", "--json", "--length", "40..200")
    short, long = sorted(found["motifs"], key=lambda motif: motif["length"])
    assert (short["k"], long["k"]) == (6, 6)
    assert short["length"] < 90 < long["length"]
    assert found["length"] == found["motifs"][0]["length"]


@pytest.mark.parametrize("beam", [[], ["--runner=FnApiRunner"]])
def test_known_motifs_are_counted_in_other_recordings(analyze, monkeypatch, beam):
    analyze("plant.csv", "--out", "monday", *SIZES)
    forbid_the_extent_function(monkeypatch)
    later = np.r_[with_motif(0)[500:], np.zeros(500)]
    write_csv("later.csv", pump=later, fan=later, spare=later)
    status, found, _ = analyze("later.csv", "--known", "monday", "--json", "--out", "out", *beam)
    assert status == 0
    pump, fan, spare = ([motif["positions"] for motif in each["motifs"]] for each in found)
    assert (pump, fan, sorted(spare)) == ([[200, 700, 1200]], [[]], [[], [200, 700, 1200]])
    _, text, notes = analyze("later.csv", "--known", "monday", "--out", "out", "--report", "r.html")
    assert "2 known motifs" in text
    assert "3 skipped" in notes
    assert analyze("later.csv", "--known", "monday", "--out", "monday")[0] == 2


def test_changes_are_printed_stored_and_reported(analyze):
    cycle = np.sin(np.linspace(0, 2 * np.pi, 50, endpoint=False)) + np.eye(50)[10:14].sum(axis=0)
    x = np.r_[np.tile(cycle, 250), np.tile(1.5 * cycle, 50)]
    write_csv("press.csv", press=x + np.random.default_rng(0).normal(0, 0.03, len(x)))
    flags = "press.csv", "--motifs-only", "--changes", "--out", "out", *SIZES
    _, (press,), _ = analyze(*flags, "--json")
    (changed,) = (event for event in press["events"] if event["type"] == "changed")
    assert "amplitude" in {change["trait"] for change in changed["changes"]}
    assert changed["since"]["index"] == pytest.approx(12_500, abs=200)
    _, text, notes = analyze(*flags, "--report", "page.html")
    assert "press changed" in text
    assert "1 skipped" in notes
    assert analyze(*flags, "--json")[1] == [press]
