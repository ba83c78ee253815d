"""Prints each analysis, its motifs as soon as they are found, and what the rest will take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from motiflet_transforms.batch.analyzer import Observer, is_proven
from motiflet_transforms.batch.settings import AnalysisSettings
from motiflet_transforms.formats.analysis import Analysis, Failure, analysis_to_json
from motiflet_transforms.search.jit.threads import Progress
from motiflet_transforms.units import plural

from . import terminal
from .analysis_text import describe_extents, describe_motifs, duration

_FORECAST_ABOVE = 100_000  # Samples. A shorter search is over before anybody wonders.


def notes_of(analysis: Analysis) -> tuple[str, ...]:
    """Why there are no cycles matters only where changes were asked for, which stand on them."""
    needs_cycles = analysis.cycles or analysis.events is not None
    return analysis.notes + (analysis.cycles.notes if needs_cycles else ())


class Printer(Observer):
    def __init__(self, settings: AnalysisSettings, as_json: bool) -> None:
        self._settings, self._as_json = settings, as_json
        self._begun: Analysis | None = None  # The one whose motifs are already printed.

    @contextmanager
    def following(self, label: str) -> Iterator[None]:
        with terminal.progress(label) as self._update:
            self._label = label
            yield

    def stage(self, name: str) -> Progress:
        self._update(0, None, f"{self._label}: {name}")
        return self._update

    def found_motifs(self, analysis: Analysis) -> None:
        self._begun = analysis
        for note in notes_of(analysis):
            terminal.note(f"{analysis.series}: {note}")
        if not self._as_json:
            print(describe_motifs(analysis, self._settings.known is not None), flush=True)

    def expect(self, forecast: Callable[[], float]) -> None:
        if not self._begun or self._begun.samples <= _FORECAST_ABOVE:
            return
        seconds, settings = forecast(), self._settings
        if settings.exact:
            rest = ", and then its proof"
        elif settings.time_limit is None:
            rest = ": --motifs-only skips it, and --time-limit bounds it"
        elif settings.time_limit < seconds:
            rest = f" in full, but stops after {duration(settings.time_limit)}"
        else:
            rest = ""
        terminal.note(
            f"{self._begun.series}: {plural(len(self._begun.motifs), 'motif')} found. "
            f"The extent function will take about {duration(seconds, digits=2)}{rest}."
        )

    def show(self, outcome: Analysis | Failure) -> None:
        if isinstance(outcome, Failure):
            terminal.note(f"motiflet: {outcome.reason}")
        else:
            if self._begun is None:
                self.found_motifs(outcome)
            self._finish(outcome)
        self._begun = None

    def _finish(self, analysis: Analysis) -> None:
        settings = self._settings
        if self._as_json:
            print(analysis_to_json(analysis, settings.max_extent is not None), flush=True)
        elif not settings.motifs_only:
            print(describe_extents(analysis, settings.alpha, settings.max_extent), flush=True)
        if analysis.extent_function.partial:
            terminal.note(
                f"{analysis.series}: the extent function is partial, since its search was cut "
                "short: tighter sets may exist. The motifs are whole."
            )
        elif settings.exact and not is_proven(analysis):
            terminal.note(
                f"{analysis.series}: the search stopped before it had proven every set: "
                "the optimum lies between the lower bound and the extent."
            )
