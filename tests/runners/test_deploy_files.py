"""The files in deploy/ must give `motiflet watch` a command line that it accepts."""

import argparse
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from deploy.dataflow.launch import watch_arguments
from motiflet_pipelines.commands import watch
from motiflet_pipelines.runners.options import pipeline_options

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = (DEPLOY / "systemd" / "motiflet@.service").read_text()


def parse(words):
    assert words[0] == "watch"
    parser = argparse.ArgumentParser(allow_abbrev=False)
    watch.add_arguments(parser)
    return parser.parse_known_args(words[1:])


def test_the_systemd_command_line():
    lines = (DEPLOY / "systemd" / "example.env").read_text()
    env = dict(word.split("=", 1) for word in shlex.split(lines, comments=True))
    command = re.search(r"^ExecStart=\S+ (.*)", UNIT.replace("\\\n", ""), re.MULTILINE)[1]
    args, others = parse(re.sub(r"\$\{?(\w+)\}?", lambda name: env[name[1]], command).split())
    assert (args.to, args.changes, others) == (env["SINK"], True, [])
    assert args.state
    assert args.kafka_properties


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    unit = UNIT.replace("/opt/motiflet/bin/motiflet", shutil.which("true"))
    (tmp_path / "motiflet@.service").write_text(unit)
    command = ["systemd-analyze", "verify", tmp_path / "motiflet@pumps.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0
    assert "motiflet" not in done.stderr


def test_the_compose_command_line_and_its_only_published_port():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    args, others = parse(re.sub(r"\$\{\w+:-(.*?)\}", r"\1", services["job"]["command"]).split())
    assert args.to == "kafka://kafka:19092/motifs"
    pipeline_options([word for word in others if not re.search("runner|job_endpoint", word)], True)
    published = [port for service in services.values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:9092:9092"]


def test_every_template_parameter_reaches_watch():
    parameters = json.loads((DEPLOY / "dataflow" / "metadata.json").read_text())["parameters"]
    values = {
        "source": "kafka://a:1,b:2/in",
        "to": "kafka://a:1/out",
        "control": "kafka://a:1/orders",
        "length": "0.6s",
        "window": "60s",
        "hop": "5s",
        "dead_letters": "kafka://a:1/bad",
        "kafka_properties": "gs://bucket/client.properties",
    }
    given = values | {"cycles": "kafka://a:1/rows", "watch_options": "--k-max 7 --group 'line 4'"}
    assert {parameter["name"] for parameter in parameters} == set(given)
    for parameter in parameters:
        assert all(
            re.match(each, given[parameter["name"]]) for each in parameter.get("regexes", [])
        )
    words = [f"--{name}={value}" for name, value in given.items()]
    args, others = parse(watch_arguments([*words, "--runner=DataflowRunner"]))
    assert {name: getattr(args, name) for name in values} == values
    assert args.cycles_to == given["cycles"]
    assert (args.k_max, args.group, others) == (7, "line 4", ["--runner=DataflowRunner"])


@pytest.mark.parametrize(
    ("argument", "program"),
    [("watch", "motiflet"), ("--help", "motiflet"), ("--worker_pool", "boot"), ("--id=1", "boot")],
)
def test_the_images_entry_point(tmp_path, argument, program):
    script = (DEPLOY / "container" / "entrypoint.sh").read_text().replace("/opt/apache/beam/", "")
    (tmp_path / program).symlink_to(shutil.which("echo"))
    command = ["/bin/sh", "-c", script, "entrypoint", argument, "a b"]
    done = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.stdout == f"{argument} a b\n"
