"""Serves a running stream's counts to Prometheus."""

import math
import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from motiflet_transforms.errors import MotifletError, UsageError
from motiflet_transforms.stream.conditions import STATES, Condition
from motiflet_transforms.stream.sinks import Sink

Counts = Callable[[], Mapping[str, float]]

_GAUGES = {
    "lag": ("lag_records", "Records in the topic that have not been read yet; NaN if unknown."),
    "sensors": ("sensors", "Sensors being tracked."),
    "learning": ("sensors_learning", "Sensors that still gather samples to learn their sizes."),
    "unwatched": ("sensors_unwatched", "Sensors that cannot be watched. The log says why."),
    "kafka_down": ("kafka_down", "How many of the source and the sinks cannot reach Kafka."),
    "partitions_down": ("partitions_down", "Partitions that cannot be read or written."),
    "throttled": ("throttled", "How many of the source and the sinks a quota has lately slowed."),
    "registry_down": ("registry_down", "How many of them wait for the schema registry."),
}
# Exported from the start, so that an alert on the first increase can fire.
_COUNTERS = {
    "samples": "Samples taken into a sensor's window.",
    "events": "Motif events raised.",
    "cycles": "Cycles counted.",
    "commands": "Commands taken.",
    "dead_letters": "Records that could not be used.",
    "late": "Samples dropped for arriving after the allowed lateness.",
    "duplicates": "Samples dropped as repeats.",
    "gaps": "Gaps in a sensor's clock.",
    "bridged": "Holes in a sensor's samples that were short enough to bridge.",
    "set_aside": "Wild values that were set aside.",
    "searches": "Hops that searched the whole window.",
}


class SensorGauges(Sink):
    """Follows each sensor's condition from its results. They are saved with the state."""

    def __init__(self, tracked: Collection[str]) -> None:
        self._tracked = tracked  # A live view, which released sensors leave.
        self._conditions: dict[str, Condition] = {}
        self._latest = 0.0  # When any sensor last gave a result.

    def open(self, mark: Any) -> None:
        self._conditions = {name: Condition.from_json(each) for name, each in (mark or {}).items()}

    def heard(self, sensor: str) -> None:
        self._conditions.setdefault(sensor, Condition())

    def write(self, result: Any) -> None:
        self._latest = time.time()
        if condition := self._conditions.get(result.sensor):
            condition.add(result, self._latest)

    def mark(self) -> Any:
        self._conditions = self._current()
        return {name: condition.to_json() for name, condition in self._conditions.items()}

    def collect(self) -> Iterator[Any]:
        """Called on the server's thread."""
        from prometheus_client.core import GaugeMetricFamily

        def gauge(name: str, text: str, *labels: str) -> Any:
            return GaugeMetricFamily(f"motiflet_sensor_{name}", text, labels=["sensor", *labels])

        states = gauge("state", "1 for the sensor's present state, and 0 for the others.", "state")
        muted = gauge("muted", "1 while the sensor is muted.")
        counts = gauge("cycles", "The sensor's cycles so far.")
        seconds = gauge("cycle_seconds", "The duration of the sensor's latest cycle.")
        for name, condition in self._current().items():
            sensor = name.encode(errors="backslashreplace").decode()
            condition.advance(self._latest)
            present = condition.state
            for state in STATES:
                states.add_metric([sensor, state], state == present)
            muted.add_metric([sensor], condition.muted)
            counts.add_metric([sensor], condition.count)
            if condition.cycle_seconds is not None:
                seconds.add_metric([sensor], condition.cycle_seconds)
        yield from (states, muted, counts, seconds)

    def _current(self) -> dict[str, Condition]:
        conditions = self._conditions.copy()
        return {name: each for name, each in conditions.items() if name in self._tracked}


@contextmanager
def serve_metrics(port: int, read: Counts, gauges: SensorGauges | None = None) -> Iterator[int]:
    """Serves what `read` returns on 127.0.0.1 while the block runs, and yields the port.

    `read` is called on the server's thread at each scrape. Port 0 picks a free one.
    """
    try:
        from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
    except ImportError:
        raise MotifletError(
            "metrics need prometheus-client: install the extra motiflet-transforms[metrics]"
        ) from None
    if not 0 <= port < 65536:
        raise UsageError(f"--metrics-port is {port}: give one from 1 to 65535")

    registry = CollectorRegistry()
    registry.register(_Collector(read))
    if gauges is not None:
        registry.register(gauges)
    ProcessCollector(registry=registry)
    try:
        server, thread = start_http_server(port, addr="127.0.0.1", registry=registry)
    except OSError as error:
        raise MotifletError(
            f"cannot serve metrics on 127.0.0.1:{port} ({os.strerror(error.errno or 0)}): "
            "choose another port"
        ) from None
    try:
        yield server.server_port
    finally:
        server.shutdown()
        server.server_close()
        thread.join()


class _Collector:
    def __init__(self, read: Counts) -> None:
        self._read = read

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import (
            CounterMetricFamily,
            GaugeMetricFamily,
            SummaryMetricFamily,
        )

        counts = {**dict.fromkeys(_COUNTERS, 0), "unwatched": 0, **self._read()}
        yield SummaryMetricFamily(
            "motiflet_hop_seconds",
            "Time spent tracking, and the hops that it covered.",
            count_value=int(counts.pop("hops", 0)),
            sum_value=counts.pop("hop_seconds", 0),
        )
        for key, value in counts.items():
            if key in _GAUGES:
                name, text = _GAUGES[key]
                yield GaugeMetricFamily(
                    f"motiflet_{name}", text, value=math.nan if value is None else value
                )
            else:
                text = _COUNTERS.get(key, f"Count of {key.replace('_', ' ')}.")
                yield CounterMetricFamily(f"motiflet_{key}", text, value=value)
