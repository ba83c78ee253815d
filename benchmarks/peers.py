"""Runs a program in its own process, with a time limit, and measures its time and peak memory.

The peers have their own environment: they are not dependencies, and `motiflets` is GPL.
"""

import functools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .tables import ROOT

PEERS = ("motiflets==0.8.0", "stumpy==1.14.1", "pyattimo==0.8.1")
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Run:
    seconds: float  # Of the whole process.
    megabytes: float  # Its peak resident memory; on Linux, never less than ours at its start.
    timed_out: bool
    output: str

    @property
    def results(self) -> list[Any]:
        """The JSON objects and arrays that it printed, one to a line, even if it timed out."""
        lines = self.output.split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith(("{", "["))]

    @property
    def result(self) -> Any:
        return self.results[-1] if self.results else None


@functools.cache
def peers_python(*packages: str) -> str:
    """An interpreter with the peers and `packages`: MOTIFLET_PEERS_PYTHON, or .venv-peers'."""
    if chosen := os.environ.get("MOTIFLET_PEERS_PYTHON"):
        return chosen
    folder = ROOT / ".venv-peers"
    python, record = str(folder / "bin" / "python"), folder / "installed.txt"
    installed = record.read_text().split() if record.exists() else []
    if missing := [package for package in (*PEERS, *packages) if package not in installed]:
        print(f"Installing {', '.join(missing)} in {folder.name}", file=sys.stderr)
        if not installed:
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS, *missing], check=True)
        record.write_text("\n".join([*installed, *missing]))
    return python


def run(command: Sequence[object], time_limit: float, env: Mapping[str, str] | None = None) -> Run:
    """Run `command` from the project's root. Raises if it fails, but not if time runs out."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=errors,
            cwd=ROOT,
            env={**os.environ, "PYTHONUNBUFFERED": "1", "MPLBACKEND": "Agg", **(env or {})},
            start_new_session=True,
        )
        timed_out, peak = _wait(process, began + time_limit)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode and not timed_out:
            raise RuntimeError(f"{command[:2]} exited with {process.returncode}:\n{errors.read()}")
        return Run(seconds, peak * _MAXRSS_UNIT / 1e6, timed_out, output.read())


def run_peer(
    script: object, *arguments: object, time_limit: float, env: Mapping[str, str] | None = None
) -> Run:
    """Run a script, or `"-c", code`, or `"-m", module`, in the peers' environment."""
    return run([peers_python(), script, *arguments], time_limit, env)


def _wait(process: subprocess.Popen, deadline: float) -> tuple[bool, int]:
    """Reap the process with wait4, which alone reports one child's peak memory."""
    ended = 0
    try:
        while not ended and time.perf_counter() < deadline:
            time.sleep(0.005)
            ended, status, usage = os.wait4(process.pid, os.WNOHANG)
    finally:
        if not ended:
            os.killpg(process.pid, signal.SIGKILL)
            _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    return not ended, usage.ru_maxrss
