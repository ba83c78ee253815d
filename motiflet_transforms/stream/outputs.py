"""Which sinks each kind of result goes to."""

from dataclasses import dataclass, field

from ..cycles.table import Cycle
from ..formats.dead_letters import DeadLetter
from ..tracking.events import MotifEvent
from .sinks import Sink
from .trackers import Result


@dataclass
class Outputs:
    """`views` take both events and rows, as the live page does."""

    events: Sink
    letters: Sink
    cycles: Sink | None = None
    views: dict[str, Sink] = field(default_factory=dict)

    @property
    def by_name(self) -> dict[str, Sink]:
        """A saved state keeps their marks under these names."""
        cycles = {} if self.cycles is None else {"cycles": self.cycles}
        return {"events": self.events, "letters": self.letters, **cycles, **self.views}

    def write(self, result: Result) -> None:
        if isinstance(result, DeadLetter):
            self.letters.write(result)
        elif isinstance(result, MotifEvent | Cycle):
            own = self.cycles if isinstance(result, Cycle) else self.events
            for sink in filter(None, (own, *self.views.values())):
                sink.write(result)

    def pass_on(self) -> None:
        for sink in filter(None, (self.events, self.cycles, *self.views.values())):
            sink.pass_on()

    def heard(self, sensor: str) -> None:
        for view in self.views.values():
            view.heard(sensor)
