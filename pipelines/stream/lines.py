"""An event as a line for people."""

from motiflet_transforms.tracking.events import MotifEvent

from ..terminal import plural, safe


def describe(event: MotifEvent) -> str:
    when = event.time or f"sample {event.index:,}"
    line = f"{when:<24}  {event.sensor:<12}  {event.type:<8}  motif {event.motif_id[:8]}"
    if event.type == "matched" and event.occurrences:
        first = event.occurrences[0]
        line += f"  at {first.time or format(first.index, ',')}, similarity {event.similarity:.3f}"
    elif event.type != "faded":
        repeats = f"{plural(event.k, 'repeat')} of {event.length:,} samples"
        line += f"  {repeats}, similarity {event.similarity:.3f}"
    return safe(line)
