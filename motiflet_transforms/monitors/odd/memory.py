"""All that the detector knows of a series, as arrays of a fixed size."""

from typing import Any, NamedTuple

import numpy as np

from .views import COMPARISONS, MOST_POINTS, POINTS, QUARTERS, SCALES, VIEWS

PAGE_WINDOWS = 64
PAGE_POINTS = PAGE_WINDOWS + MOST_POINTS - 1
PAGE_UNITS = 2048  # A page holds whole numbers up to this size, which float16 stores exactly.
PEAKS = 6
_TRAITS = VIEWS - COMPARISONS
_PAGES, _FEWEST_PAGES = 24, 8  # Of each scale. Several channels share twice the first number.


def _fields(whole: str = "", real: str = "") -> list[tuple[str, Any]]:
    return [(name, "<i8") for name in whole.split()] + [(name, "<f8") for name in real.split()]


# Places are counts of the samples seen.
_CLOCK = np.dtype(_fields("seen", "time step"))
# `previous` and `before` are the last two samples, and `damaged` follows the last hole or gap.
_CHANNEL = np.dtype(_fields("damaged", "previous before"))
# `points` are held in `latest`, and `novelty` is how unlike the pages they are.
_SCALE = np.dtype(_fields("points pages", "novelty"))
# One channel at one scale: the point in the making, running means, and the nearest window.
_TRACK = np.dtype(
    [
        *_fields("present windows matches page offset", "total shape_distance distance weight"),
        *_fields(real="size swing roughness bending"),
        ("traits", "<f8", (_TRAITS,)),  # The highest since the last page.
    ]
)
# `bends` sums the squared second differences of the samples, and `bent` counts them.
_QUARTER = np.dtype(_fields("present bent", "low high bends"))
# `step` is the seconds between points, or NaN if they are uneven.
_PAGE = np.dtype(_fields("start", "worth time step"))
_RECORD = np.dtype(
    [
        *_fields("windows opened raised is_odd alarms review", "height bar highest odd_height"),
        ("peaks", "<f8", (PEAKS,)),
    ]
)
_ALARM = np.dtype(_fields("channel view continues", "score"))


class Memory(NamedTuple):
    """A page is a run of points that is remembered as normal, scaled by its `units`."""

    clock: np.ndarray  # (1,)
    channels: np.ndarray  # (channels,)
    scales: np.ndarray  # (scales,)
    tracks: np.ndarray  # (scales, channels)
    quarters: np.ndarray  # (scales, channels, quarters)
    latest: np.ndarray  # (scales, channels, points): the next page.
    times: np.ndarray  # (scales, points): of the first sample of each of those.
    records: np.ndarray  # (scales, channels, 2, views): of whole windows, and of those with holes.
    index: np.ndarray  # type: ignore[assignment]  # (scales, pages)
    levels: np.ndarray  # (scales, channels, pages)
    units: np.ndarray  # (scales, channels, pages)
    traits: np.ndarray  # (scales, channels, pages, traits): the highest in each page.
    pages: np.ndarray  # (scales, channels, pages, points)
    # The rest is not saved.
    energies: np.ndarray  # (scales, channels, pages, windows): squared norms, without the mean.
    alarms: np.ndarray  # (scales,): the oddest view of the windows that the last sample ended.
    query: np.ndarray
    costs: np.ndarray
    views: np.ndarray


_SAVED = Memory._fields[: Memory._fields.index("pages") + 1]


def new_memory(channels: int, pages: int | None = None) -> Memory:
    pages = pages or min(_PAGES, max(_FEWEST_PAGES, 2 * _PAGES // channels))
    each = (SCALES, channels)
    memory = Memory(
        clock=np.zeros(1, _CLOCK),
        channels=np.zeros(channels, _CHANNEL),
        scales=np.zeros(SCALES, _SCALE),
        tracks=np.zeros(each, _TRACK),
        quarters=np.zeros((*each, QUARTERS), _QUARTER),
        latest=np.zeros((*each, PAGE_POINTS)),
        times=np.zeros((SCALES, PAGE_POINTS)),
        records=np.zeros((*each, 2, VIEWS), _RECORD),
        index=np.zeros((SCALES, pages), _PAGE),
        levels=np.zeros((*each, pages)),
        units=np.zeros((*each, pages)),
        traits=np.zeros((*each, pages, _TRAITS)),
        pages=np.zeros((*each, pages, PAGE_POINTS), np.float32),
        energies=np.zeros((*each, pages, PAGE_WINDOWS), np.float32),
        alarms=np.zeros(SCALES, _ALARM),
        query=np.zeros(MOST_POINTS, np.float32),
        costs=np.zeros(PAGE_WINDOWS, np.float32),
        views=np.zeros(VIEWS),
    )
    memory.clock["time"] = memory.clock["step"] = np.nan
    memory.channels["previous"] = memory.channels["before"] = np.nan
    return memory


def saved(memory: Memory) -> dict[str, Any]:
    state: dict[str, Any] = {}
    for name in _SAVED:
        array = getattr(memory, name)
        fields = array.dtype.names
        state[name] = {field: _trimmed(array[field]) for field in fields} if fields else array
    return state | {"pages": memory.pages.astype(np.float16)}


def _trimmed(array: np.ndarray) -> np.ndarray:
    """Without its last rows of zeros, and in the smallest whole numbers that hold it."""
    used = np.flatnonzero(array.reshape(len(array), -1).any(axis=1))
    array = array[: used[-1] + 1 if len(used) else 0]
    if array.dtype.kind == "i":
        largest = np.abs(array).max(initial=0)
        return array.astype(np.int8 if largest < 2**7 else np.int32 if largest < 2**31 else "<i8")
    return array


def restored(state: dict[str, Any]) -> Memory:
    _, channels, pages, _ = state["pages"].shape
    memory = new_memory(channels, pages)
    for name in _SAVED:
        array = getattr(memory, name)
        for field in array.dtype.names or ():
            array[field] = 0
            array[field][: len(state[name][field])] = state[name][field]
        if not array.dtype.names:
            array[:] = state[name]
    # Kernels check no bounds.
    points, used = memory.scales["points"], memory.scales["pages"]
    fits = (points >= 0) & (points < PAGE_WINDOWS + POINTS - 1) & (used >= 0) & (used <= pages)
    if not fits.all() or memory.clock["seen"][0] < 0:
        raise ValueError("the memory of normal stretches does not fit together")
    for scale, size in enumerate(POINTS):
        windows = np.lib.stride_tricks.sliding_window_view(memory.pages[scale], size, axis=-1)
        windows = windows[..., :PAGE_WINDOWS, :].astype(np.float64)
        # Sums of whole numbers are exact, so this is what `remember` computed.
        memory.energies[scale] = (windows**2).sum(axis=-1) - windows.sum(axis=-1) ** 2 / size
    return memory
