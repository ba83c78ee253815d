"""The motifs of a whole series."""

from itertools import islice
from typing import Any

from .approximate import approximate
from .criteria import Criteria
from .discovery import MAX_ROUNDS, Discovery, as_motif
from .limits import check_k_max, whole_number
from .results import ExtentFunction, Motifs
from .slope import slope_findings
from .subsequences import Subsequences, prepare
from .threads import Progress


def find_motifs(
    x: Any,
    length: int | None = None,
    *,
    k_max: int = 20,
    top: int | None = None,
    sensitivity: float = 1.0,
    rule: str = "chance",
    alpha: float = 2.0,
    threads: int | None = None,
    exclusion: float = 0.5,
    distance: str = "znorm",
    gaps: Any = (),
    ignore: Any = None,
    min_amplitude: float = 0.0,
) -> Motifs:
    """The shapes that repeat in `x` more closely than chance explains, best first.

    Each is the strongest of what the ones before it leave, and lists all its occurrences, also
    beyond `k_max`. `top` stops after so many. Without a `length`, it is learned. A `sensitivity`
    above 1 finds fainter motifs and risks false ones. `rule="slope"` gives the paper's elbows
    instead, by `alpha`. The other options are `extent_function`'s.
    """
    options: dict[str, Any] = {
        "exclusion": exclusion,
        "distance": distance,
        "gaps": gaps,
        "ignore": ignore,
        "min_amplitude": min_amplitude,
    }
    if length is None:
        from .length import learn_length

        length = learn_length(x, k_max=k_max, threads=threads, **options).length
    return motifs_in(
        prepare(x, length, **options),
        k_max=k_max,
        top=top,
        sensitivity=sensitivity,
        rule=rule,
        alpha=alpha,
        threads=threads,
    )


def motifs_in(
    subs: Subsequences,
    *,
    k_max: int = 20,
    top: int | None = None,
    sensitivity: float = 1.0,
    rule: str = "chance",
    alpha: float = 2.0,
    threads: int | None = None,
    first: ExtentFunction | None = None,
    progress: Progress | None = None,
) -> Motifs:
    """`find_motifs` on a prepared series. `first` is its approximate extent function, if known."""
    criteria = Criteria(min(3, check_k_max(k_max)), k_max, sensitivity, rule, alpha)
    top = MAX_ROUNDS if top is None else whole_number("top", top, 1, 1_000_000)
    if rule == "slope":
        findings = slope_findings(
            subs, first or approximate(subs, k_max, threads=threads), criteria, []
        )
    else:
        findings = Discovery(subs, criteria, [], threads).newcomers(first=first, top=top)
    return Motifs(as_motif(subs, each.views[0], each.score) for each in islice(findings, top))
