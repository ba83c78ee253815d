"""Events on standard output: a line for people, or JSON."""

import sys
from typing import Any

from motiflet_transforms.formats.events import event_to_json
from motiflet_transforms.report.words import in_words
from motiflet_transforms.stream.sinks import GiveUp, Sink
from motiflet_transforms.tracking.events import MotifEvent
from motiflet_transforms.units import plural

from .terminal import safe


def describe(event: MotifEvent) -> str:
    when = event.time or f"sample {event.index:,}"
    motif = f"motif {event.name or event.motif_id[:8]}"
    if event.type in ("changed", "restored"):
        line = f"{event.sensor} {event.type}: {in_words(event, event.channels)} ({motif})"
    else:
        line = f"{event.sensor:<12}  {event.type:<8}  {_details(event, motif)}".rstrip()
    is_marked = event.muted and event.type != "muted"
    return safe(f"{when:<24}  {line}{'  [muted]' * is_marked}")


def _details(event: MotifEvent, motif: str) -> str:
    similarity = f"similarity {event.similarity:.3f}"
    match event.type:
        case "matched" if event.occurrences:
            return f"{motif}  at {_start(event)}, {similarity}"
        case "emerged" | "recurred" | "matched":
            repeats = f"{plural(event.k, 'repeat')} of {event.length:,} samples"
            return f"{motif}  {repeats}, {similarity}"
        case "faded":
            return motif
        case "odd" if event.occurrences:
            stretch = f"{plural(event.length, 'sample')} from {_start(event)}"
            return f"{event.reason}: {stretch}, score {event.score:.1f}"
        case "accepted":
            normal = "a second normal" if event.reason == "also" else "the new normal"
            return f"{motif if event.motif_id else 'its condition'} as {normal}"
        case "named":
            name = f"is now {event.name!r}" if event.name else "has no name now"
            return f"motif {event.motif_id[:8]} {name}"
        case "muted" if event.until:
            return f"until {event.until}"
    return event.reason or ""


def _start(event: MotifEvent) -> str:
    first = event.occurrences[0]
    return first.time or format(first.index, ",")


class PrintedEvents(Sink):
    def __init__(self, as_json: bool, matches: bool = True) -> None:
        self.printed = 0
        self._matches = matches
        self._format = event_to_json if as_json else describe
        self._lines: list[str] = []

    def write(self, result: Any) -> None:
        if self._matches or result.type != "matched":
            self._lines.append(self._format(result) + "\n")
            self.printed += 1

    def flush(self, give_up: GiveUp) -> bool:
        if self._lines:
            lines, self._lines = self._lines, []
            sys.stdout.write("".join(lines))
            sys.stdout.flush()
        return True
