"""Find patterns that repeat in sensor data, live and in archives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batch.motifs import find_motifs
    from .clock.samples import Samples
    from .cycles.find import find_cycles
    from .cycles.table import Cycle, Cycles
    from .errors import MotifletError
    from .formats.analysis import Analysis, Failure
    from .formats.dead_letters import DeadLetter
    from .monitors.odd.find import find_discords
    from .monitors.odd.results import Discord, Discords
    from .motifs.find import find_occurrences
    from .motifs.length.learn import learn_length
    from .results import ExtentFunction, LengthCurve, Motif, Motiflet, Motifs, Occurrences
    from .search.extents import extent_function
    from .search.range_motif import range_motif
    from .tracking.commands import Command
    from .tracking.events import Change, MotifEvent, Occurrence, WindowExtents
    from .tracking.tracker import MotifTracker
    from .transforms.analyze import AnalyzeRecordings
    from .transforms.detect import DetectMotifs
    from .transforms.extent_functions import ExtentFunctions
    from .transforms.kafka_sink import WriteEventsToKafka
    from .transforms.kafka_source import ReadSamplesFromKafka

__version__ = "0.3.0"

# Imported on first use: numba and Beam each take longer to load than a small search takes to run.
_EXPORTS = {
    "batch.motifs": ["find_motifs"],
    "clock.samples": ["Samples"],
    "cycles.find": ["find_cycles"],
    "cycles.table": ["Cycle", "Cycles"],
    "errors": ["MotifletError"],
    "formats.analysis": ["Analysis", "Failure"],
    "formats.dead_letters": ["DeadLetter"],
    "monitors.odd.find": ["find_discords"],
    "monitors.odd.results": ["Discord", "Discords"],
    "motifs.find": ["find_occurrences"],
    "motifs.length.learn": ["learn_length"],
    "results": ["ExtentFunction", "LengthCurve", "Motif", "Motiflet", "Motifs", "Occurrences"],
    "search.extents": ["extent_function"],
    "search.range_motif": ["range_motif"],
    "tracking.commands": ["Command"],
    "tracking.events": ["Change", "MotifEvent", "Occurrence", "WindowExtents"],
    "tracking.tracker": ["MotifTracker"],
    "transforms.analyze": ["AnalyzeRecordings"],
    "transforms.detect": ["DetectMotifs"],
    "transforms.extent_functions": ["ExtentFunctions"],
    "transforms.kafka_sink": ["WriteEventsToKafka"],
    "transforms.kafka_source": ["ReadSamplesFromKafka"],
}

__all__ = [
    "Analysis",
    "AnalyzeRecordings",
    "Change",
    "Command",
    "Cycle",
    "Cycles",
    "DeadLetter",
    "DetectMotifs",
    "Discord",
    "Discords",
    "ExtentFunction",
    "ExtentFunctions",
    "Failure",
    "LengthCurve",
    "Motif",
    "MotifEvent",
    "MotifTracker",
    "Motiflet",
    "MotifletError",
    "Motifs",
    "Occurrence",
    "Occurrences",
    "ReadSamplesFromKafka",
    "Samples",
    "WindowExtents",
    "WriteEventsToKafka",
    "extent_function",
    "find_cycles",
    "find_discords",
    "find_motifs",
    "find_occurrences",
    "learn_length",
    "range_motif",
]


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
