"""One run of a stream on this machine: its source, its sensors, its sinks and its saved state."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import Any

from ..clock.samples import Samples
from ..cycles.table import Cycle
from ..errors import MotifletError
from ..formats.dead_letters import DeadLetter
from ..kafka.faults import Health
from ..tracking.events import MotifEvent
from .checkpoints import Checkpoints
from .control import Control, Progress
from .outputs import Outputs
from .sensors import Sensors
from .sources import Chunk, Source
from .state import StateFile
from .trackers import Result

_STAND_BY_SECONDS = 0.1


class Session:
    """Enter it, which refuses what cannot work before anything is changed, then `run` it."""

    def __init__(
        self,
        source: Source,
        sensors: Sensors,
        outputs: Outputs,
        state: str | None = None,
        control: Control | None = None,
    ) -> None:
        self.source, self.sensors = source, sensors
        self.stop = threading.Event()
        self.on_progress: Callable[[], None] = lambda: None
        self.finished = False
        self._outputs, self._state, self._control = outputs, state, control
        self._ends: dict[str, Any] = outputs.by_name | ({"control": control} if control else {})
        self._checkpoints: Checkpoints | None = None
        self._progress: Progress | None = None
        self._closing_ids: set[str] = set()  # What the earlier end of a file that has grown gave.
        self._refusal: DeadLetter | None = None

    def __enter__(self) -> "Session":
        with ExitStack() as stack:
            position = None
            marks: dict[str, Any] = {}
            if self._state is not None:
                file = stack.enter_context(StateFile(self._state))
                self._checkpoints = Checkpoints(file, self.source, self.sensors, self._ends)
                position, marks = self._checkpoints.restore()
                self._closing_ids = set(self._checkpoints.closing_ids)
                if self._control:
                    progress = Progress(file.progress_path, is_replay=bool(position))
                    self._progress = stack.enter_context(closing(progress))
            self.source.open(position)
            stack.callback(self.source.close)
            for name, end in self._ends.items():
                end.open(marks.get(name))
                stack.callback(end.close)
            self.sensors.on_sensor = self._outputs.heard
            for name in self.sensors.trackers:
                self._outputs.heard(name)
            if self._checkpoints:
                self._checkpoints.begin()
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def run(self) -> None:
        """Returns when the source ends or `stop` is set."""
        if self._checkpoints:
            self._answer(self._checkpoints.answers)
        if not self.source.endless:
            self._obey(None)
        for chunk in self.source.chunks():
            changed = self._take(chunk)
            self._obey(None if self.source.lag == 0 else chunk.clock_ms)
            if self._checkpoints:
                self._checkpoints.after_chunk(changed)
            self.on_progress()
            if self.stop.is_set():
                if self._checkpoints:
                    self._checkpoints.save()
                return
        self._finish()

    def stand_by(self) -> None:
        """After the end of the source: obeys commands until `stop` is set."""
        self.on_progress = lambda: None
        while not self.stop.is_set():
            time.sleep(_STAND_BY_SECONDS)  # Not `stop.wait`, whose lock a signal handler needs.
            self._obey(None)
            self._settle()
            if self._checkpoints:
                self._checkpoints.after_chunk(False)
        if self._checkpoints:
            self._checkpoints.save()

    def counts(self) -> dict[str, Any]:
        """Safe to call from another thread."""
        trackers = list(self.sensors.trackers.values())
        counts: dict[str, Any] = {**self.sensors.counts, "sensors": len(trackers)}
        counts["learning"] = sum(tracker.sizes is None for tracker in trackers)
        if self.source.health is not None:
            counts["lag"] = self.source.lag
        ends = (self.source, *self._ends.values())
        if healths := [health for end in ends if (health := end.health) is not None]:
            counts |= dict(zip(Health._fields, map(sum, zip(*healths, strict=True)), strict=True))
        return counts

    def _take(self, chunk: Chunk) -> bool:
        """Whether it changed any sensor."""
        released = self.sensors.counts["released_sensors"]
        if checkpoints := self._checkpoints:
            blocks = (item for item in chunk.items if isinstance(item, Samples))
            checkpoints.samples += sum(len(block.values) for block in blocks)
            if self._progress:
                self._progress.note(checkpoints.samples)
        if chunk.clock_ms is not None:
            self.sensors.set_clock(chunk.clock_ms)
            if chunk.complete:
                self._write_all(self.sensors.release_silent(chunk.clock_ms))
        for item in chunk.items:
            self._write_all(self.sensors.take(item))
            self._outputs.pass_on()
        self._settle()
        return bool(chunk.items) or released != self.sensors.counts["released_sensors"]

    @property
    def _is_replaying(self) -> bool:
        if not (self._progress and self._checkpoints) or self.finished or self.source.lag == 0:
            return False
        return self._checkpoints.samples < self._progress.samples

    def _obey(self, read_until_ms: int | None) -> None:
        """A command's effect is saved before it is told, so that no replay can move it."""
        if self._control is None or self._is_replaying:
            return
        if not (items := self._control.take(read_until_ms)):
            return
        answers = []
        for result in (result for item in items for result in self.sensors.take(item)):
            if isinstance(result, MotifEvent):
                answers.append(result)
            else:
                self._outputs.write(result)
        self._settle()
        if checkpoints := self._checkpoints:
            for answer in answers:  # It answers what the end of the file brought out, too.
                checkpoints.unflushed.pop(answer.sensor, None)
            checkpoints.answers = answers
            checkpoints.try_to_save()
        self._answer(answers)

    def _answer(self, answers: list[MotifEvent]) -> None:
        self._write_all(answers)
        self._settle()
        if answers and self._checkpoints:
            self._checkpoints.answers = []
            self._checkpoints.after_chunk(changed=True)

    def _write_all(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, DeadLetter) and not self.source.endless:
                self._refusal = self._refusal or result
            elif self._came_at_an_end(result):
                self.sensors.counts["cycles" if isinstance(result, Cycle) else "events"] -= 1
            else:
                self._outputs.write(result)

    def _came_at_an_end(self, result: Result) -> bool:
        """A row goes by its number: more samples may move its bounds a little, and so its id."""
        if isinstance(result, Cycle) and self._checkpoints:
            return result.number <= self._checkpoints.closing_rows.get(result.sensor, 0)
        return isinstance(result, MotifEvent) and result.id in self._closing_ids

    def _give_up(self) -> bool:
        self.on_progress()
        return self.stop.is_set()

    def _settle(self) -> None:
        if not all(sink.flush(self._give_up) for sink in self._outputs.by_name.values()):
            outcome = "the next run raises them again" if self._state else "they may be lost"
            raise MotifletError(f"stopped before the last events were delivered: {outcome}")
        if self._refusal is not None:
            # A file's samples are refused because of the settings, and so would the rest be.
            raise MotifletError(str(self._refusal))

    def _finish(self) -> None:
        """The trackers are saved as they were before their flush, since a file may yet grow."""
        if checkpoints := self._checkpoints:
            trackers = self.sensors.trackers.items()
            checkpoints.unflushed = {name: tracker.to_bytes() for name, tracker in trackers}
        results = self.sensors.flush()
        self._write_all(results)
        self._settle()
        self.finished = True
        if checkpoints:
            checkpoints.closing_ids = [each.id for each in results if isinstance(each, MotifEvent)]
            for row in (each for each in results if isinstance(each, Cycle)):
                if not self._came_at_an_end(row):
                    checkpoints.closing_rows[row.sensor] = row.number
            checkpoints.save()
        self._obey(None)
