import csv
import json
import subprocess
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms.batch.cycles import cuts_of
from tests.machines import run
from tests.recordings import START, write_csv
from tests.report.support import embedded

JAMMED = 41  # The one cycle that takes twice as long.
VALUES, STARTS = run((JAMMED - 1, {}), (1, {"duration": 2.0}), (19, {}))


@pytest.fixture
def cycles(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and returns its status, output and notes."""
    monkeypatch.chdir(tmp_path)
    write_csv("press.csv", force=VALUES)

    def command(*arguments):
        status = main(["cycles", *map(str, arguments)])
        out, err = capsys.readouterr()
        rows = "--json" in arguments
        return status, list(map(json.loads, out.splitlines())) if rows else out, err

    return command


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_summary_says_how_many_how_long_and_which_were_odd(cycles):
    status, text, _ = cycles("press.csv")
    _, rows, _ = cycles("press.csv", "--json")
    odd = [row for row in rows if row["odd"]]
    assert (status, len(rows)) == (0, pytest.approx(60, abs=1))
    assert odd[-1]["start"] == pytest.approx(STARTS[JAMMED - 1], abs=40)
    assert odd[0]["stop"] > STARTS[JAMMED - 1]
    title, _, figures, *_, last = text.strip().splitlines()
    assert f": {len(rows)} cycles in " in title
    assert title.endswith(f", {len(odd)} odd")
    assert float(figures.split()[2]) == pytest.approx(0.6, abs=0.01)
    assert last.split()[0] == str(odd[-1]["number"])


def test_json_csv_and_parquet_hold_the_same_rows(cycles):
    _, rows, _ = cycles("press.csv", "--json", "--out", "t.csv")
    assert "rows" in cycles("press.csv", "--out", "t.parquet")[2]
    table, text = pq.read_table("t.parquet").to_pylist(), read_csv("t.csv")
    assert list(text[0]) == list(table[0]) == [n for n in rows[0] if n not in ("schema", "outline")]
    for row, stored, cells in zip(rows, table, text, strict=True):
        assert row["id"] == stored["id"] == cells["id"]
        assert row["area"] == stored["area"] == float(cells["area"])
        assert row["start_time"][:19] == cells["start_time"][:19]
        assert stored["start_time"].timestamp() == pytest.approx(
            START + row["start"] / 100, abs=0.02
        )


def test_holes_and_error_codes_hide_no_cycle_and_are_counted(cycles):
    lines = write_csv(Path("raw.csv"), force=VALUES).read_text().splitlines()
    lines[700] = lines[700].split(",")[0] + ",65535"
    Path("raw.csv").write_text("\n".join(line for n, line in enumerate(lines) if n % 200 < 196))
    _, rows, notes = cycles("raw.csv", "--json")
    assert len(rows) == len(cycles("press.csv", "--json")[1])
    assert max(row["maximum"] for row in rows) < 4
    assert (" holes" in notes, "1 wild value" in notes, "gap" in notes) == (True, True, False)


def test_a_series_that_fails_partway_leaves_no_rows(cycles, monkeypatch):
    def failing(recording, *arguments):
        yield from islice(cuts_of(recording, *arguments), 25 if recording.name == "a" else None)
        if recording.name == "a":
            raise MemoryError

    monkeypatch.setattr("motiflet_pipelines.runners.cycles._ROWS_AT_ONCE", 10)
    monkeypatch.setattr("motiflet_pipelines.runners.cycles.cuts_of", failing)
    write_csv("two.csv", b=VALUES, a=VALUES)
    status, _, notes = cycles("two.csv", "--out", "t.csv")
    assert (status, "a: out of memory" in notes) == (1, True)
    rows = [(row["sensor"], int(row["number"])) for row in read_csv("t.csv")]
    assert rows == [("b", row["number"]) for row in cycles("press.csv", "--json")[1]]


def test_noise_has_no_cycles_and_is_told_what_to_try(cycles):
    np.savetxt("noise.csv", np.random.default_rng(0).normal(size=3000))
    status, text, notes = cycles("noise.csv", "--out", "t.csv")
    assert (status, read_csv("t.csv")) == (0, [])
    assert "no cycles in 3,000 samples" in text
    assert "--length" in notes


def test_names_stay_text_in_csv_and_on_the_terminal(cycles):
    names = ["=cmd()", "@x", '-1,"a"', "\x1b[2J"]
    with open("long.csv", "w", newline="") as file:
        csv.writer(file).writerows([("sensor", "value"), *((n, v) for n in names for v in VALUES)])
    status, text, notes = cycles("long.csv", "--out", "t.csv")
    assert (status, "\x1b" in text + notes) == (0, False)
    assert {row["sensor"] for row in read_csv("t.csv")} == {"'=cmd()", "'@x", '\'-1,"a"', names[3]}


def test_series_with_other_channels_share_one_table(cycles):
    write_csv("a.csv", load=VALUES, flow=-VALUES)
    write_csv("b.csv", load=VALUES, heat=VALUES + 5)
    assert cycles("a.csv", "b.csv", "--channels", "--out", "t.csv")[0] == 0
    first, *_, last = read_csv("t.csv")
    assert (first["mean_heat"], last["mean_flow"]) == ("", "")
    assert float(last["mean_heat"]) == pytest.approx(float(last["mean_load"]) + 5, abs=0.01)


def test_a_bad_file_fails_alone(cycles):
    Path("junk.parquet").write_bytes(b"\0junk")
    flags = "--out", "t.csv", "--report", "r.html"
    status, _, notes = cycles("junk.parquet", "absent.csv", "press.csv", *flags)
    assert (status, "1 series counted, 2 failed" in notes) == (1, True)
    listed = embedded(Path("r.html"), "index")["series"]
    assert [each["states"] for each in listed] == [["failed"], ["failed"], ["odd"]]
    assert listed[2]["cycles"] == len(read_csv("t.csv"))


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_no_output_replaces_a_recording(cycles, flag):
    before = write_csv(Path("other.csv"), force=VALUES).read_bytes()
    status, text, notes = cycles(flag, "other.csv", "press.csv")
    assert (status > 0, text, notes.count("\n")) == (True, "", 1)
    assert Path("other.csv").read_bytes() == before


def test_a_rerun_replaces_its_own_table_and_does_not_read_it(cycles):
    first = cycles(".", "--out", "t.csv")
    assert cycles(".", "--out", "t.csv") == first
    assert cycles("absent.csv", "--out", "t.csv")[0] == 1
    assert len(read_csv("t.csv")) > 50


def test_a_table_of_another_format_is_refused_before_any_work(cycles):
    status, text, notes = cycles("press.csv", "--out", "t.xlsx")
    assert (status, text, ".csv or .parquet" in notes) == (2, "", True)


def test_the_plant_s_own_counter_gives_the_starts(cycles):
    counter = np.searchsorted(STARTS, np.arange(len(VALUES)), side="right")
    write_csv("counted.csv", force=VALUES, part=counter)
    _, rows, _ = cycles("counted.csv", "--cycle-column", "part", "--json")
    assert len({row["sensor"] for row in rows}) == 1
    assert set(STARTS[1:-2]) <= {row["start"] for row in rows} <= set(STARTS)


def test_known_motifs_lend_their_ids_whatever_the_order_of_the_channels(cycles):
    write_csv("monday.csv", load=VALUES, flow=VALUES**2)
    write_csv("friday.csv", flow=VALUES**2, load=VALUES)
    flags = "--channels", "--length", "60", "--motifs-only", "--top", "1", "--out", "good"
    assert main(["analyze", "monday.csv", *flags]) == 0
    cycles("press.csv")  # Clears what was printed.
    _, rows, _ = cycles("friday.csv", "--channels", "--known", "good", "--json")
    assert len(rows) == pytest.approx(60, abs=1)
    assert {row["motif_id"] for row in rows} == set(pq.read_table("good/motifs")["id"].to_pylist())


@pytest.mark.parametrize(
    ("arguments", "unloaded"),
    [("press.csv", r"beam|\.report|\.batch\.analyzer|\.result_tables"), ("--help", "numba")],
)
def test_it_loads_no_more_than_it_needs(cycles, arguments, unloaded):
    code = (
        "import re, sys; from motiflet_pipelines.cli import main\n"
        "try: assert main(sys.argv[1:]) == 0\n"
        f"finally: assert not re.findall({unloaded!r}, str([*sys.modules]))"
    )
    done = subprocess.run([sys.executable, "-c", code, "cycles", *arguments.split()], check=False)
    assert done.returncode == 0
