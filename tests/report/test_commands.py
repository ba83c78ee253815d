"""Reports as the real commands write them."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from tests.machines import run
from tests.recordings import write_csv
from tests.report.support import HOSTILE_NAMES, LENGTH, NOON, POSITIONS, embedded, planted, unpack
from tests.shared_data import data_path

pytestmark = pytest.mark.browser

STREAM_SIZES = ["--length", LENGTH, "--window", 1500, "--hop", 100]


def report_from(reader, *arguments):
    """Opens the command's report, and returns what it printed."""
    script = "import sys; from motiflet_pipelines.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, *arguments, "--json", "--report", reader.path]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    reader.open()
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_analyze_shows_what_it_printed(reader):
    [result] = report_from(reader, "analyze", data_path("paper/ecg.csv"), "--exact", "--k-max", 8)
    assert result["motifs"]
    assert reader.texts(".motif dl div:first-child dd") == [str(m["k"]) for m in result["motifs"]]
    assert f"Chosen: {result['length']} samples" in reader.text(".lengths")
    assert reader.text(".extents .hint").endswith("exact")
    reader.press("Next occurrence")
    first = result["motifs"][0]["positions"][0]
    assert f"Motif 1, from sample {first:,}" in reader.hover(first + 10)


def test_watch_counts_every_cycle_and_names_its_channels(reader, tmp_path):
    load = run((120, {}), (30, {"amplitude": 1.5}))[0]
    path = write_csv(tmp_path / "press.csv", flow=run((150, {}))[0], load=load)
    report_from(reader, "watch", path, "--channels", "--changes", "--length", 60)
    assert int(reader.text(".motif dd")) == pytest.approx(150, abs=1)
    assert reader.texts(".change [aria-pressed=true]") == ["load"]
    assert "\nflow: " in reader.hover(100)


def test_watch_marks_the_right_samples_of_a_disordered_stream(reader, tmp_path):
    rows = [(NOON + i, value) for i, value in enumerate(planted())]
    rows[300:302] = rows[301], rows[300]
    rows[600:600] = rows[590:600]  # Sent twice, so that a row's number is not its index.
    np.savetxt(tmp_path / "pump.csv", rows, "%.6f", ",", header="time,value", comments="")
    events = report_from(reader, "watch", tmp_path / "pump.csv", *STREAM_SIZES, "--matches")

    named = sorted({each["index"] for event in events for each in event["occurrences"]})
    assert np.diff(named).tolist() == np.diff(POSITIONS).tolist()
    assert unpack(embedded(reader.path)["motifs"][0]["positions"], "<f8").tolist() == named
    assert reader.texts("td:nth-child(2)") == ["▲ emerged"]
    assert "2,000 samples" in reader.text(".facts")
    reader.drag(1150, 1250)
    assert reader.hover(1200).startswith("2026-03-01 12:20:00 · sample 1,200\nvalue: 0\n")


@pytest.mark.parametrize(
    "arguments", [["analyze", "--length", LENGTH], ["watch", *STREAM_SIZES]], ids=lambda a: a[0]
)
def test_hostile_names_in_a_file_reach_the_page_as_text(reader, tmp_path, arguments):
    with (tmp_path / "plant.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(["sensor", "time", "value"])
        for name in [*HOSTILE_NAMES, "\x1b[2J"]:
            table.writerows((name, NOON + i, value) for i, value in enumerate(planted()[:300]))
    report_from(reader, arguments[0], tmp_path / "plant.csv", *arguments[1:])
    assert sorted(reader.texts(".name")) == sorted([*HOSTILE_NAMES, r"\x1b[2J"])
    assert reader.page.evaluate("window.hacked") is None
