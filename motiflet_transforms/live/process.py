"""The page's own process: it records what the stream sends, and serves browsers.

So no browser can take the stream's interpreter. It ends when the stream closes its pipe or dies.
"""

import os
import signal
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import IO, Any

from ..errors import MotifletError
from . import journal
from .app import Site
from .history import History, Limits, note, set_note
from .messages import Failure, Offer, Ready, Results, Start, Stored, Trouble, received, send
from .pacing import Pacer
from .recorder import notice_silence, record
from .server import listen, serve_in_background

_SECONDS_BETWEEN_WRITES = 0.25
_MOST_WAITING = 20_000  # Results. Beyond these the stream waits, as it would for any slow disk.
_CATCH_UP_SECONDS = 60.0  # After a restart, sensors have so long to be heard again.


class _Inbox:
    """Empties the pipe while the history is being written, so that the stream need not wait."""

    def __init__(self, messages: Iterator[Results]) -> None:
        self._waiting: list[Results] = []
        self._size, self._is_urgent, self._has_ended = 0, False, False
        self._change = threading.Condition()
        threading.Thread(target=self._fill, args=(messages,), daemon=True).start()

    def __iter__(self) -> Iterator[list[Results]]:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._is_urgent, _SECONDS_BETWEEN_WRITES)
                if self._has_ended:
                    return
                taken, self._waiting = self._waiting, []
                self._size, self._is_urgent = 0, False
                self._change.notify()
            if taken:
                yield taken

    def _fill(self, messages: Iterator[Results]) -> None:
        try:
            for message in messages:
                with self._change:
                    self._waiting.append(message)
                    self._size += len(message.items)
                    if message.confirm or self._size >= _MOST_WAITING:
                        self._is_urgent = True
                        self._change.notify()
                    self._change.wait_for(lambda: self._size < _MOST_WAITING)
        finally:
            with self._change:
                self._has_ended = self._is_urgent = True
                self._change.notify()


class _Outbox:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._turn = pipe, threading.Lock()

    def send(self, message: object) -> None:
        with self._turn, suppress(BrokenPipeError):
            send(self._pipe, message)


def _run(start: Start, messages: Iterator[Results | Trouble], outbox: _Outbox) -> None:
    options = start.options
    with closing(History(options.history)) as history:
        listener, url = listen(options)
        pacer = Pacer()
        site = Site(history, options, pacer, lambda entry: outbox.send(Offer(*entry)))
        with history.transaction() as db:
            history_id = note(db, "id")
            is_ours = isinstance(start.mark, dict) and start.mark.get("history") == history_id
            offers = journal.to_offer(db, start.mark["command"] if is_ours else None)
            taken = offers[0][0] - 1 if offers else journal.last_number(db)
            position = note(db, "position")
        for offer in offers:
            outbox.send(Offer(*offer))
        serve_in_background(site.app, listener)
        outbox.send(Ready(url, history_id, taken, position))
        try:
            _record_all(history, pacer, _Inbox(_results(messages, site)), outbox)
        except sqlite3.Error as error:
            raise MotifletError(
                f"cannot write the history {history.name} ({error}): make room, "
                "or give another --history path"
            ) from None


def _results(messages: Iterator[Results | Trouble], site: Site) -> Iterator[Results]:
    for message in messages:
        if isinstance(message, Trouble):
            site.show_trouble(message.words)
        else:
            yield message


def _record_all(history: History, pacer: Pacer, inbox: _Inbox, outbox: _Outbox) -> None:
    caught_up = time.monotonic() + _CATCH_UP_SECONDS
    for batch in inbox:
        items = [item for message in batch for item in message.items]
        positions = [message.position for message in batch if message.position is not None]
        if items or positions:
            with history.transaction() as db:
                record(db, items, time.time(), Limits())
                if time.monotonic() >= caught_up:
                    notice_silence(db)
                if positions:
                    set_note(db, "position", positions[-1])
            pacer.note_change()
        if any(message.confirm for message in batch):
            outbox.send(Stored())


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # The stream gets them too, and needs us last.
        signal.signal(number, signal.SIG_IGN)
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)
    messages: Iterator[Any] = received(os.fdopen(os.dup(0), "rb"))
    try:
        if (start := next(messages, None)) is not None:
            _run(start, messages, outbox)
    except MotifletError as error:
        outbox.send(Failure(str(error)))
    sys.stderr.flush()
    os._exit(0)  # Open pages never end by themselves, and will connect again.


if __name__ == "__main__":
    main()
