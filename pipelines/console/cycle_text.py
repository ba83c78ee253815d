"""A series' cycles as people read them: how many, how long, and which were odd."""

from array import array
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from motiflet_transforms.cycles.table import Cycle, say_seconds
from motiflet_transforms.results import format_table
from motiflet_transforms.units import plural, to_seconds

from .terminal import safe

_ODD_LISTED = 10
_FEWEST_FOR_A_COURSE = 10  # Cycles, before the first and the last tenth are compared.


class _Odd(NamedTuple):
    number: int
    start: str
    motif_id: str
    size: float
    misfit: float


class CycleSummary:
    """Keeps a few numbers of each cycle, so that millions fit. Sizes are seconds, or samples."""

    def __init__(self, cycles: Iterable[Cycle] = ()) -> None:
        self.count = 0
        self._sizes: dict[str, array[float]] = {}  # By motif id.
        self._pauses: dict[str, array[float]] = {}
        self._odd: list[_Odd] = []
        self.add(cycles)

    def add(self, cycles: Iterable[Cycle]) -> None:
        for cycle in cycles:
            if not self.count:
                self._first = cycle
            self._last, id = cycle, cycle.motif_id
            self.count += 1
            if id not in self._sizes:
                self._sizes[id], self._pauses[id] = array("d"), array("d")
            size = cycle.stop - cycle.start if cycle.duration is None else cycle.duration
            self._sizes[id].append(size)
            self._pauses[id].append(cycle.pause or 0)
            if cycle.odd:
                start = _to_the_second(cycle.start_time) or f"sample {cycle.start:,}"
                self._odd.append(_Odd(cycle.number, start, id, size, cycle.misfit))

    def describe(self, heading: str = "", names: dict[str, str] | None = None) -> str:
        """A line in all, a row for each motif, and the oddest. `names` are the motifs', by id."""
        title = f"{plural(self.count, 'cycle')}{self._when()}, {len(self._odd) or 'none'} odd"
        commonest_first = sorted(self._sizes, key=lambda id: -len(self._sizes[id]))
        rows = [
            {"motif": (names or {}).get(id) or safe(id[:8])} | self._figures(id)
            for id in commonest_first
        ]
        header = [name for name in rows[0] if any(row[name] for row in rows)]
        cells = [[*(row[name] for name in header), ""] for row in rows]
        table = format_table(heading + title, [*header, ""], cells)
        return f"{table}\n\n{self._oddest()}" if self._odd else table

    def _when(self) -> str:
        first, last = self._first.start_time, self._last.stop_time
        if not (first and last):
            return ""
        seconds = (datetime.fromisoformat(last) - datetime.fromisoformat(first)).total_seconds()
        return f" in {say_seconds(seconds)} from {_to_the_second(first)}" if seconds > 0 else ""

    def _figures(self, id: str) -> dict[str, str]:
        sizes = np.array(self._sizes[id])
        tenth = max(len(sizes) // 10, 3) if len(sizes) >= _FEWEST_FOR_A_COURSE else 0
        figures = {
            "usually": np.median(sizes),
            "shortest": sizes.min(),
            "longest": sizes.max(),
            "at first": tenth and np.median(sizes[:tenth]),
            "at last": tenth and np.median(sizes[-tenth:]),
            "usual pause": np.median(self._pauses[id]),
        }
        usual = figures["usually"]
        said = {name: self._say(size, usual) if size else "" for name, size in figures.items()}
        return {"cycles": f"{len(sizes):,}"} | said

    def _oddest(self) -> str:
        usual = {id: float(np.median(sizes)) or 1 for id, sizes in self._sizes.items()}

        def oddness(odd: _Odd) -> float:
            shorter, longer = sorted((odd.size, usual[odd.motif_id]))
            return max(odd.misfit, 1 - shorter / longer)

        listed = sorted(self._odd, key=oddness, reverse=True)[:_ODD_LISTED]
        rows = [
            (
                f"{odd.number:,}",
                odd.start,
                self._say(odd.size, usual[odd.motif_id]),
                f"{odd.size / usual[odd.motif_id]:.0%}",
                f"{odd.misfit:.2f}",
                "",
            )
            for odd in sorted(listed)
        ]
        title = "Odd cycles" if len(listed) == len(self._odd) else f"The {len(listed)} oddest"
        title += " (a misfit of 0 is the usual shape, and 1 or more nothing like it)"
        return format_table(title, ("cycle", "start", "duration", "of usual", "misfit", ""), rows)

    def _say(self, size: float, usual: float) -> str:
        """In the unit of the usual size, so that a row can be compared at a glance."""
        if self._first.duration is None:
            return f"{size:,.0f} samples"
        if not usual / 100 < size < 100 * usual:
            return say_seconds(size)
        unit = say_seconds(usual).split()[-1]
        return f"{size / to_seconds(f'1{unit}'):.4g} {unit}"


def _to_the_second(time: str | None) -> str | None:
    return time and f"{time[:19]}Z"
