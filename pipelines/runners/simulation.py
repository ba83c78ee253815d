"""A small simulated plant for the demo. Its pump has one bad stroke, a fault, then slow wear."""

import time
from collections.abc import Iterator, Mapping

import numpy as np

from motiflet_transforms.clock.samples import Samples
from motiflet_transforms.tracking.events import iso_time

from ..console import terminal

RATE = 100.0
SECONDS = 480
START = 1772366400.0  # 2026-03-01T12:00:00Z
FAULTY_SENSOR = "pump-7"
BAD_STROKE = 85  # Seconds from the start.
FAULT_BEGINS, FAULT_ENDS = 130, 210
WEAR_BEGINS, WEAR_ENDS = 270, 440

DESCRIPTIONS = {
    FAULTY_SENSOR: "the outlet pressure of a piston pump, a stroke a second",
    "press-2": "the force of a stamping press, a blow every few seconds",
    "fan-3": "the vibration of a healthy fan: nothing but noise",
    "oven-1": "the temperature of an oven, drifting",
}
# The live page has more to show: pumps to compare, and a machine that stops.
TWINS = ("pump-4", "pump-5", "pump-6")
STOPPING_SENSOR, STOPS = "press-3", 100
_STORY = {
    BAD_STROKE: f"{FAULTY_SENSOR} draws in air, for a single stroke",
    FAULT_BEGINS: f"a valve of {FAULTY_SENSOR} begins to stick",
    FAULT_ENDS: "the valve is replaced",
    WEAR_BEGINS: "its seal begins to wear, too slowly for the eye",
    WEAR_ENDS: "the seal is replaced",
}

_SAMPLES = int(RATE * SECONDS)
_BLOCK = int(RATE)


def signals() -> dict[str, np.ndarray]:
    random = np.random.default_rng(7)
    makers = (_pump, _press, _fan, _oven)
    return {name: make(random) for name, make in zip(DESCRIPTIONS, makers, strict=True)}


def more_signals() -> dict[str, np.ndarray]:
    random = np.random.default_rng(8)
    twins = {name: _pump(random, is_healthy=True) for name in TWINS}
    return twins | {STOPPING_SENSOR: _press(random, until=int(STOPS * RATE))}


def good_day(seconds: int) -> np.ndarray:
    """A recording of a healthy pump."""
    return _pump(np.random.default_rng(9), is_healthy=True)[: int(seconds * RATE)]


def _bump(phase: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((phase - centre) / width) ** 2)


def _pump(random: np.random.Generator, is_healthy: bool = False) -> np.ndarray:
    strokes: list[np.ndarray] = []
    size = 0
    while size < _SAMPLES:
        second = 0.0 if is_healthy else size / RATE
        # A leaking seal lets the pressure sag late in the stroke.
        wear = (second - WEAR_BEGINS) / (WEAR_ENDS - WEAR_BEGINS)
        sag = 0.5 * wear if 0 <= wear < 1 else 0.0
        phase = np.linspace(0, 1, round(RATE * random.normal(1, 0.012)), endpoint=False)
        stroke = 2.0 * _bump(phase, 0.25, 0.07) + 0.8 * _bump(phase, 0.52, 0.09)
        stroke -= sag * _bump(phase, 0.56, 0.04)
        if second >= BAD_STROKE > second - len(strokes[-1] if strokes else ()) / RATE:
            stroke -= 1.2 * _bump(phase, 0.27, 0.035)  # Air gives way, so the peak is cut.
        if FAULT_BEGINS <= second < FAULT_ENDS and random.random() < 0.25:
            # The valve sticks, so the pressure builds late, collapses and rings.
            since = np.maximum(phase - 0.45, 0)
            ringing = np.sin(2 * np.pi * 7 * since) * np.exp(-since / 0.2)
            stroke = 1.1 * _bump(phase, 0.36, 0.05) - 2.0 * ringing
        strokes.append(stroke * random.normal(1, 0.03))
        size += len(stroke)
    return 4.0 + np.concatenate(strokes)[:_SAMPLES] + random.normal(0, 0.04, _SAMPLES)


def _press(random: np.random.Generator, until: int = _SAMPLES) -> np.ndarray:
    force = random.normal(2.0, 1.2, _SAMPLES)
    phase = np.linspace(0, 1, int(0.8 * RATE))
    blow = 60 * phase**2 * (phase < 0.6) * 3 - 22 * _bump(phase, 0.66, 0.03)
    start = 120
    while start + len(blow) < until:
        force[start : start + len(blow)] += blow * random.normal(1, 0.04)
        start += int(RATE * random.uniform(2.5, 4.5))
    return force


def _fan(random: np.random.Generator) -> np.ndarray:
    return np.convolve(random.normal(0, 0.3, _SAMPLES), np.hanning(7), mode="same")


def _oven(random: np.random.Generator) -> np.ndarray:
    return 180 + np.cumsum(random.normal(0, 0.01, _SAMPLES)) + random.normal(0, 0.01, _SAMPLES)


def live_seconds(
    plant: Mapping[str, np.ndarray], seconds: float, head_start: int = 0
) -> Iterator[list[Samples]]:
    """A second of every sensor at a time, at a pace that takes `seconds` over it all."""
    for second in range(SECONDS):
        now, span = START + second, slice(second * _BLOCK, (second + 1) * _BLOCK)
        if second in _STORY:
            terminal.note(f"{iso_time(now)}: {_STORY[second]}.")
        yield [Samples(name, x[span], now, RATE) for name, x in plant.items()]
        time.sleep(seconds / SECONDS if second >= head_start else 0)
