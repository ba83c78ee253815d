"""Cycle rows and events made to order, for a page with no tracker behind it."""

import numpy as np

from motiflet_transforms.clock.stamps import iso_time, stable_id
from motiflet_transforms.cycles.table import OUTLINE_LEVELS, OUTLINE_POINTS, Cycle
from motiflet_transforms.tracking.events import Change, Moment, MotifEvent, Occurrence

START, RATE, MOTIF = 1772366400.0, 10.0, "80fcd04c1b7e52a9"
PHASES = (np.arange(OUTLINE_POINTS) + 0.5) / OUTLINE_POINTS
STROKE = 2 * np.exp(-(((PHASES - 0.3) / 0.1) ** 2)) + np.exp(-(((PHASES - 0.6) / 0.1) ** 2))
HOSTILE_NAMES = (
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(1)</script>",
    "'); DROP TABLE sensors; --",
    '=HYPERLINK("x","y")',
    " @SUM(1)",
    "a\r\nSet-Cookie: b",
    "a\\r\\nSet-Cookie: b",
    "pump\u202e7\x00\ud800",
    "../..?name=a&b#c%20+",
    "__proto__",
    "冷蔵庫 🧊",
    "x" * 900 + "a",
    "x" * 900 + "b",
)


class Machine:
    """Each call carries on from the last, and returns a list of results."""

    def __init__(self, name, motif=MOTIF, channels=(), clock=True, start=START, seed=0):
        self.name, self.motif, self.channels, self.clock = name, motif, channels, clock
        self.index = self.number = self.onset = self.told = 0
        self._start, self._random = start, np.random.default_rng(seed)

    def time(self, index):
        return iso_time(self._start + index / RATE) if self.clock else None

    def cycles(self, count, samples=100, gain=1.0, dent=0.0, odd=False):
        """`gain` and `dent` alter the last channel alone."""
        self.onset = self.index
        return [self._cycle(samples, gain, dent, odd) for _ in range(count)]

    def event(self, type, **fields):
        self.told += 1
        usual = {"length": 0, "k": 0, "occurrences": (), "shape": (), "motif_id": self.motif}
        event = MotifEvent(
            schema=1,
            id=stable_id(self.name, self._start, type, self.told, digits=32),
            type=type,
            sensor=self.name,
            index=self.index,
            time=self.time(self.index),
            **dict.fromkeys(("extent", "similarity", "score"), 1.0),
            **usual | fields,
        )
        return [event]

    def healthy(self, count=60):
        emerged = self.event("emerged", k=3, **self._shape())
        return emerged + self.cycles(count)

    def slowed(self, count=15, samples=111):
        cycles = self.cycles(count, samples)
        return cycles + self.changed(Change("duration", 100, samples, 9.0))

    def changed(self, change):
        shape = self._shape()
        since = Moment(self.onset, self.time(self.onset))
        return self.event(
            "changed", since=since, changes=[change], baseline_shape=shape["shape"], **shape
        )

    def knocked(self):
        cycles = self.cycles(1, dent=1.2, odd=True)
        return cycles + self.event(
            "odd",
            motif_id="",
            reason="a shape unlike any before",
            k=1,
            occurrences=[Occurrence(self.onset, self.time(self.onset), self.index)],
            length=OUTLINE_POINTS,
            shape=cycles[0].shape()[-1],
            baseline_shape=STROKE.tolist(),
        )

    def stopped(self):
        self.index += 5000
        return self.event("faded")

    def _shape(self):
        shape = STROKE.tolist() * max(1, len(self.channels))
        return {"length": OUTLINE_POINTS, "shape": shape, "channels": self.channels}

    def _cycle(self, samples, gain, dent, odd):
        shapes = np.tile(STROKE, (max(1, len(self.channels)), 1))
        shapes[-1] = gain * (STROKE - dent * np.exp(-(((PHASES - 0.55) / 0.04) ** 2)))
        shapes += self._random.normal(0, 0.01, shapes.shape)
        low, high = shapes.min(axis=1), shapes.max(axis=1)
        levels = OUTLINE_LEVELS * (shapes - low[:, None]) / (high - low)[:, None]
        start, self.index, self.number = self.index, self.index + samples, self.number + 1
        seconds = samples / RATE + self._random.normal(0, 0.02)
        return Cycle(
            schema=1,
            id=stable_id(self.name, self._start, start, digits=32),
            sensor=self.name,
            motif_id=self.motif,
            number=self.number,
            start=start,
            stop=self.index,
            start_time=self.time(start),
            stop_time=self.time(self.index),
            duration=seconds if self.clock else None,
            pause=0.0 if self.clock else None,
            minimum=low.tolist(),
            maximum=high.tolist(),
            mean=shapes.mean(axis=1).tolist(),
            area=(shapes.mean(axis=1) * seconds).tolist(),
            misfit=0.02 + dent / 4 + abs(self._random.normal(0, 0.002)),
            odd=odd,
            channels=self.channels,
            outline=levels.round().astype(np.uint8).tobytes().hex(),
        )


def every_state():
    """A sensor in each state, whose names sort the other way round."""
    names = ("press-10", "press-9", "press-8", "fan-3", "fan-2", "fan-1")
    machines = [Machine(name, MOTIF if "press" in name else name, seed=len(name)) for name in names]
    changed, odd, stopped, unwatched, learning, normal = machines
    reason = "over half of its samples are missing: check the logger"
    results = [
        *(changed.healthy() + changed.slowed()),
        *(odd.healthy() + odd.knocked() + odd.cycles(5)),
        *(stopped.healthy() + stopped.stopped()),
        *unwatched.event("unwatched", motif_id="", reason=reason),
        *learning.healthy(10),
        *normal.healthy(),
    ]
    return dict(zip(names, machines, strict=True)), results
