"""Dataflow's launcher runs this with the parameters of metadata.json and its own Beam options."""

import argparse
import shlex
import sys

from motiflet_pipelines.cli import main

_FLAGS = ("to", "cycles", "control", "length", "window", "hop", "dead_letters", "kafka_properties")


def watch_arguments(launcher_arguments: list[str]) -> list[str]:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--source", required=True)
    for name in (*_FLAGS, "watch_options"):
        parser.add_argument(f"--{name}", default="")
    given, beam_options = parser.parse_known_args(launcher_arguments)
    values = vars(given)
    flags = [f"--{name.replace('_', '-')}={values[name]}" for name in _FLAGS if values[name]]
    return ["watch", given.source, *flags, *shlex.split(given.watch_options), *beam_options]


if __name__ == "__main__":
    sys.exit(main(watch_arguments(sys.argv[1:])))
