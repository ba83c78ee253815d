"""The batch search beside an earlier commit's: the same sets, and how much sooner."""

import argparse
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from .contenders import REPEAT_SECONDS
from .speed import Timing, contend, describe
from .speed_cases import FULL, RECORD, SHORT, Case
from .tables import ROOT, machine, publish, table

COMMIT = "18322a2"
TIME_LIMIT = 900
TURNS = {"short": 3, "long": 1}  # A short case's time can differ by half between processes.


def checked_out(commit: str) -> Path:
    """The commit's package, in a folder that git ignores and that keeps its compile cache."""
    folder = ROOT / ".cache" / f"release-{commit}"
    if not folder.exists():
        command = ["git", "archive", commit, "motiflet_transforms"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def compare(cases: list[Case], turns: int, release: Path) -> list[list[object]]:
    """Each tool runs the cases in one process, `turns` times, and its best time counts."""
    env, rows = {"RELEASE_FOLDER": str(release)}, []
    runs: dict[str, list[list[Timing]]] = {"ours": [], "release": []}
    with tempfile.TemporaryDirectory() as folder:
        for tool in [*runs] * turns:
            runs[tool].append(contend(tool, cases, Path(folder), TIME_LIMIT, env))
    for at, case in enumerate(cases):
        ours, theirs = (min((run[at] for run in each), key=_seconds) for each in runs.values())
        if theirs.finished and ours.extents != theirs.extents:
            sys.exit(f"{case} gives other sets than before")
        memory = len(cases) == 1  # A process keeps some of an earlier case's.
        rows.append([*case.cells(), describe(ours, None, memory), describe(theirs, ours, memory)])
    return rows


def _seconds(timing: Timing) -> float:
    return timing.seconds


def section(size: str, rows: list[list[object]], commit: str, turns: int) -> str:
    rounds = f"{turns} turns" if turns > 1 else "one turn"
    return f"""## {size.title()} series beside the first release

`python -m benchmarks.release --only {size}`, on {machine()}.
The approximate extent function on two threads, in {rounds} for us and for commit {commit}. In a
turn, a case is repeated for {REPEAT_SECONDS} s. The best time counts, and in bold is the release's
over ours. The benchmark fails unless every extent and position is the same, to the bit.

{table(["Series", "Samples", "Length", "k to", "Ours", commit], rows)}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=COMMIT)
    parser.add_argument("--only", choices=TURNS)
    parser.add_argument("--quick", action="store_true", help="two cases, and no docs")
    args = parser.parse_args()
    release = checked_out(args.commit)
    if args.quick:
        return print(section("short", compare(SHORT[:2], 2, release), args.commit, 2))
    batches = {
        "short": [[case for case in FULL if case.samples < RECORD.samples]],
        "long": [[case] for case in (*FULL, RECORD) if case.samples >= RECORD.samples],
    }
    for size in [args.only] if args.only else TURNS:
        rows = [row for cases in batches[size] for row in compare(cases, TURNS[size], release)]
        print(text := section(size, rows, args.commit, TURNS[size]))
        publish("benchmarks/search", f"release-{size}", text)
    return None


if __name__ == "__main__":
    main()
