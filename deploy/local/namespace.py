"""A network with nothing but loopback, for servers that insist on binding every interface."""

import os
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from .processes import Process
from .tools import LaunchError, UnavailableError, require

_RELAY = [sys.executable, "-I", str(Path(__file__).with_name("relay.py"))]
_REMEDY = "Beam's servers are kept in a network namespace, which needs Linux and util-linux"


class Namespace:
    """A Linux network namespace, open for as long as the `with` block.

    Its `publish` ports also answer on the machine's 127.0.0.1, and the machine's `reach` ports
    also answer inside. Nothing else gets in or out.
    """

    def __init__(self, *, publish: Sequence[int] = (), reach: Sequence[int] = ()) -> None:
        self._publish, self._reach = publish, reach
        self._stack = ExitStack()
        self._enter: list[str] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="motiflet-")))
            self._open(stack, folder, _routes(folder, self._reach, self._publish))
            if routes := _routes(folder, self._publish, self._reach):
                _start_relay(stack, [*_RELAY, *routes], folder / "outside.log")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def command(self, *arguments: object) -> list[str]:
        """The command line that runs `arguments` inside, under the same process id."""
        return [*self._enter, *map(str, arguments)]

    def _open(self, stack: ExitStack, folder: Path, routes: list[str]) -> None:
        unshare = [require("unshare", _REMEDY), "--net"]
        enter = [require("nsenter", _REMEDY), "--net"]
        if os.geteuid() != 0:  # Anyone may own a network inside a user namespace.
            unshare += ["--user", "--map-root-user"]
            enter += ["--user", "--preserve-credentials"]
        command = [*unshare, *_RELAY, "--new-namespace", *routes]
        try:
            holder = _start_relay(stack, command, folder / "inside.log")
        except LaunchError as error:
            raise UnavailableError(
                f"Cannot make a network namespace ({str(error).splitlines()[-1]}): "
                "run as root, or allow unprivileged user namespaces"
            ) from None
        self._enter = [*enter, f"--target={holder.pid}", "--"]


def _routes(folder: Path, listen: Sequence[int], connect: Sequence[int]) -> list[str]:
    return [f"{port}={folder}/{port}" for port in listen] + [
        f"{folder}/{port}={port}" for port in connect
    ]


def _start_relay(stack: ExitStack, command: list[str], log: Path) -> Process:
    relay = Process("The relay", command, log)
    stack.callback(relay.kill)
    relay.wait_for_log("relaying")
    return relay
