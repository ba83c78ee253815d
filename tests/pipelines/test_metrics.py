import http.client
import re
from pathlib import Path

import pytest

from motiflet_pipelines.runners.metrics import SensorGauges, serve_metrics
from motiflet_transforms.errors import MotifletError
from motiflet_transforms.kafka.faults import Health

parser = pytest.importorskip("prometheus_client.parser")


def scrape(port):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
    connection.request("GET", "/metrics")
    families = parser.text_string_to_metric_families(connection.getresponse().read().decode())
    return {sample.name: (f.type, sample.value) for f in families for sample in f.samples}


def test_each_scrape_reads_the_current_counts():
    counts = {"samples": 5, "lag": 70, "hops": 4, "hop_seconds": 0.5, "tombstones": 2}
    with serve_metrics(0, lambda: counts) as port:
        first = scrape(port)
        counts["samples"] = 9
        assert scrape(port)["motiflet_samples_total"] == ("counter", 9)
    assert first["motiflet_samples_total"] == ("counter", 5)
    assert first["motiflet_lag_records"] == ("gauge", 70)
    assert first["motiflet_hop_seconds_count"] == ("summary", 4)
    assert first["motiflet_hop_seconds_sum"] == ("summary", 0.5)
    assert first["motiflet_tombstones_total"] == ("counter", 2)
    assert first["motiflet_dead_letters_total"] == ("counter", 0)


def test_a_taken_port_is_one_line():
    with (
        serve_metrics(0, dict) as port,
        pytest.raises(MotifletError, match="another port"),
        serve_metrics(port, dict),
    ):
        pass


def test_the_example_rules_name_metrics_that_are_served():
    rules = (Path(__file__).parents[2] / "deploy" / "prometheus" / "rules.yaml").read_text()
    gauges = SensorGauges({"pump"})
    gauges.heard("pump")
    with serve_metrics(0, Health()._asdict, gauges) as port:
        served = scrape(port)
    assert set() < set(re.findall(r"motiflet_\w+", rules)) <= served.keys()
