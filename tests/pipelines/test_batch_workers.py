"""The batch on several worker processes, whose ports are kept in a network namespace."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings
from tests.isolation import isolated, run_isolated
from tests.recordings import rows_of, with_motif, write_csv
from tests.shared_data import data_path
from tests.streams import wait_until

MOTIFLET = Path(sys.executable).with_name("motiflet")
WORKERS = ["--direct_running_mode=multi_processing", "--direct_num_workers=2"]
REFERENCE_SERVER = Path(__file__).parents[2] / "deploy" / "reference-server" / "analyze"


def start_of_mitdb(folder, seconds):
    pytest.importorskip("wfdb")
    folder.mkdir()
    for header in data_path("mitdb").glob("*.hea"):
        (lead,) = read_recordings(header, ReadOptions(columns=("0",)))
        np.save(folder / f"{header.stem}.npy", lead.values[: seconds * 360])
    return folder


@pytest.mark.parametrize("seconds", [30, pytest.param(180, marks=pytest.mark.slow)])
def test_a_batch_killed_halfway_and_rerun_gives_the_rows_of_an_unbroken_run(tmp_path, seconds):
    records = start_of_mitdb(tmp_path / "records", seconds)
    analyze = ["analyze", str(records), "--length=216", "--k-max=6", "--top=1", "--exact", "--out"]
    assert main([*analyze, str(tmp_path / "unbroken")]) == 0
    command = [MOTIFLET, *analyze, tmp_path / "broken", *WORKERS]

    def finished():
        return len(list(tmp_path.glob("broken/series/*.parquet")))

    with isolated() as namespace:
        job = subprocess.Popen(namespace.command(*command), start_new_session=True)
        try:
            wait_until(lambda: finished() >= 11 or job.poll() is not None, 300)
        finally:
            os.killpg(job.pid, signal.SIGKILL)
            job.wait()
    kept = finished()
    assert 11 <= kept < 22

    rerun = run_isolated(command)
    assert rerun.returncode == 0, rerun.stderr
    assert f"{22 - kept} series analysed, {kept} skipped" in rerun.stderr
    rows = rows_of(tmp_path / "broken")
    assert len(rows["series"]) == 22
    assert rows == rows_of(tmp_path / "unbroken")


@pytest.mark.parametrize("workers", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_the_reference_server_s_command_runs_an_exact_batch(tmp_path, workers):
    recording = write_csv(tmp_path / "plant.csv", pump=with_motif())
    path = f"{MOTIFLET.parent}:{os.environ['PATH']}:/usr/sbin"
    env = os.environ | {"CORES": "2", "MEMORY_GB": "1", "WORKERS": workers, "PATH": path}
    command = [REFERENCE_SERVER, recording, "--length=50", "--k-max=5", "--out", tmp_path / "out"]
    done = run_isolated(command, env=env)
    assert done.returncode == 0, done.stderr
    assert [row["exact"] for row in rows_of(tmp_path / "out")["extent_functions"]] == [True] * 4
