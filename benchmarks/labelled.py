"""The quality benchmark's sections on motifs that people labelled, by the shared scorers."""

import contextlib
import functools
import importlib.util
import io
import json
import runpy
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import motiflet_transforms as mt

from .competitors.labelled_sets import TOOLS
from .paper import tsmd_folder
from .peers import peers_python, run
from .tables import DATA, table

LOCOMOTIF = "dtai-locomotif==0.2.0"
GROUPS = ["Letters, 3 channels", "Letters, 1", "Strides", "Gestures", "Outlines"]
FIVE_MINUTES = 108_000

Case = dict[str, Any]


@functools.cache
def scorer(name: str) -> dict[str, Any]:
    return runpy.run_path(str(DATA.parent / f"score_{name}.py"))


def _length(case: Case) -> int:
    return int(np.median(np.diff(np.concatenate(case["sets"]))))


def set_cases() -> list[Case]:
    return pq.read_table(DATA / "motif_sets.parquet").to_pylist()


def _ours(case: Case) -> tuple[list[Any], ...]:
    x, length, top = np.squeeze(case["values"]), _length(case), len(case["sets"])
    given, unaided = (
        mt.find_motifs(x, n, top=top, candidates=True, threads=1) for n in (length, None)
    )
    significant = [motif for motif in given if motif.significant]
    return tuple([motif.spans for motif in found] for found in (given, significant, unaided))


def _peer(tool: str, cases: Sequence[Case]) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = []
        for number, case in enumerate(cases):
            np.save(path := f"{folder}/{number}.npy", np.squeeze(case["values"]))
            arguments.append([path, _length(case), len(case["sets"])])
        module = "benchmarks.competitors.labelled_sets"
        command = [peers_python(LOCOMOTIF), "-m", module, tool, json.dumps(arguments)]
        return run(command, time_limit=1800).results


def _sets_table(cases: Sequence[Case], found: dict[str, Any]) -> str:
    names = [case["group"] for case in cases]
    score, groups = scorer("sets")["score"], list(dict.fromkeys(names))
    held_out = [names[:n].count(name) % 2 == 1 for n, name in enumerate(names)]

    def f1(results: Sequence[Any], counts: Callable[[int], bool]) -> str:
        chosen = [number for number in range(len(cases)) if counts(number)]
        answers = (results[number] for number in chosen)
        with contextlib.redirect_stdout(io.StringIO()):
            return f"{score([cases[n] for n in chosen], lambda *_: next(answers)):.2f}"

    parts: list[Callable[[int], bool]] = [
        *(lambda n, group=group: names[n] == group for group in groups),
        lambda n: True,
        lambda n: not held_out[n],
        lambda n: held_out[n],
    ]
    rows = [[tool, *(f1(results, part) for part in parts)] for tool, results in found.items()]
    return table(["", *GROUPS[: len(groups)], "Mean", "Designed on", "Held out"], rows)


def sets(quick: bool) -> str:
    cases = set_cases()[:: 7 if quick else 1]
    with ProcessPoolExecutor() as pool:
        results = zip(*pool.map(_ours, cases), strict=True)
    titles = "Ours", "Ours, significant motifs alone", "Ours, with no length given"
    return f"""## Labelled motif sets

F1 over occurrences by `score_sets.py`, in {len(cases)} series: Character Trajectories (Williams, UCI 175),
strides labelled by the MaD Lab (`gaitmap`), and PickupGestureWiimoteZ and Plane from the UCR archive
(Dau and others). Each tool gets the median true length and the number of sets. The method was designed
on every other series of each group. The rest were held out, but for the choice of the margin over
chance.

{_sets_table(cases, dict(zip(titles, results, strict=True)))}
"""  # noqa: E501


def peers(quick: bool) -> str:
    cases = set_cases()[:: 7 if quick else 1]
    return f"""Other tools on the same series. LoCoMotif may choose 0.75 to 1.25 times the length.

{_sets_table(cases, {tool: _peer(tool, cases) for tool in (() if quick else TOOLS)})}
"""


def tsmd_scores(seeds: Iterable[int]) -> list[float]:
    """Of each case."""
    if not importlib.util.find_spec("tsmd"):
        sys.path.append(tsmd_folder())
    f1, usual, cases = (scorer("tsmd")[name] for name in ("f1", "USUAL", "CASES"))
    return [float(np.mean([f1(usual | case, seed) for seed in seeds])) for case, _ in cases]


def tsmd(quick: bool) -> str:
    scores, cases = tsmd_scores(range(1 if quick else 10)), scorer("tsmd")["CASES"]
    rows = [
        [", ".join(f"`{name}={value}`" for name, value in case.items()), f"{ours:.2f}", best]
        for (case, best), ours in zip(cases, scores, strict=True)
    ]
    rows.append(["**Mean**", f"**{np.mean(scores):.2f}**", "0.74, by one method: PEPA"])
    return f"""## Synthetic series

Event F1 by `score_tsmd.py`, on ten seeds of each case of TSMD (Guerrini and others, PVLDB 2025). Like the
methods compared there, ours gets the length and the number of motifs. Only significant motifs count.
The method was designed on three other seeds.

{table(["Case", "Ours", "The best published"], rows)}
"""  # noqa: E501


def beats_in(headers: Sequence[Any], lead: int = 0) -> tuple[float, float]:
    """Recall and precision. The scorer reads the first lead, so each record is read again."""
    import wfdb

    names = (str(header.with_suffix("")) for header in headers)

    def find(_: np.ndarray) -> list[Sequence[int]]:
        x = wfdb.rdrecord(next(names), sampto=FIVE_MINUTES).p_signal[:, lead]
        return [motif.positions for motif in mt.find_motifs(x, 216, threads=1)]

    return scorer("beats")["score"](headers, find)


def beats(quick: bool) -> str:
    headers = sorted(DATA.glob("mitdb/*.hea"))[: 2 if quick else None]
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(beats_in, [headers] * 2, range(2)))
    leads = "First, designed on", "Second, held out"
    rows = [[name, *(f"{s:.2f}" for s in each)] for name, each in zip(leads, scores, strict=True)]
    return f"""## Labelled heartbeats

`find_motifs` on the first five minutes of {len(headers)} MIT-BIH records, at length 0.6 s, by `score_beats.py`.
Recall is averaged over the beat shapes that cardiologists labelled, so a rare one weighs as much as a
common one. Precision is the share of right ones among all occurrences. Most of the missing
recall is beats of one label with two or more shapes, of which only one motif counts. In records 118 and 124, a
label's beats have the shape of another's.

{table(["Lead", "Recall", "Precision"], rows)}
"""  # noqa: E501
