"""The demo on the live page: `motiflet watch --serve`, with the simulated plant as its source."""

from argparse import ArgumentParser
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from motiflet_transforms.batch.motifs import find_motifs
from motiflet_transforms.formats.analysis import Analysis
from motiflet_transforms.formats.files import LocalFiles
from motiflet_transforms.formats.result_folder import ResultFolder
from motiflet_transforms.results import ExtentFunction, Motifs
from motiflet_transforms.stream.sources import Chunk, Source

from ..commands.watch import add_arguments
from ..console import terminal
from . import simulation
from .watch import watch

SECONDS = 320.0  # Of real time. The valve then sticks for long enough to click Accept.
HEAD_START = 70  # Simulated seconds that pass at once, so that the page opens on a running plant.
_GOOD_SECONDS = 120
_SIZES = ("--length=1s", "--window=40s", "--hop=2s")


class _Plant(Source):
    name = "a simulated plant"

    def __init__(self) -> None:
        self.signals = simulation.signals() | simulation.more_signals()

    def chunks(self) -> Iterator[Chunk]:
        return map(Chunk, simulation.live_seconds(self.signals, SECONDS, HEAD_START))


def serve_demo(port: int, as_json: bool) -> int:
    parser, plant = ArgumentParser(), _Plant()
    add_arguments(parser)
    terminal.note(f"Simulating {len(plant.signals)} sensors. Watch {simulation.FAULTY_SENSOR}.")
    terminal.note("A first run takes a while to compile the kernels.")
    with TemporaryDirectory(prefix="motiflet-demo-") as folder:
        _store_good_day(folder, list(plant.signals))
        flags = [f"--serve={port}", f"--known={folder}", *_SIZES, *["--json"] * as_json]
        return watch(parser.parse_args(["plant", *flags]), [], plant)


def _store_good_day(folder: str, sensors: list[str]) -> None:
    """All pumps are held to one recording, which makes them twins. The others start afresh."""
    good, length = simulation.good_day(_GOOD_SECONDS), int(simulation.RATE)
    motifs, results = find_motifs(good, length)[:1], ResultFolder(folder, LocalFiles())
    for sensor in sensors:
        is_pump = sensor in (simulation.FAULTY_SENSOR, *simulation.TWINS)
        analysis = Analysis(
            source="a good day",
            series=sensor,
            samples=len(good),
            rate=simulation.RATE,
            channels=(),
            length=length,
            distance="znorm",
            extent_function=ExtentFunction(length, ()),
            motifs=motifs if is_pump else Motifs(),
            times={},
            length_curve=None,
            range_motif=None,
            notes=(),
        )
        results.write(analysis, "{}", "", good[:, None] if is_pump else None)
