"""The launchers behind `make kafka` and `make flink`."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from kafka import KafkaConsumer, KafkaProducer

from deploy.local.processes import free_ports
from deploy.local.tools import java
from tests.isolation import run_isolated, skip_if_unavailable

ROOT = Path(__file__).parents[2]
MAKE_KAFKA = [sys.executable, "-m", "deploy.local.kafka"]


@contextmanager
def make_kafka(port, folder):
    env = os.environ | {"KAFKA_PORT": str(port), "KAFKA_DATA": str(folder)}
    with subprocess.Popen(MAKE_KAFKA, cwd=ROOT, env=env, stdout=subprocess.PIPE) as launcher:
        try:
            assert f"kafka://127.0.0.1:{port}".encode() in launcher.stdout.readline()
            yield f"127.0.0.1:{port}"
        finally:
            launcher.send_signal(signal.SIGINT)
        assert launcher.wait(60) == 0


@pytest.mark.kafka
def test_kafka_keeps_its_topics_from_one_start_to_the_next(tmp_path):
    with skip_if_unavailable():
        java()
    [port], folder = free_ports(1), tmp_path / "données de test"
    with make_kafka(port, folder) as address:
        producer = KafkaProducer(bootstrap_servers=address)
        with closing(producer):
            producer.send("kept", b"record").get(timeout=30)
    with make_kafka(port, folder) as address:
        options = {"auto_offset_reset": "earliest", "consumer_timeout_ms": 30_000}
        with closing(KafkaConsumer("kept", bootstrap_servers=address, **options)) as consumer:
            assert next(consumer).value == b"record"


@pytest.mark.parametrize(
    ("env", "message"), [({"PATH": ""}, "install Java"), ({"KAFKA_PORT": "x"}, "KAFKA_PORT")]
)
def test_what_stops_kafka_from_starting_is_one_line(tmp_path, env, message):
    env = os.environ | {"KAFKA_PORT": str(free_ports(1)[0]), "KAFKA_DATA": str(tmp_path)} | env
    done = subprocess.run(MAKE_KAFKA, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert message in line


def test_the_namespace_has_only_loopback_and_the_ports_given():
    script = (
        "import socket, sys\n"
        "print([name for _, name in socket.if_nameindex()])\n"
        "print([socket.socket().connect_ex(('127.0.0.1', int(p))) == 0 for p in sys.argv[1:]])"
    )
    here = ("127.0.0.1", 0)
    with socket.create_server(here) as given, socket.create_server(here) as withheld:
        ports = [server.getsockname()[1] for server in (given, withheld)]
        done = run_isolated([sys.executable, "-c", script, *ports], reach=ports[:1])
    assert done.stdout.splitlines() == ["['lo']", "[True, False]"]
