"""No output replaces or adds to a file that is not an output of its kind."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from motiflet_pipelines.cli import main
from motiflet_transforms.cycles.table import Cycles
from motiflet_transforms.errors import UsageError
from motiflet_transforms.formats.dead_letters import DeadLetter, dead_letter_to_json
from motiflet_transforms.formats.outputs import check_output
from motiflet_transforms.report.page import write_report

SAVED = Path(__file__).parents[1] / "pipelines/saved_states"
RECORDINGS = {
    "a.csv": "flow\n4\n6\n5\n",
    "a.tmp": "flow\n4\n6\n5\n",
    "a.html": "<!doctype html><p>Notes</p>",
    "a.jsonl": '{"sensor": "a", "time": 1772366400, "value": 1}\n',
    "connect.jsonl": '{"schema":{"type":"struct"},"payload":{"value":1}}',
    "versioned.jsonl": '{"schema":1,"id":"a","type":"flow","value":1}',
}


@pytest.mark.parametrize(
    "command",
    [
        "analyze --report a.csv b.csv",
        "analyze b.csv --report a.html",
        "analyze b.csv --report link",
        "analyze b.csv --out a.csv",
        "demo --report a.csv",
        "watch b.csv --report a.csv",
        "watch b.csv --state a.csv",
        "watch b.csv --state a",
        "watch b.csv --to a.jsonl",
        "watch b.csv --to connect.jsonl",
        "watch b.csv --to versioned.jsonl",
        "watch b.csv --cycles a.jsonl",
        "watch b.csv --dead-letters a.jsonl",
        "watch b.csv --serve 0 --history a.csv",
    ],
)
def test_a_command_leaves_other_files_as_they_are(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {**RECORDINGS, "b.csv": RECORDINGS["a.csv"]}.items():
        Path(name).write_text(text)
    Path("link").symlink_to("a.csv")
    assert main(command.split()) in (1, 2)
    assert (
        command.split()[-2 if "--report a.csv b" not in command else 1] in capsys.readouterr().err
    )
    assert {name: Path(name).read_text() for name in RECORDINGS} == RECORDINGS


def test_each_kind_may_replace_only_its_own(tmp_path):
    write_report(tmp_path / "report", [])
    (tmp_path / "letters").write_text(dead_letter_to_json(DeadLetter("why")) + "\n")
    pq.write_table(Cycles([]).to_arrow(), tmp_path / "table")
    pq.write_table(pa.table({"id": [1]}), tmp_path / "recording")
    kinds = {
        tmp_path / "report": "report",
        tmp_path / "letters": "dead letters",
        tmp_path / "table": "cycle table",
        SAVED / "version-1.jsonl": "events",
        SAVED / "version-2.jsonl": "events",
        SAVED / "version-1.state": "state",
    }
    for path in *kinds, tmp_path / "recording":
        for kind in {*kinds.values(), "cycles"}:
            if kind == kinds.get(path):
                check_output(path, kind, "--to")
            else:
                with pytest.raises(UsageError, match="left as it is: give --to another path"):
                    check_output(path, kind, "--to")


@pytest.mark.parametrize("left", [b"", b"\0\0\0", b'{"sch', b'{"schema":1,"id":"7\0\0'])
def test_what_a_crash_leaves_of_the_first_line_is_ours(left, tmp_path):
    (tmp_path / "events").write_bytes(left)
    check_output(tmp_path / "events", "events", "--to")
