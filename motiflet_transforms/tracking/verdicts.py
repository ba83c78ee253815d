"""Holds each of a sensor's motifs to its baseline, and turns the verdicts into events."""

from typing import NamedTuple

from ..monitors.trends import Trends
from .events import MotifEvent


class Changes(NamedTuple):
    """What a tracker with `changes=True` made of a whole recording."""

    events: tuple[MotifEvent, ...]
    trends: Trends
