"""An analysis as people read it."""

import os
from collections.abc import Sequence
from dataclasses import replace

from motiflet_transforms.formats.analysis import Analysis
from motiflet_transforms.monitors.odd.results import Discord
from motiflet_transforms.results import Motif, Motiflet, format_positions, format_table
from motiflet_transforms.tracking.events import MotifEvent, iso_time
from motiflet_transforms.units import plural

from .cycle_text import CycleSummary
from .event_lines import describe
from .terminal import safe

_NO_CHANGES_WITHOUT_CYCLES = "No cycles, so no change can be told."


def describe_motifs(analysis: Analysis, known: bool) -> str:
    parts = [_heading(analysis), _motifs(analysis, known)]
    ranks = {motif.id: str(rank) for rank, motif in enumerate(analysis.motifs, 1)}
    if analysis.cycles:
        parts.append(CycleSummary(analysis.cycles).describe(names=ranks))
    if analysis.events is not None:
        events = [replace(event, name=ranks.get(event.motif_id)) for event in analysis.events]
        parts.append(_changes(events) if analysis.cycles else _NO_CHANGES_WITHOUT_CYCLES)
    if analysis.odd is not None:
        parts.append(_odd(analysis.odd, analysis))
    return "\n\n".join(parts) + "\n"


def describe_extents(analysis: Analysis, alpha: float, max_extent: float | None) -> str:
    parts = [_extent_function(analysis, alpha)]
    if max_extent is not None and (analysis.range_motif or not analysis.extent_function.partial):
        parts.append(_range_motif(analysis.range_motif, max_extent))
    return "\n\n".join(parts) + "\n"


def _heading(analysis: Analysis) -> str:
    remarks = [duration(analysis.length / analysis.rate)] if analysis.rate else []
    remarks += ["learned; --length sets it"] if analysis.length_curve else []
    return (
        f"{safe(analysis.series)} ({safe(os.path.basename(analysis.source))}): "
        f"{plural(analysis.samples, 'sample')}, length {analysis.length}"
        + (f" ({', '.join(remarks)})" if remarks else "")
    )


def _motifs(analysis: Analysis, known: bool) -> str:
    count = len(analysis.motifs)
    if known:
        return _table(f"{plural(count, 'known motif')}, as they occur here", analysis)
    if count:
        return _table(f"{plural(count, 'motif')}, best first", analysis)
    verdict = "No motif: nothing repeats more closely than chance explains."
    if not analysis.candidates:
        return verdict
    return _table(f"{verdict}\nThe best candidates, which are NOT significant", analysis)


def _table(title: str, analysis: Analysis) -> str:
    motifs, times = analysis.motifs or analysis.candidates, analysis.times
    columns = {
        "motif" if analysis.motifs else "candidate": [str(n + 1) for n in range(len(motifs))],
        "k": [str(motif.k) for motif in motifs],
        "length": [_lengths(motif) for motif in motifs],
        "extent": [f"{motif.extent:.4g}" if motif.k > 1 else "" for motif in motifs],
        "similarity": [f"{motif.similarity:.3f}" if motif.k > 1 else "" for motif in motifs],
        "score": [f"{motif.score:.3g}" for motif in motifs],
    }
    if times:
        firsts = (times[motif.positions[0]] if motif.k else None for motif in motifs)
        columns["first seen"] = [iso_time(first) or "" for first in firsts]
    columns["positions"] = [format_positions(motif.positions) for motif in motifs]
    return format_table(title, list(columns), list(zip(*columns.values(), strict=True)))


def _lengths(motif: Motif) -> str:
    """With its shortest and longest occurrence, where they differ."""
    lengths = sorted(stop - start for start, stop in motif.spans)
    is_rigid = set(lengths) <= {motif.length}
    return f"{motif.length}" + ("" if is_rigid else f" ({lengths[0]}..{lengths[-1]})")


def _changes(events: Sequence[MotifEvent]) -> str:
    changed = sum(event.type == "changed" for event in events)
    title = plural(changed, "change") if changed else "No motif changed from its baseline"
    return "\n".join([f"{title}:" if events else f"{title}.", *map(describe, events)])


def _odd(discords: Sequence[Discord], analysis: Analysis) -> str:
    count = sum(each.significant for each in discords)
    title = {0: "No odd stretch", 1: "1 odd stretch"}.get(count, f"{count} odd stretches")
    if count < len(discords):
        title += f"; {plural(len(discords) - count, 'candidate')} within the usual"
    columns = {
        "rank": [str(rank) for rank in range(1, len(discords) + 1)],
        "start": [str(each.start) for each in discords],
        "stop": [str(each.stop) for each in discords],
        "time": [iso_time(analysis.times.get(each.start)) or "" for each in discords],
        "score": [f"{each.score:.3g}" for each in discords],
        "what is odd": [
            safe(each.description) + ("" if each.significant else " (candidate)")
            for each in discords
        ],
    }
    if not analysis.times:
        del columns["time"]
    return format_table(title, list(columns), list(zip(*columns.values(), strict=True)))


def _extent_function(analysis: Analysis, alpha: float) -> str:
    if (ef := analysis.extent_function).partial and not ef:
        return "No extent function: its search was cut short."
    if not ef:
        return "No extent function: no two subsequences are whole, moving and apart."
    elbows = [] if ef.partial else ef.elbows(alpha)
    rows = [
        (
            str(k),
            f"{found.extent:.4g}",
            "exact" if found.exact else f"{found.lower_bound:.4g}",
            f"{found.similarity:.3f}",
            "elbow" if k in elbows else "",
            format_positions(found.positions),
        )
        for k, found in ef.items()
    ]
    header = "k", "extent", "lower bound", "similarity", "", "positions"
    return format_table(
        f"The tightest set of each size{' so far (partial)' if ef.partial else ''}", header, rows
    )


def _range_motif(found: Motiflet | None, max_extent: float) -> str:
    if found is None:
        return f"No pair lies within an extent of {max_extent:g}."
    return (
        f"The largest set {'' if found.exact else 'found '}within an extent of {max_extent:g} has "
        f"{found.k} members and extent {found.extent:.4g}{' (exact)' if found.exact else ''}: "
        f"{format_positions(found.positions)}"
    )


def duration(seconds: float, digits: int = 3) -> str:
    units = ("d", 86400), ("h", 3600), ("min", 60)
    unit, size = next((each for each in units if seconds >= 2 * each[1]), ("s", 1))
    return f"{float(f'{seconds / size:.{digits}g}'):g} {unit}"
