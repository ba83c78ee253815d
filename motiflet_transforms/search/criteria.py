"""What counts as a motif, for a recording and for a stream alike."""

from dataclasses import dataclass

from ..errors import MotifletError
from .limits import check_k_max, real_number, whole_number

RULES = ("chance", "slope")


@dataclass(frozen=True)
class Criteria:
    k_min: int = 3
    k_max: int = 20
    sensitivity: float = 1.0
    rule: str = "chance"
    alpha: float = 2.0

    def __post_init__(self) -> None:
        whole_number("k_min", self.k_min, 2, check_k_max(self.k_max))
        real_number("sensitivity", self.sensitivity, 0.01, 100)
        real_number("alpha", self.alpha, 0)
        if self.rule not in RULES:
            raise MotifletError(f"rule must be one of {', '.join(RULES)}, not {self.rule!r:.60}")
