"""What users can set, with its defaults and limits, each defined and checked once."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, NamedTuple, TypeVar, get_args

from .errors import MotifletError, UsageError, one_of, real_number, whole_number
from .units import Size, is_duration, parse_rate, parse_size, to_samples

Distance = Literal["znorm", "euclidean", "cosine", "cid"]
Rule = Literal["chance", "slope"]
DISTANCES, RULES = get_args(Distance), get_args(Rule)
MASKS = ("exclusion", "distance", "ignore", "min_amplitude")  # The settings of `prepare`.
RELEASE_AFTER = "30d"
MIN_CHANGE = 0.05

MAX_WINDOW = 10_000_000
MIN_LEARNING_WINDOW = 100
MIN_LENGTH = 3  # Any two z-normalised samples are one of two shapes.
MAX_LENGTH = 1_000_000
MAX_K = 1_000
MAX_CHANNELS = 1_024
MAX_SAMPLES = 1_000_000_000
MAX_THREADS = 1_024
MAX_EXCLUSION = 100.0

_Options = TypeVar("_Options")


def from_arguments(kind: type[_Options], given: Mapping[str, Any]) -> _Options:
    """A dataclass of settings, from those of a call's arguments, or flags, that it has."""
    names = (field.name for field in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: given[name] for name in names if name in given})


def check_k_max(k_max: object) -> int:
    return whole_number("k_max", k_max, 2, MAX_K)


def check_length(length: object, samples: int) -> int:
    if samples < MIN_LENGTH:
        size = f"has only {samples} samples" if samples else "is empty (0 samples)"
        raise MotifletError(f"the series {size}: a search needs at least {MIN_LENGTH}")
    name = f"length (for a series of {samples} samples)"
    return whole_number(name, length, MIN_LENGTH, min(samples, MAX_LENGTH))


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What makes a set a motif."""

    k_max: int = 20
    k_min: Any = None  # An int once checked: 3 unless given, or `k_max` if that is less.
    sensitivity: float = 1.0
    rule: Rule = "chance"
    alpha: float = 2.0

    def __post_init__(self) -> None:
        k_max = check_k_max(self.k_max)
        k_min = min(3, k_max) if self.k_min is None else self.k_min
        self._set(k_max=k_max, k_min=whole_number("k_min (at most `k_max`)", k_min, 2, k_max))
        real_number("sensitivity", self.sensitivity, 0.01, 100)
        real_number("alpha", self.alpha, 0)
        one_of("rule", self.rule, RULES)

    def _set(self, **plain: Any) -> None:
        """Plain Python values, so that equal settings compare equal and can be saved."""
        for name, value in plain.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Criteria):
    """What the batch and the stream have in common."""

    exclusion: float = 0.5
    distance: Distance = "znorm"
    min_amplitude: float = 0.0
    ignore: Any = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("distance", self.distance, DISTANCES)
        self._set(
            exclusion=real_number("exclusion", self.exclusion, 0, MAX_EXCLUSION),
            min_amplitude=real_number("min_amplitude", self.min_amplitude, 0),
        )

    def pick(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


DEFAULT = SearchSettings()


class Sizes(NamedTuple):
    """In samples, or None for one that was not given."""

    length: int | None
    window: int | None
    hop: int | None


@dataclass(frozen=True)
class Settings(SearchSettings):
    """A tracker's. Sizes are counts of samples or durations such as "0.6s"."""

    length: Size | None = None
    window: Size | None = None
    hop: Size | None = None
    rate: float | None = None
    lateness: Size | None = None  # One hop, unless set.
    resample: float | None = None
    _: KW_ONLY
    matches: bool = False
    extents: bool = False
    changes: bool = False
    min_change: float = MIN_CHANGE
    cycles: bool = False
    odd: bool = False
    unwatched: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.pick("length", "window", "hop", "lateness").items():
            self._set(**{name: None if value is None else parse_size(value, name)})
        for name, value in self.pick("rate", "resample").items():
            self._set(**{name: None if value is None else parse_rate(value, name)})
        self._set(ignore=_stretches(self.ignore))
        self._set(min_change=real_number("min_change", self.min_change, 0, 100))
        rate = self.resample or self.rate
        if rate or not any(map(is_duration, (self.length, self.window, self.hop))):
            self.sizes(rate)

    def sizes(self, rate: float | None) -> Sizes:
        """The sizes for a sensor of this rate."""
        if self.length is None:
            length, smallest = None, MIN_LEARNING_WINDOW
        else:
            length = _count("length", self.length, rate, MIN_LENGTH, MAX_LENGTH)
            smallest = 2 * length
        window = hop = None
        if self.window is not None:
            window = _count("window", self.window, rate, smallest, MAX_WINDOW)
        if self.hop is not None:
            hop = _count("hop", self.hop, rate, 1, window or MAX_WINDOW)
        return Sizes(length, window, hop)


def _count(name: str, size: Any, rate: float | None, lowest: int, highest: int) -> int:
    label = f"{name} ({size} at {rate:g} Hz)" if rate and is_duration(size) else name
    return whole_number(f"{label} in samples", to_samples(size, rate), lowest, highest)


def _stretches(ignore: Any) -> tuple[tuple[int, int], ...]:
    try:
        pairs = tuple((int(start), int(stop)) for start, stop in (() if ignore is None else ignore))
    except (TypeError, ValueError, OverflowError):
        pairs = None
    if pairs is None or not all(0 <= start <= stop for start, stop in pairs):
        raise UsageError(
            f"`ignore` must be (start, stop) pairs of sample indices, not {ignore!r:.60}"
        )
    return pairs
