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
from motiflet_transforms.results import ExtentFunction
from motiflet_transforms.search.distances import motiflet
from motiflet_transforms.search.subsequences import prepare

from .peers import peers_python, run, run_peer
from .tables import DATA, ROOT, publish, table

# Name, samples, length and largest k.
CASES = [
    ("ecg", 3001, 125, 20),
    ("winding", 2500, 60, 20),
    ("fnirs", 3000, 100, 16),
    ("fnirs", 10_000, 100, 20),
    ("muscle", 14_950, 300, 14),
    ("song", 23_095, 360, 20),
]
MOST_FOR_COMPETITORS = 3001  # Samples. EMMA takes minutes on 10,000.
METHODS = ("VALMOD", "Set Finder", "Learning Motifs", "EMMA")
TSMD, JMOTIF = "tsmd==0.1.4", "net.seninp:jmotif-sax:1.1.4"
RADII = 4
RADIUS_PER_EXTENT = 0.9
TIME_LIMIT = 600
HERE = Path(__file__).with_name("competitors")


@dataclass(frozen=True)
class Comparison:
    name: str
    samples: int
    approximate: ExtentFunction
    exact: ExtentFunction
    others: dict[str, dict[int, float]]  # Each method's smallest extent at each size.


def compare(name: str, samples: int, length: int, k_max: int, radii: int) -> Comparison:
    x = read_recordings(DATA / "paper" / f"{name}.csv")[-1].values[:samples]
    approximate = mt.extent_function(x, length, k_max)
    exact = mt.extent_function(x, length, k_max, exact=True, time_limit=TIME_LIMIT)
    if not all(found.exact for found in exact.values()):
        raise SystemExit(f"{name} was not proven within {TIME_LIMIT} s")
    if samples > MOST_FOR_COMPETITORS:
        return Comparison(name, samples, approximate, exact, {})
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
    return Comparison(name, samples, approximate, exact, others)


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
    theirs = [
        f"{statistics.mean(each):.2f} ({len(each)})" if each else "no set"
        for each in map(ratios, found.others.values())
    ]
    return [
        f"`{found.name}`",
        f"{found.samples:,}",
        str(found.exact.length),
        str(max(found.exact)),
        f"{statistics.mean(ours):.2f}, worst {max(ours):.2f}",
        *(theirs or ["not run"] * len(METHODS)),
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
    summaries = map(summary_row, comparisons)
    details = [row for found in comparisons for row in detail_rows(found)]
    return f"""## The paper's comparisons

`python -m benchmarks.paper`, on the first samples of five of the paper's series.
Each figure is the mean extent as a multiple of the proven optimum of the same size, so 1.00 is the
best possible. The approximate search is averaged over every k, and a competitor over the sizes
that it returned, whose number is in brackets. They were not run on the longer series, for time.

{table(["Series", "Samples", "Length", "k to", "Approximate", *METHODS], summaries)}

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
    for case in [("winding", 1200, 60, 8)] if quick else CASES:
        print(*case, file=sys.stderr)
        comparisons.append(compare(*case, 2 if quick else RADII))
    print(text := markdown(comparisons))
    if not quick:
        publish("benchmarks/motifs", "paper", text)


if __name__ == "__main__":
    main()
