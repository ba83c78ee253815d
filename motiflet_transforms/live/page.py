"""The live page as a stream sees it: a sink for results, and a source of commands."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from ..errors import MotifletError
from ..stream.sinks import GiveUp, Sink
from ..tracking.commands import Command
from .messages import Failure, Offer, Ready, Results, Start, Trouble, received, send
from .options import PageOptions
from .trouble import Counts, Troubles

_SECONDS_BETWEEN_SENDS = 0.1
_PIPE_BYTES = 1 << 19  # Room for one sending, so that it need not wait to be read.
_CLOSING_SECONDS = 30.0
_SECONDS_BETWEEN_LOOKS = 1.0


class LivePage(Sink):
    """Takes events and cycles. Once it is open, it has a `url`, and the last `position` stored."""

    def __init__(self, options: PageOptions) -> None:
        if not (find_spec("starlette") and find_spec("uvicorn")):
            raise MotifletError("the live page needs an extra: install motiflet-transforms[live]")
        self.options = options
        self._unsent: list[Any] = []
        self._due = 0.0
        self._offers: deque[Offer] = deque()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._failure: str | None = None
        self._sending, self._ended = threading.Lock(), threading.Event()

    def open(self, mark: Any = None) -> None:
        """The commands that were not yet taken at `mark` are offered again."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            pipesize=_PIPE_BYTES,
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        try:
            ready: Ready = self._ask(Start(self.options, mark))
        except BaseException:
            self._end()
            raise
        self.url, self._history_id, self._taken, self.position = ready

    def show_trouble(self, counts: Counts) -> None:
        """From now on, in a thread, since a stream in trouble may be waiting for a sink."""

        def follow() -> None:
            troubles, told = Troubles(counts), ""
            while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
                if (words := troubles.words()) != told:
                    self._send(Trouble(told := words))

        threading.Thread(target=follow, daemon=True).start()

    def write(self, result: Any) -> None:
        self._unsent.append(result)

    def heard(self, sensor: str) -> None:
        """Lists a sensor that may have no results yet."""
        self._unsent.append(sensor)

    def pass_on(self) -> None:
        if self._unsent and time.monotonic() >= self._due:
            self.send_up_to(None)

    def flush(self, give_up: GiveUp = lambda: False) -> bool:
        """Does not wait for the disk: `mark` does."""
        if self._unsent:
            self.send_up_to(None)
        if self._failure is not None:
            raise MotifletError(self._failure)
        return True

    def send_up_to(self, position: Any) -> None:
        """`position` is JSON that says how far a source was read. It is stored with the results."""
        items, self._unsent = self._unsent, []
        self._send(Results(items, position))
        self._due = time.monotonic() + _SECONDS_BETWEEN_SENDS

    def mark(self) -> Any:
        """Waits until all that was written is on disk."""
        items, self._unsent = self._unsent, []
        self._ask(Results(items, confirm=True))
        return {"history": self._history_id, "command": self._taken}

    def take_commands(self) -> list[Command]:
        """Never waits. Whoever takes them must apply or save them before the next `mark`."""
        offers = [self._offers.popleft() for _ in range(len(self._offers))]
        if offers:
            self._taken = offers[-1].number
        return [offer.command for offer in offers]

    def close(self) -> None:
        try:
            with suppress(MotifletError):
                self.mark()
        finally:
            self._end()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        with self._sending, suppress(BrokenPipeError):  # The listener finds out why.
            if not self._ended.is_set():
                send(self._process.stdin, message)

    def _ask(self, message: object) -> Any:
        if self._failure is None:
            self._send(message)
            if (answer := self._answers.get()) is not None:
                return answer
        raise MotifletError(self._failure)

    def _listen(self) -> None:
        assert self._process.stdout
        reason = "the live page's process has ended: start this command again"
        with self._process.stdout as pipe:
            for message in received(pipe):
                if isinstance(message, Offer):
                    self._offers.append(message)
                elif isinstance(message, Failure):
                    reason = message.reason
                else:
                    self._answers.put(message)
        self._failure = reason
        self._answers.put(None)

    def _end(self) -> None:
        assert self._process.stdin
        with self._sending, suppress(BrokenPipeError):
            self._ended.set()
            self._process.stdin.close()
        try:
            self._process.wait(_CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._listener.join()
