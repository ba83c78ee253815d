"""Twins are sensors held to the same known motif. Each is compared with the median of them all."""

import sqlite3
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cycles.table import OUTLINE_LEVELS, OUTLINE_POINTS, Cycle
from .history import storable

_RECENT_CYCLES = 5  # Their median, so that one odd cycle does not set a sensor apart.
_MOST_MOTIFS = 32  # Of one sensor.
_LEAST_DIFFERENCE = 0.05  # As for a change, by default.
_TIMES_THE_USUAL_DIFFERENCE = 5
_FEWEST_TO_TELL = 3  # Of two that differ, neither is the odd one out.


class Twin(NamedTuple):
    sensor: int
    duration: float
    shape: np.ndarray  # In the channel in which it differs most.
    channel: int
    difference: float
    words: str
    stands_out: bool


class Comparison(NamedTuple):
    twins: list[Twin]  # Most unlike first.
    size: int
    standing_out: int
    duration: float
    shape: np.ndarray  # The median, for each channel.


def remember(db: sqlite3.Connection, key: int, cycles: Sequence[Cycle]) -> None:
    by_motif = defaultdict(list)
    for cycle in cycles:
        by_motif[storable(cycle.motif_id)].append(cycle)
    for motif, latest in by_motif.items():
        channels = len(latest[-1].mean)
        packed = _packed([each for each in latest if len(each.mean) == channels])
        row = db.execute(
            "SELECT cycles FROM recent WHERE motif_id = ? AND sensor = ? AND channels = ?",
            (motif, key, channels),
        ).fetchone()
        size = _RECENT_CYCLES * _layout(channels).itemsize
        earlier = row[0] if row else packed * _RECENT_CYCLES
        db.execute(
            "INSERT OR REPLACE INTO recent VALUES (?, ?, ?, ?, ?)",
            (motif, key, channels, latest[-1].number, (earlier + packed)[-size:]),
        )
        if not row:
            db.execute(
                "DELETE FROM recent WHERE sensor = ?1 AND motif_id IN (SELECT motif_id FROM recent "
                "WHERE sensor = ?1 ORDER BY number DESC LIMIT -1 OFFSET ?2)",
                (key, _MOST_MOTIFS),
            )


def compare(db: sqlite3.Connection, motif: str, most: int, also: int = 0) -> Comparison | None:
    """Lists the `most` unlike sensors, and `also` the one with that key."""
    rows = db.execute(
        "SELECT sensor, channels, cycles FROM recent WHERE motif_id = ?1 AND channels = "
        "(SELECT channels FROM recent WHERE motif_id = ?1)",
        (motif,),
    ).fetchall()
    if len(rows) < 2:
        return None
    packed = np.frombuffer(b"".join(row[2] for row in rows), _layout(rows[0][1]))
    with warnings.catch_warnings(action="ignore"):  # Dead and flat channels give NaN.
        profiles = _profiles(packed.reshape(len(rows), _RECENT_CYCLES))
        usual = _Profiles(*(np.nanmedian(each, axis=0) for each in profiles))
        differences = _differences(profiles, usual)
    sizes = np.abs(differences)
    # A trait in which twins always differ, as in an uneven load, counts for less.
    limits = np.maximum(_LEAST_DIFFERENCE, _TIMES_THE_USUAL_DIFFERENCE * np.median(sizes, axis=0))
    ratios = (sizes / limits).reshape(len(rows), -1)
    worst = ratios.max(axis=1)
    stands_out = (worst > 1) & (len(rows) >= _FEWEST_TO_TELL)
    twins = []
    for place, at in enumerate(np.argsort(-worst, kind="stable").tolist()):
        if place < most or rows[at][0] == also:
            trait, channel = map(int, np.unravel_index(ratios[at].argmax(), sizes.shape[1:]))
            difference = float(differences[at, trait, channel])
            twins.append(
                Twin(
                    sensor=rows[at][0],
                    duration=float(profiles.duration[at]),
                    shape=profiles.shape[at, channel],
                    channel=channel,
                    difference=abs(difference),
                    words=_words(trait, difference, bool(stands_out[at])),
                    stands_out=bool(stands_out[at]),
                )
            )
    return Comparison(twins, len(rows), int(stands_out.sum()), float(usual.duration), usual.shape)


class _Profiles(NamedTuple):
    duration: np.ndarray
    amplitude: np.ndarray
    level: np.ndarray
    shape: np.ndarray


def _layout(channels: int) -> np.dtype:
    measures = [(name, "<f8", (channels,)) for name in ("minimum", "maximum", "mean")]
    return np.dtype([("duration", "<f8"), *measures, ("outline", "u1", (channels, OUTLINE_POINTS))])


def _packed(cycles: Sequence[Cycle]) -> bytes:
    parts = []
    for cycle in cycles[-_RECENT_CYCLES:]:
        duration = cycle.stop - cycle.start if cycle.duration is None else cycle.duration
        figures = np.array([duration, *cycle.minimum, *cycle.maximum, *cycle.mean], "<f8")
        size = len(cycle.mean) * OUTLINE_POINTS
        parts += [figures.tobytes(), bytes.fromhex(cycle.outline).ljust(size, b"\0")[:size]]
    return b"".join(parts)


def _profiles(cycles: np.ndarray) -> _Profiles:
    duration, low, high, level, outline = (
        np.sort(cycles[name], axis=1)[:, _RECENT_CYCLES // 2]
        for name in ("duration", "minimum", "maximum", "mean", "outline")
    )
    shape = low[..., None] + (high - low)[..., None] * outline / OUTLINE_LEVELS
    return _Profiles(duration, high - low, level, shape)


def _differences(each: _Profiles, usual: _Profiles) -> np.ndarray:
    """By sensor, trait and channel, as shares of the usual duration or amplitude."""

    def scaled(profiles: _Profiles) -> np.ndarray:
        return (profiles.shape - profiles.level[..., None]) / profiles.amplitude[..., None]

    amplitude = each.amplitude / usual.amplitude - 1
    duration = np.broadcast_to((each.duration / usual.duration - 1)[:, None], amplitude.shape)
    level = (each.level - usual.level) / usual.amplitude
    shape = np.sqrt(np.mean((scaled(each) - scaled(usual)) ** 2, axis=-1))
    differences = np.stack([duration, amplitude, level, shape], axis=1)
    return np.nan_to_num(differences, posinf=0, neginf=0)


def _words(trait: int, difference: float, stands_out: bool) -> str:
    if not stands_out and abs(difference) < _LEAST_DIFFERENCE:
        return "like its twins"
    share, is_more = f"{abs(difference):.0%}", difference > 0
    return (
        f"{share} {'slower' if is_more else 'faster'}",
        f"{share} {'stronger' if is_more else 'weaker'}",
        f"{'higher' if is_more else 'lower'} by {share} of the amplitude",
        f"out of shape by {share} of the amplitude",
    )[trait]
