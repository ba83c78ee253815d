"""The quality benchmark's section on what each rule of the method is worth."""

import contextlib
import io
import math
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from motiflet_transforms.motifs import tuning

from . import labelled
from .tables import DATA, table

_MOTIFS = "motiflet_transforms.motifs"


def _tuned(**constants: Any) -> Callable[[], Any]:
    return lambda: patch.multiple(tuning, **constants)


def _replaced(name: str, function: Callable[..., Any]) -> Callable[[], Any]:
    return lambda: patch(f"{_MOTIFS}.{name}", function)


WITHOUT: dict[str, Callable[[], Any]] = {
    "Nothing": contextlib.nullcontext,
    "Slopes": _tuned(LAGS_PER_LENGTH=10**9),
    "Salient seeds first": _tuned(EDGE_SALIENCE=0, LULL_SALIENCE=0),
    "Loudness": _tuned(LOUDNESS_WEIGHT=0),
    "The move to the best phase": _tuned(MIN_PHASE_GAIN=math.inf),
    "The move to the middle speed": _replaced("growth._scaled", lambda _, spans, __: spans),
    "The reach to a clear gap": _tuned(MIN_CLEAR_GAP=0),
    "Variants": _replaced("discovery.variant_of", lambda *_: None),
    "Parts": _replaced("discovery.part_of", lambda *_: None),
    "Flanks": _tuned(FLANK_SALIENCE=1e-9),
    "The widening of radii": _tuned(MAX_WIDENING=1),
    "The second look": _replaced("members._distinct", lambda _, found: list(found)),
}


def rules(quick: bool) -> str:
    cases, headers = labelled.set_cases()[::2], sorted(DATA.glob("mitdb/*.hea"))[1::4]
    rows = []
    for name, without in list(WITHOUT.items())[: 2 if quick else None]:
        with without(), contextlib.redirect_stdout(io.StringIO()):
            synthetic = np.mean(labelled.tsmd_scores(range(1)))
            scores = synthetic, labelled.scorer("sets")["score"](cases), *labelled.beats_in(headers)
        rows.append([name, *(f"{score:.2f}" for score in scores)])
        print(rows[-1], flush=True)
    return f"""## What each rule is worth

The scores above with one rule of the [method](../method.md) left out, on a part of each set: one seed
of TSMD, {len(cases)} of the labelled series, and {len(headers)} ECGs. On so few, a difference of 0.03 can be chance.

{table(["Left out", "TSMD", "Labelled sets", "Beats, recall", "Beats, precision"], rows)}

These sets have no use for the rules on single channels, steady cycles, lulls and degenerate
subsequences. `tests/motifs/` has signals for each of those.
"""  # noqa: E501
