"""The paper's plain rule: every elbow is a motif, with no masking and no test against chance."""

from collections.abc import Sequence

import numpy as np

from ..results import ExtentFunction
from . import tuning
from .excerpts import Excerpt
from .identity import part_of, variant_of
from .matching.matcher import Matches
from .significance.comparison import MAX_SCORE
from .templates import Pattern, Template, mean_shape


def elbow_patterns(
    excerpt: Excerpt, ef: ExtentFunction, known: Sequence[Pattern], offset: int = 0
) -> list[Pattern]:
    """The elbows that are none of `known`. Their score is the rise in slope; highest first.

    The positions of `ef` count from `offset` in the excerpt.
    """
    found, settings = [], excerpt.series.settings
    for k in (k for k in ef.elbows(settings.alpha) if k >= settings.k_min):
        spans = np.add.outer(ef[k].positions, [offset, offset + ef.length])
        shape = mean_shape(excerpt.matcher().members(spans))
        misfits = excerpt.matcher().misfits(shape, spans)
        radius = tuning.MEMBER_SPREAD * float(misfits.max()) + tuning.IDENTICAL
        template = Template(shape, radius, radius, Matches(spans, misfits))
        if not (variant_of(excerpt, template, known) or part_of(excerpt, template, known)):
            before, at, after = (ef[j].extent ** 2 for j in (k - 1, k, k + 1))
            flat = MAX_SCORE * (at - before) <= after - at
            found.append(Pattern([template], MAX_SCORE if flat else (after - at) / (at - before)))
    return sorted(found, key=lambda pattern: -pattern.score)
