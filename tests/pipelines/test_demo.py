import json
import re
import signal
import subprocess
import sys
import urllib.request

import pytest

from motiflet_pipelines.cli import main
from motiflet_pipelines.runners.simulation import (
    BAD_STROKE,
    FAULT_BEGINS,
    FAULTY_SENSOR,
    RATE,
    SECONDS,
    WEAR_BEGINS,
)


def test_the_demo_shows_each_fault_counts_cycles_and_names_its_report(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--json"]) == 0
    out, notes = capsys.readouterr()
    events = [json.loads(line) for line in out.splitlines()]
    emerged, odd = ([e for e in events if e["type"] == type] for type in ("emerged", "odd"))

    assert {event["sensor"] for event in emerged} == {"pump-7", "press-2"}
    assert {event["sensor"] for event in odd} == {FAULTY_SENSOR}
    [stroke] = [event for event in odd if event["index"] < FAULT_BEGINS * RATE]
    assert BAD_STROKE <= stroke["occurrences"][0]["index"] / RATE < BAD_STROKE + 2
    assert [e["sensor"] for e in emerged if e["index"] > FAULT_BEGINS * RATE] == [FAULTY_SENSOR]
    worn = [event["type"] for event in events if event["index"] > WEAR_BEGINS * RATE]
    assert set(worn[:-1]) == {"changed"}
    assert worn[-1] == "restored"
    assert int(re.search(r"pump-7 made (\d+) cycles", notes)[1]) == pytest.approx(SECONDS, rel=0.05)
    assert notes.splitlines()[-1] == f"Report: {tmp_path / 'motiflet-demo.html'}"
    assert (tmp_path / "motiflet-demo.html").exists()


@pytest.mark.slow
def test_the_served_demo_catches_the_bad_stroke_with_no_broker(tmp_path):
    code = "import sys; from motiflet_pipelines.cli import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", code, "demo", "--serve", "0", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as demo:
        try:
            url = next(line.split()[-1] for line in demo.stderr if "live page is at" in line)
            assert url.startswith("http://127.0.0.1:")
            with urllib.request.urlopen(url, timeout=30) as page:
                assert b"<title>" in page.read()
            odd = next(event for event in map(json.loads, demo.stdout) if event["type"] == "odd")
        finally:
            demo.send_signal(signal.SIGINT)
    assert odd["sensor"] == FAULTY_SENSOR
    assert BAD_STROKE <= odd["occurrences"][0]["index"] / RATE < BAD_STROKE + 2
    assert not list(tmp_path.iterdir())
