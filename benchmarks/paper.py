"""The paper's comparisons: approximate beside exact extents, and both beside its competitors."""

import argparse
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import motiflet_transforms as mt
from deploy.local.tools import classpath, java
from motiflet_transforms.formats.recordings import read_recordings
from motiflet_transforms.search.distances import motiflet
from motiflet_transforms.search.results import ExtentFunction
from motiflet_transforms.search.subsequences import prepare

from .peers import peers_python, run, run_peer
from .tables import DATA, ROOT, publish, table

SERIES = {  # Length and largest k.
    "ecg": (125, 20),
    "winding": (60, 20),
    "fnirs": (100, 20),
    "muscle": (300, 10),
    "song": (360, 20),
}
SAMPLES = 10_000
METHODS = ("VALMOD", "Set Finder", "Learning Motifs", "EMMA")
TSMD, JMOTIF = "tsmd==0.1.4", "net.seninp:jmotif-sax:1.1.4"
RADII = 5
RADIUS_PER_EXTENT = 0.9
TIME_LIMIT = 600
HERE = Path(__file__).with_name("competitors")


@dataclass(frozen=True)
class Comparison:
    name: str
    approximate: ExtentFunction
    exact: ExtentFunction
    others: dict[str, dict[int, float]]  # Each method's smallest extent at each size.


def compare(name: str, samples: int, radii: int) -> Comparison:
    length, k_max = SERIES[name]
    x = read_recordings(DATA / "paper" / f"{name}.csv")[-1].values[:samples]
    exact = mt.extent_function(x, length, k_max, exact=True, time_limit=TIME_LIMIT)
    if not all(found.exact for found in exact.values()):
        raise SystemExit(f"{name} was not proven within {TIME_LIMIT} s")
    targets = np.linspace(3, 0.8 * max(exact), radii).round().astype(int).tolist()
    subs = prepare(x, length)
    others: dict[str, dict[int, float]] = {method: {} for method in METHODS}
    for method, members in sets(x, length, [RADIUS_PER_EXTENT * exact[k].extent for k in targets]):
        members = without_overlaps(members, subs.radius)
        if (k := len(members)) in exact:
            extent = motiflet(subs, members).extent
            if extent < exact[k].extent:
                raise SystemExit(f"{method} beats the proven optimum of {name}, k = {k}: {members}")
            others[method][k] = min(extent, others[method].get(k, extent))
    return Comparison(name, mt.extent_function(x, length, k_max), exact, others)


def sets(x: np.ndarray, length: int, radii: list[float]) -> list[tuple[str, list[int]]]:
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        np.savetxt(file.name, x)
        arguments = file.name, length, *radii
        env = {"PYTHONPATH": tsmd_folder()}
        python = run_peer(HERE / "tsmd_sets.py", *arguments, time_limit=TIME_LIMIT, env=env)
        jars = classpath("jmotif", JMOTIF)
        emma = run([java(), "-cp", jars, HERE / "Emma.java", *arguments], TIME_LIMIT)
    if python.timed_out or emma.timed_out:
        raise SystemExit(f"a competitor did not finish within {TIME_LIMIT} s")
    return python.results + emma.results


def tsmd_folder() -> str:
    """Apart from the other peers, since it asks for an older `motiflets` that we do not call."""
    folder = ROOT / ".venv-tsmd"
    if not (folder / "tsmd").exists():
        install = ["-m", "pip", "install", "--quiet", "--no-deps", f"--target={folder}", TSMD]
        subprocess.run([peers_python(), *install], check=True)
    return str(folder)


def without_overlaps(members: list[int], radius: int) -> list[int]:
    kept: list[int] = []
    for member in members:
        if all(abs(member - other) > radius for other in kept):
            kept.append(member)
    return kept


def summary_row(found: Comparison) -> list[str]:
    def ratios(extents: dict[int, float]) -> list[float]:
        return [extent / found.exact[k].extent for k, extent in extents.items()]

    ours = ratios({k: each.extent for k, each in found.approximate.items()})
    theirs = [ratios(found.others[method]) for method in METHODS]
    return [
        f"`{found.name}` ({found.exact.length})",
        f"{statistics.mean(ours):.2f}, worst {max(ours):.2f}",
        *(f"{statistics.mean(each):.2f} ({len(each)})" if each else "none" for each in theirs),
    ]


def detail_rows(found: Comparison) -> list[list[object]]:
    return [
        [
            f"`{found.name}`",
            k,
            f"{found.exact[k].extent:.2f}",
            f"{found.approximate[k].extent:.2f}",
            *(f"{each[k]:.2f}" if k in each else "" for each in found.others.values()),
        ]
        for k in sorted(set().union(*found.others.values()))
    ]


def markdown(comparisons: list[Comparison]) -> str:
    details = [row for found in comparisons for row in detail_rows(found)]
    return f"""## The paper's comparisons

`python -m benchmarks.paper`, on up to the first {SAMPLES:,} samples of five of the paper's series.
Each figure is the mean extent as a multiple of the proven optimum of the same size, so 1.00 is the
best possible. The approximate search is averaged over every k to 20 (10 on `muscle`), and a
competitor over the sizes that it returned, whose number is in brackets.

{table(["Series (length)", "Approximate", *METHODS], map(summary_row, comparisons))}

The competitors take a radius, not a size. Each ran at {RADII} radii taken from the exact extent
function, and its top set is measured by our distance. Sets of one member, or above the largest k,
are left out.

- VALMOD, Set Finder and Learning Motifs are those of `{TSMD}`, not the paper's own code. They
  keep members a whole length apart where we ask half, which costs them on `ecg`, whose beats are
  closer than that. Learning Motifs runs from one seeded start, with a wider kernel and a larger
  step than its defaults, which found no set on `winding`.
- EMMA is that of `{JMOTIF}`, with words of 4 letters out of 4. Members that
  overlap an earlier one are dropped.

<details><summary>The extents at each size</summary>

{table(["Series", "k", "Exact", "Approximate", *METHODS], details)}

</details>
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one short series; writes no docs")
    quick = parser.parse_args().quick
    comparisons = []
    for name in ["winding"] if quick else SERIES:
        print(name, file=sys.stderr)
        comparisons.append(compare(name, SAMPLES, 2 if quick else RADII))
    print(text := markdown(comparisons))
    if not quick:
        publish("paper", text)


if __name__ == "__main__":
    main()
