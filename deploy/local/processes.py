"""Starts, watches and ends the processes of a local service."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from .tools import LaunchError


class Process:
    """A server in a process group of its own, with its output in a log file."""

    def __init__(self, name: str, command: Sequence[str], log: Path, **env: str) -> None:
        self.name, self.log = name, log
        with log.open("wb") as output:
            self._popen = subprocess.Popen(
                [*_ending_with_us(), *command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=os.environ | env,
                start_new_session=True,
            )
        self.pid = self._popen.pid
        self._ended = False

    @property
    def running(self) -> bool:
        return self._popen.poll() is None

    def check(self) -> None:
        """Raises if the process has ended."""
        if not self.running:
            raise self._failure(f"ended with status {self._popen.returncode}")

    def wait_until(self, ready: Callable[[], object], seconds: float = 180) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            self.check()
            if time.monotonic() > deadline:
                raise self._failure(f"was not ready within {seconds:g} s")
            time.sleep(0.1)

    def wait_for_log(self, text: str) -> None:
        self.wait_until(lambda: text in self.log.read_text(errors="replace"))

    def stop(self, seconds: float = 20) -> None:
        """Asks the process to end, and kills it and its children if need be."""
        self._signal(signal.SIGTERM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(seconds)
        self.kill()

    def kill(self) -> None:
        self._signal(signal.SIGKILL)
        self._popen.wait()
        self._ended = True

    def _signal(self, number: int) -> None:
        if not self._ended:  # The id may be someone else's by then.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, number)

    def _failure(self, what: str) -> LaunchError:
        tail = "\n".join(self.log.read_text(errors="replace").splitlines()[-15:])
        return LaunchError(f"{self.name} {what}. The end of {self.log}:\n{tail}")


def _ending_with_us() -> list[str]:
    """On Linux, a prefix that has a server killed if its launcher is, so that none is left over."""
    setpriv = shutil.which("setpriv")
    # The kernel goes by the parent thread, and only the main one lasts.
    if setpriv and threading.current_thread() is threading.main_thread():
        return [setpriv, "--pdeathsig=KILL", "--"]
    return []


def free_ports(count: int) -> list[int]:
    """Distinct ports on 127.0.0.1 that nothing listens on."""
    with contextlib.ExitStack() as stack:
        servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
        return [stack.enter_context(server).getsockname()[1] for server in servers]


def require_free(port: int, remedy: str) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise LaunchError(f"Cannot listen on 127.0.0.1:{port} ({reason}): {remedy}") from None


def port_setting(variable: str, default: int) -> int:
    text = os.environ.get(variable) or str(default)
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise LaunchError(f"{variable} is {text!r}: give a port from 1 to 65535")
    return int(text)


def serve(start: Callable[[contextlib.ExitStack], Callable[[], None]]) -> None:
    """Runs a service in the foreground. `start` returns a function that raises once it is down."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _interrupt)
    try:
        with contextlib.ExitStack() as stack:
            check = start(stack)
            while True:
                check()
                time.sleep(0.5)
    except KeyboardInterrupt:
        pass
    except (LaunchError, OSError) as error:
        sys.exit(str(error))


def _interrupt(*_: object) -> None:
    # make passes a signal on, and that second one must not cut the clean-up short.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
