import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms.stream.state import StateFile
from tests.streams import FLAGS, RATE, START, blocks, by_sensor, signals, tracked, wait_until

SERIES = signals(2)


def write_csv(path, series=SERIES, rows=None):
    count = len(next(iter(series.values())))
    table = np.column_stack([START + np.arange(count) / RATE, *series.values()])[:rows]
    np.savetxt(path, table, "%.3f", ",", header=",".join(["time", *series]), comments="")
    return path


@pytest.fixture
def motiflet(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, and returns its status, its output's lines and its notes."""
    monkeypatch.chdir(tmp_path)
    write_csv("plant.csv")

    def run(*arguments):
        status = main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return status, out.splitlines(), err

    return run


def test_a_file_gives_the_trackers_events(motiflet):
    status, lines, notes = motiflet("watch", "plant.csv", "--json", *FLAGS)
    assert status == 0
    assert by_sensor(lines) == by_sensor(tracked(blocks(SERIES)))
    assert f"2 sensors, 8,000 samples, {len(lines)} events" in notes


def test_names_stay_text_in_the_terminal_and_the_clock_is_accounted_for(motiflet, tmp_path):
    path = write_csv(tmp_path / "odd.csv", {"a\x1b[2J\u202eb": SERIES["sensor-0"]})
    rows = path.read_text().splitlines()
    path.write_text("\n".join(rows[:3000] + rows[3100:]))
    status, lines, notes = motiflet("watch", path, "--report", "r.html", *FLAGS)
    assert status == 0
    assert r"a\x1b[2J\u202eb" in lines[0]
    assert "emerged" in lines[0]
    assert "1 gap" in notes
    assert "\x1b" not in notes + "".join(lines)
    assert (tmp_path / "r.html").stat().st_size > 10_000


def test_a_growing_file_is_resumed_and_a_finished_one_raises_nothing(motiflet):
    found = []
    for rows in (1555, 2900, None):
        write_csv("plant.csv", rows=rows)
        found += motiflet("watch", "plant.csv", "--json", "--state", "state", *FLAGS)[1]
    expected = tracked(blocks(SERIES))
    assert by_sensor(found) == by_sensor(expected)
    assert len(found) == len(expected)
    assert motiflet("watch", "plant.csv", "--state", "state", *FLAGS)[:2] == (0, [])


def test_a_file_shorter_than_the_window_raises_its_events_once(motiflet):
    write_csv("plant.csv", rows=900)
    assert motiflet("watch", "plant.csv", "--state", "state", *FLAGS)[1]
    assert motiflet("watch", "plant.csv", "--state", "state", *FLAGS)[:2] == (0, [])


def test_a_torn_line_is_mended_and_replayed_events_are_not_written_twice(motiflet, tmp_path):
    arguments = ["watch", "plant.csv", "--to", "out.jsonl", "--state", "state", "--matches", *FLAGS]
    out, state = tmp_path / "out.jsonl", tmp_path / "state"
    write_csv("plant.csv", rows=1500)
    motiflet(*arguments)
    early = state.read_bytes()
    write_csv("plant.csv")
    motiflet(*arguments)
    whole = out.read_bytes()

    state.write_bytes(early)  # As a crash before the next save leaves them.
    out.write_bytes(whole[:-5000])
    assert motiflet(*arguments)[0] == 0
    assert out.read_bytes() == whole
    assert by_sensor(whole.splitlines()) == by_sensor(tracked(blocks(SERIES), matches=True))


def test_kills_while_reading_a_file_leave_each_event_once(start, tmp_path):
    series, out = signals(2, 40_000), tmp_path / "out.jsonl"
    expected = tracked(blocks(series), matches=True)
    arguments = [write_csv(tmp_path / "long.csv", series), "--state", "state", "--to", out]
    for share in (0.2, 0.5, 0.8):
        watch = start("watch", *arguments, "--matches", *FLAGS)
        count = share * len(expected)
        wait_until(lambda n=count: out.exists() and out.read_text().count("\n") > n)
        watch.kill()
    assert start("watch", *arguments, "--matches", *FLAGS).wait() == 0
    lines = out.read_text().splitlines()
    assert by_sensor(lines) == by_sensor(expected)
    assert len(lines) == len(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:5000] + bytes([data[5000] ^ 1]) + data[5001:], "damaged"),
        (lambda data: b"", "damaged"),
        (["plant.csv", *FLAGS[:-1], 100], "hop 200 (not 100)"),
        (["other.csv", *FLAGS], "while reading the file 'plant.csv'"),
        (["kafka://127.0.0.1:1/t", *FLAGS], "while reading the file 'plant.csv'"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_and_left_alone(motiflet, tmp_path, change, message):
    write_csv("other.csv", {name: -x for name, x in SERIES.items()})
    motiflet("watch", "plant.csv", "--state", "state", *FLAGS)
    state = tmp_path / "state"
    if callable(change):
        state.write_bytes(change(state.read_bytes()))
    before = state.read_bytes()
    arguments = ["plant.csv", *FLAGS] if callable(change) else change
    status, lines, notes = motiflet("watch", *arguments, "--state", "state")
    assert (status, lines, notes.count("\n")) == (1, [], 1)
    assert message in notes
    assert state.read_bytes() == before


def test_a_state_in_use_is_refused(start, tmp_path):
    with StateFile(str(tmp_path / "state")):
        watch = start("watch", write_csv(tmp_path / "plant.csv"), "--state", "state", *FLAGS)
        assert watch.wait() == 1
    assert "in use by another process" in watch.err
    assert not (tmp_path / "state").exists()


def test_known_motifs_raise_nothing_on_the_sensor_of_their_name(motiflet):
    write_csv("plant.csv", rows=1600)
    assert motiflet("analyze", "plant.csv", "--length", 50, "--out", "known")[0] == 0
    write_csv("new.csv", {"sensor-0": SERIES["sensor-0"], "stranger": SERIES["sensor-1"]}, 1600)
    status, lines, notes = motiflet("watch", "new.csv", "--json", "--known", "known", *FLAGS)
    assert status == 0
    assert {json.loads(line)["sensor"] for line in lines} == {"stranger"}
    assert "stranger: no known series" in notes


@pytest.mark.parametrize(
    ("arguments", "message", "expected"),
    [
        (["absent.csv"], "absent.csv", 1),
        (["plant.csv", "--to", "events.csv"], ".jsonl", 2),
        (["plant.csv", "--to", "no/such/folder.jsonl"], "cannot write", 1),
        (["plant.csv", "--state", "plant.csv"], "give each its own", 2),
        (["plant.csv", "--max-sensors", 1], "more than 1 sensor", 1),
        (["plant.csv", "--time-column", "none", "--hop", "2s"], "--rate", 1),
        (["plant.csv", "--stat", "x"], "unknown option", 2),
    ],
)
def test_what_cannot_work_is_one_line(motiflet, arguments, message, expected):
    status, _, notes = motiflet("watch", *FLAGS, *arguments)
    assert status == expected  # 2 is a wrong option, which no restart would mend.
    assert message in notes.splitlines()[-1]


@pytest.mark.parametrize("ending", [signal.SIGINT, "the reader leaves"])
def test_a_pipe_is_followed_live_and_ends_cleanly(tmp_path, ending):
    rows = write_csv(tmp_path / "plant.csv").read_bytes().splitlines(keepends=True)
    command = [sys.executable, "-m", "motiflet_pipelines.cli", "watch", "-", "--matches", *FLAGS]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as watch:
        watch.stdin.write(b"".join(rows[:1100]))
        assert b"emerged" in watch.stdout.readline()
        if ending == signal.SIGINT:
            watch.send_signal(ending)
        else:
            watch.stdout.close()
            watch.stdin.write(b"".join(rows[1100:2000]))
        assert watch.wait(60) == (130 if ending == signal.SIGINT else 141)
        assert b"Error" not in watch.stderr.read()


def test_without_a_beam_option_watch_never_imports_beam(tmp_path):
    arguments = ["watch", str(write_csv(tmp_path / "plant.csv")), *map(str, FLAGS), "--json"]
    arguments += ["--state", str(tmp_path / "state"), "--report", str(tmp_path / "report.html")]
    code = (
        f"import sys; from motiflet_pipelines.cli import main; assert main({arguments}) == 0;"
        "assert 'apache_beam' not in sys.modules"
    )
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert by_sensor(lines) == by_sensor(tracked(blocks(SERIES)))


@pytest.mark.parametrize("option", ["--runner=DirectRunner", "--job_name=a", "--streaming"])
def test_beams_options_for_one_process_are_still_taken(motiflet, option):
    status, lines, _ = motiflet("watch", "plant.csv", "--json", "--state=state", option, *FLAGS)
    assert status == 0
    assert by_sensor(lines) == by_sensor(tracked(blocks(SERIES)))


@pytest.mark.parametrize(
    "mistake",
    [
        "plant.csv --windwo=5",
        "plant.csv --runner=Flonk",
        "plant.csv --to=events.txt",
        "plant.csv --format=avro",
        "plant.csv --release-after=soon",
        "plant.csv --metrics-port=70000",
        "kafka://127.0.0.1",
        "kafka://127.0.0.1:1/t --start=yesterday",
        "kafka://127.0.0.1:1/t --schema-registry=registry:8081",
        "kafka://127.0.0.1:1/t --to=kafka://127.0.0.1:1/u --format=avro",
    ],
)
def test_a_mistyped_option_has_the_status_that_systemd_does_not_restart(motiflet, mistake):
    status, _, notes = motiflet("watch", *mistake.split(), *FLAGS)
    assert (status, notes.count("\n")) == (2, 1), notes
    assert "`" not in notes


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from motiflet_pipelines import cli; [cli._parser(c) for c in cli.COMMANDS];"
        "print({'numpy', 'numba', 'apache_beam', 'rich', 'kafka'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
