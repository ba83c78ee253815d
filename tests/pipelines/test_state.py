"""The state file: old versions stay readable, and no bytes crash the loader."""

import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motiflet_pipelines.cli import main
from motiflet_transforms import MotifletError
from motiflet_transforms.settings import Settings
from motiflet_transforms.stream import state
from motiflet_transforms.stream.checkpoints import Checkpoints
from motiflet_transforms.stream.sensors import Sensors
from motiflet_transforms.stream.sources import Source
from motiflet_transforms.stream.state import StateFile
from motiflet_transforms.stream.trackers import TrackerFactory
from tests.streams import FLAGS, SIZES

# Each version's state is of the first 1,200 rows of pump.csv, and its events are that run's.
# Never write one again: add the next version beside it.
SAVED = Path(__file__).parent / "saved_states"

JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=8,
)


def restore(path):
    sensors = Sensors(TrackerFactory(Settings(**SIZES)))
    Checkpoints(StateFile(str(path)), Source(), sensors, {}).restore()
    return sensors


@pytest.mark.parametrize("version", range(1, state.VERSION + 1))
def test_a_state_of_each_version_resumes_with_its_motifs(version, tmp_path, capsys):
    path = shutil.copy(SAVED / f"version-{version}.state", tmp_path)
    [emerged] = map(json.loads, (SAVED / f"version-{version}.jsonl").read_text().splitlines())
    assert main(["watch", str(SAVED / "pump.csv"), "--json", "--state", path, *FLAGS]) == 0
    out, notes = capsys.readouterr()
    events = [json.loads(line) for line in out.splitlines()]
    assert "1 sensor, 1,400 samples" in notes
    assert [(e["type"], e["motif_id"]) for e in events] == [("faded", emerged["motif_id"])]


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_state_takes_the_new_options_and_announces_nothing_again(
    version, tmp_path, capsys
):
    path = shutil.copy(SAVED / f"version-{version}.state", tmp_path)
    new = ["--changes", "--odd", "--unwatched", f"--cycles={tmp_path}/rows.jsonl"]
    assert main(["watch", str(SAVED / "pump.csv"), "--json", "--state", path, *FLAGS, *new]) == 0
    types = [json.loads(line)["type"] for line in capsys.readouterr().out.splitlines()]
    assert [type for type in types if type != "odd"] == ["faded"]


def test_a_newer_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(state, "VERSION", state.VERSION + 1)
        StateFile(str(tmp_path / "state")).save({}, [])
    with pytest.raises(MotifletError, match="upgrade"):
        restore(tmp_path / "state")


@given(st.integers(0, 20_000), st.integers(0, 20), st.binary(max_size=20))
def test_any_change_to_the_bytes_is_refused(tmp_path_factory, at, removed, inserted):
    path = tmp_path_factory.getbasetemp() / "changed.state"
    data = (SAVED / "version-1.state").read_bytes()
    changed = data[:at] + inserted + data[at + removed :]
    path.write_bytes(changed)
    if changed == data:
        assert list(restore(path).trackers) == ["pump"]
    else:
        with pytest.raises(MotifletError, match="damaged"):
            restore(path)


@given(JSON, st.lists(st.binary(max_size=30), min_size=1, max_size=2))
def test_nonsense_with_a_right_checksum_is_refused(tmp_path_factory, sensors, trackers):
    path = tmp_path_factory.getbasetemp() / "nonsense.state"
    StateFile(str(path)).save({"sensors": sensors}, trackers)
    with pytest.raises(MotifletError, match="damaged"):
        restore(path)
