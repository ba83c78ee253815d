"""The paper's plain rule: every elbow is a motif, with no masking and no test against chance."""

from collections.abc import Iterator

from .chance import MAX_SCORE
from .criteria import Criteria
from .discovery import Newcomer
from .distances import distances_to
from .identity import find_kin
from .phase import Phases
from .results import ExtentFunction
from .shapes import SLACK, mean_shape
from .subsequences import Subsequences
from .views import View


def slope_findings(
    subs: Subsequences, ef: ExtentFunction, criteria: Criteria, families: list[list[View]]
) -> Iterator[Newcomer]:
    """The elbows that are none of `families`, largest first. Their score is the rise in slope."""
    for k in reversed(ef.elbows(criteria.alpha)):
        if k < criteria.k_min:
            return
        positions = list(ef[k].positions)
        shape = mean_shape(subs, positions)
        radius = SLACK * float(distances_to(subs, shape)[positions].max())
        view = View(shape, radius, radius, positions, positions)
        if find_kin(subs, view, Phases(subs, positions), families, 1 - ef[k].similarity) is None:
            before, at, after = (ef[j].extent ** 2 for j in (k - 1, k, k + 1))
            steepening = (after - at) / max(at - before, (after - at) / MAX_SCORE, 1e-300)
            families.append([view])
            yield Newcomer(families[-1], steepening)
