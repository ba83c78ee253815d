"""One proof in steps that separate machines can take: `plan` once, then `search_share` on each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..subsequences import Subsequences
from .cases import Case
from .proof import Allowance, Proof
from .roots import ranks

_ROUNDS_ALONE = 2  # Most k are proven in less time than sharing them out would take.


def plan(
    subs: Subsequences,
    cases: Sequence[Case],
    candidates: np.ndarray,
    allowance: Allowance,
    rounds: int = _ROUNDS_ALONE,
) -> list[Case]:
    """Order the roots once, so that all shares agree on which clique belongs to which."""
    cases = [replace(case) for case in cases]
    valid = np.zeros_like(subs.valid)
    valid[candidates] = subs.valid[candidates]
    Proof(subs._replace(valid=valid), allowance).plan(cases, rounds)
    return cases


def search_share(
    subs: Subsequences, cases: Sequence[Case], share: int, shares: int, allowance: Allowance
) -> list[Case]:
    """Search every `shares`-th root of the planned cases. `merge_cases` joins the results.

    The share that holds an optimum also settles its ties, among the roots of all shares.
    """
    cases = [replace(case) for case in cases]
    valid = np.zeros_like(subs.valid)
    for case in cases:
        if case.roots is not None:
            valid |= ranks(case.roots, len(valid)) >= 0
    proof = Proof(
        subs._replace(valid=valid & subs.valid), allowance, share=slice(share, None, shares)
    )
    proof.settle([case for case in cases if case.roots is not None])
    return cases
