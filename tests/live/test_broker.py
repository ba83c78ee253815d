"""From samples in a real topic to a real browser and back, through kills and restarts."""

import numpy as np
import pytest

from deploy.local.processes import free_ports
from motiflet_transforms import MotifTracker
from tests.live.client import cycles, url_of
from tests.live.operators import DEVICES
from tests.streams import FLAGS, SIZES, blocks, records

pytestmark = [pytest.mark.kafka, pytest.mark.browser]

# Each part's cycles, and the samples of each. They fill whole hops.
HEALTHY, SLOW, UNSAVED, UNREAD, AS_BEFORE = PARTS = (
    range(0, 5000, 50),
    range(5000, 7400, 60),
    range(7400, 9800, 60),
    range(9800, 13_400, 60),
    range(13_400, 15_400, 50),
)


def press(seed):
    phase = np.concatenate([np.arange(part.step) / part.step for part in PARTS for _ in part])
    stroke = 2 * np.exp(-(((phase - 0.3) / 0.08) ** 2)) + np.exp(-(((phase - 0.6) / 0.1) ** 2))
    return (stroke + np.random.default_rng(seed).normal(0, 0.02, len(phase))).round(3)


class Plant:
    """A press for each device, and a tracker for each that is never killed."""

    def __init__(self, broker):
        self._broker, self.topic = broker, broker.create_topic(partitions=2)
        self._blocks = blocks({name: press(seed) for seed, name in enumerate(DEVICES)})
        asked = dict.fromkeys(("cycles", "changes", "odd", "unwatched"), True)
        self.trackers = {name: MotifTracker(sensor=name, **SIZES, **asked) for name in DEVICES}
        self.cycles = {name: [] for name in DEVICES}
        self.events = {name: [] for name in DEVICES}  # Their types.

    def run(self, part):
        first, last = (len(DEVICES) * sample // 100 for sample in (part.start, part.stop))
        self._broker.send(self.topic, records(self._blocks[first:last]))
        for block in self._blocks[first:last]:
            self.events[block.sensor] += [e.type for e in self.trackers[block.sensor].push(block)]
            self.cycles[block.sensor] += self.trackers[block.sensor].take_cycles()


def programs(broker, source, port, are_two):
    watch = ["watch", broker.url(source), *FLAGS, "--state", "state", "--group", source]
    if not are_two:
        return [[*watch, "--serve", port]]
    events, rows, control = (broker.url(broker.create_topic()) for _ in range(3))
    topics = ["--cycles", rows, "--control", control]
    return [
        [*watch, "--changes", "--odd", "--unwatched", "--to", events, *topics],
        ["serve", events, *topics, "--port", port, "--history", "history"],
    ]


@pytest.mark.parametrize(
    "are_two",
    [True, pytest.param(False, marks=pytest.mark.slow)],
    ids=["watch and serve", "watch --serve"],
)
def test_a_fault_appears_is_accepted_and_stays_so_through_kills(
    broker, start, operator_at, are_two
):
    plant = Plant(broker)
    commands = programs(broker, plant.topic, free_ports(1)[0], are_two)
    running = [start(*each) for each in commands]
    url = url_of(running[-1])
    operators = {device: operator_at(url, device) for device in DEVICES}

    def each_sees_all_cycles():
        for name, operator in operators.items():
            operator.sees(".figures", f"Cycles{len(plant.cycles[name])}Cycle time")

    plant.run(HEALTHY)
    for name, operator in operators.items():
        operator.sees("a.line.is-normal", name)
    plant.run(SLOW)
    for name, operator in operators.items():
        operator.press("link", f"Changed {name}")
        operator.sees(".alarm", "20% slower")
    each_sees_all_cycles()
    for name, operator in operators.items():
        assert operator.overflowing() == []
        operator.press("button", "Accept as normal")
        operator.sees(".notice", "Accepted as the new normal")
        plant.events[name] += [event.type for event in plant.trackers[name].accept()]

    plant.run(UNSAVED)
    for program in running:
        program.kill()
    for operator in operators.values():
        operator.sees("#lost")
    plant.run(UNREAD)
    running = [start(*each) for each in commands]
    assert url_of(running[-1]) == url
    each_sees_all_cycles()
    for name, operator in operators.items():
        operator.no_longer_sees("#lost")
        operator.sees(".who", "Normal")
        assert operator.texts(".figures dd")[1:] == ["0.600 s", "0.600 s"]
        assert [row["id"] for row in cycles(url, name)] == [c.id for c in plant.cycles[name]]
        assert len(plant.cycles[name]) > 0.95 * sum(map(len, PARTS[:-1]))
        assert operator.texts(".lists .type")[::-1] == plant.events[name]

    # The stream remembers it too, and not only the page: the old pace is now the fault.
    plant.run(AS_BEFORE)
    for operator in operators.values():
        operator.sees(".alarm", "faster")
        assert len(operator.loads) == 1
    assert [program.stop() for program in running] == [0] * len(running)
