"""A Flink savepoint that an earlier release took restores in this one. It needs the git history."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms import Samples
from motiflet_transforms.formats.records import encode_samples
from tests.machines import run
from tests.runners.streams import LENGTH, SIGNALS, due

pytestmark = [pytest.mark.runner, pytest.mark.kafka, pytest.mark.slow]

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1": "18322a2", "0.2": "12c804b"}
FADED = 4500  # Each sensor's first motif has faded by then: only restored state lets it recur.


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    folder = tmp_path / "release"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", RELEASES[request.param]], cwd=folder, check=True)
    (folder / "motiflet_pipelines").symlink_to("pipelines")
    return folder


def install(source, flink, monkeypatch):
    """From now on, the command and the cluster's Python workers run the code in this folder."""
    monkeypatch.setenv("PYTHONPATH", str(source))
    monkeypatch.setenv("PYTHONSAFEPATH", "1")
    where = [sys.executable, "-c", "import motiflet_transforms as mt; print(mt.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(str(source))
    flink.processes["workers"].kill()
    (flink.folder / "workers.log").unlink()
    flink._start_workers()
    flink.processes["workers"].wait_for_log("Started worker pool")


def events_until(stream, kind):
    """Once every sensor has raised one of this kind."""

    def arrived(records):
        events = (json.loads(record.value) for record in records)
        return {event["sensor"] for event in events if event["type"] == kind} == set(SIGNALS)

    return [json.loads(record.value) for record in stream.broker.read(stream.events, arrived, 600)]


def test_a_savepoint_of_a_release_restores_and_takes_the_new_options(
    flink, stream, release, monkeypatch
):
    flags = [*flink.beam_flags, "--parallelism=1", "--checkpointing_interval=2000"]
    install(release, flink, monkeypatch)
    stream.send(FADED)
    with stream.watch(*flags):
        before = events_until(stream, "faded")
        savepoint = flink.stop_with_savepoint()

    install(ROOT, flink, monkeypatch)
    stream.send(7000)
    broker = stream.broker
    cycles, control = broker.create_topic(), broker.url(broker.create_topic())
    flags += [f"--cycles={broker.url(cycles)}", f"--control={control}", "--changes"]
    with stream.watch(*flags, f"--savepoint_path={savepoint}"):
        after = events_until(stream, "recurred")
        press = Samples("press", run((60, {}), length=LENGTH)[0])
        broker.send(stream.samples, [(b"press", encode_samples(press))])
        broker.read(cycles, until=bool)
        assert main(["control", control, "name", "pump-0", "lift"]) == 0
        broker.read(stream.events, lambda got: any(b'"name":"lift"' in e.value for e in got))

    for sensor in SIGNALS:
        (motif,) = {event["motif_id"] for event in before if event["sensor"] == sensor}
        story = [event["type"] for event in after if event["motif_id"] == motif]
        assert story == ["emerged", "faded", "recurred"]
    # Whatever else emerges does so in an unbroken run too.
    later = {(e["sensor"], e["index"], e["type"]) for e in after if e["index"] > FADED}
    of_release = {("pump-3", 5200, "emerged")}  # In 0.2, whose template of this pump is poor.
    assert {event for event in later if event[2] == "emerged"} <= due(7000) | of_release
