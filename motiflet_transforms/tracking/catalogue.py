"""The motifs that one sensor has shown, and where they occur in its window."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..motifs import tuning
from ..motifs.excerpts import Excerpt, Series, cover
from ..motifs.matching.matcher import Matcher, Matches, joined
from ..motifs.matching.occurrences import assigned
from ..motifs.templates import Pattern, Template, mean_shape, unrelated_distance

MAX_MOTIFS = 32
MAX_TEMPLATES = 12  # Of one motif.

EXPECTED, ACTIVE, FADED = "expected", "active", "faded"

# The state format: to change these is to need a new version.
_SAVED = ("id", "score", "status", "given", "extent", "similarity", "last_seen", "reported")


@dataclass(eq=False)
class KnownMotif(Pattern):
    """Its templates' matches count from the start of the window."""

    id: str = ""
    status: str = ACTIVE
    given: bool = False  # From a batch analysis: never forgotten.
    extent: float = 0.0  # As last announced, with `similarity`.
    similarity: float = 1.0
    last_seen: int = 0
    reported: int = -1  # The index of the last occurrence in an event.

    @property
    def is_doubtful(self) -> bool:
        """Gone, and never far ahead of chance, which may go on matching it."""
        return self.status == FADED and not self.given and self.score < tuning.SURE_SCORE


class Catalogue:
    def __init__(self, motifs: list[KnownMotif]) -> None:
        self.motifs = motifs

    def templates(self) -> list[Template]:
        return [template for motif in self.motifs for template in motif.templates]

    def match(self, series: Series, settled_before: int, settled: int) -> None:
        """Find the known shapes anew where they had not settled, and let them follow a drift."""
        if not self.motifs:
            return
        length = series.length
        start = max(0, min(settled_before - length, series.size - length))
        excerpt = Excerpt(series, [(start, series.size)])
        where = excerpt.subs.valid.copy()
        where[: max(0, settled_before - length // 2 - start)] = False
        for motif in self.motifs:
            for template in motif.templates:
                kept = template.matches.take(template.matches.middles() < settled_before)
                is_own, matcher = template is motif.template, excerpt.matcher(template.lag)
                worst = template.radius if is_own else template.core
                found = matcher.matches(template.shape, where, worst=worst)
                found = found.shifted(start)
                # A given motif may come from a sensor of another gain.
                usual = joined(kept.take(kept.spans[:, 0] >= 0), found.take(slice(1))).spans
                found = template.within_radius(series.values, found, usual if motif.given else None)
                if is_own and len(found.spans):
                    if len(kept.spans):
                        clear = found.spans[:, 0] > kept.spans[:, 0].max() + series.radius
                        clear &= found.middles() > kept.middles().max() + series.radius
                        found = found.take(clear)
                    close = (found.misfits <= template.core) & (found.middles() < settled)
                    _drift(template, matcher, found.spans[close] - start)
                template.matches = joined(kept, found) if len(found.spans) else kept

    def explained(self, size: int, but: KnownMotif | None = None) -> np.ndarray:
        explained = np.zeros(size, bool)
        for motif in self.motifs:
            for template in () if motif is but else motif.templates[motif.is_doubtful :]:
                cover(explained, template.explained())
        return explained

    def occurrences(self) -> list[Matches]:
        """Of each motif, in order of time."""
        found = assigned([motif.template.matches for motif in self.motifs])
        return [each.take(each.spans[:, 0] >= 0) for each in found]

    def slide(self, hop: int) -> None:
        """A match is kept while any of it is in the window, since it still explains that."""
        for template in self.templates():
            found = template.matches
            template.matches = found.shifted(-hop).take(found.spans[:, 1] > hop)

    def forget(self, kept: Container[str] = ()) -> list[KnownMotif]:
        """Drop what was seen longest ago, to keep within the bounds. Returns the motifs dropped."""
        for motif in self.motifs:
            while len(motif.templates) > MAX_TEMPLATES:
                latest = [each.matches.spans.max(initial=-1) for each in motif.templates[1:]]
                del motif.templates[1 + int(np.argmin(latest))]
        learned = [m for m in self.motifs if not m.given and m.id not in kept]
        learned.sort(key=lambda motif: motif.last_seen)
        dropped = learned[: max(0, len(learned) - MAX_MOTIFS)]
        self.motifs = [motif for motif in self.motifs if motif not in dropped]
        return dropped

    def state(self) -> list[dict[str, Any]]:
        return [
            {name: getattr(motif, name) for name in _SAVED}
            | {"templates": [_saved(template) for template in motif.templates]}
            for motif in self.motifs
        ]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]], metric: int) -> "Catalogue":
        motifs = []
        for saved in state:
            if "views" in saved:
                templates = [_from_version_1(view, metric) for view in saved["views"]]
            else:
                templates = _restored(saved["templates"])
            motifs.append(KnownMotif(templates, **{name: saved[name] for name in _SAVED}))
        return cls(motifs)


def _saved(template: Template) -> list[Any]:
    how = template.is_part, False, template.lag
    return [template.shape, template.radius, template.core, *template.matches, *how]


def _restored(saved: list[list[Any]]) -> list[Template]:
    """Version 2 had no lag, and kept templates of lulls. Those would now hide too much."""
    return [
        Template(shape, radius, core, Matches(spans, misfits), is_part, *lag)
        for shape, radius, core, spans, misfits, is_part, is_lull, *lag in saved
        if not is_lull
    ]


def _drift(template: Template, matcher: Matcher, spans: np.ndarray) -> None:
    if len(spans):
        pull = 1 - (1 - tuning.DRIFT) ** len(spans)
        latest = mean_shape(matcher.members(spans))
        pulls = pull * (np.ptp(template.shape, axis=1, keepdims=True) > 0)
        template.shape = template.shape + pulls * (latest - template.shape)


def _from_version_1(view: dict[str, Any], metric: int) -> Template:
    """Its limits were distances, and its matches rigid: either close, or else within the radius."""
    shape, starts = view["shape"], np.array(view["positions"], np.int64)
    unit = unrelated_distance(shape, metric) or 1.0
    radius, core = (view["radius"] / unit) ** 2, (view["core"] / unit) ** 2
    misfits = np.where(np.isin(starts, view["close"]), core, radius)
    matches = Matches(np.add.outer(starts, [0, shape.shape[1]]), misfits)
    return Template(shape, radius, core, matches, is_part=view["shift"] is None)
