"""Runs a reader that is written in C in a process of its own, where a damaged file may crash it."""

import faulthandler
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import Tally

Reader = Callable[[Tally], Iterator[Samples]]

_FORKING = threading.Lock()  # Or another thread's child would hold this one's pipe open.


def isolated(read: Reader, size: int, tally: Tally) -> Iterator[Samples]:
    """The reader's blocks, from a file of `size` bytes. Only Linux can fork safely."""
    if sys.platform != "linux":
        yield from read(tally)
        return
    memory = min(limits.READER_BYTES + limits.READER_GROWTH * size, limits.MAX_READER_BYTES)
    with _FORKING, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        receiving, sending = os.pipe()
        if not (child := os.fork()):
            try:
                os.close(receiving)
                _serve(read, os.fdopen(sending, "wb"), memory, tally)
            finally:
                os._exit(0)
        os.close(sending)
    try:
        with os.fdopen(receiving, "rb") as pipe:
            while True:
                result, notes, account = pickle.load(pipe)
                tally.absorb(notes, account)
                if isinstance(result, Exception):
                    raise result
                if result is None:
                    return
                yield result
    except (EOFError, pickle.UnpicklingError, MemoryError) as error:
        cause = "ran out of room" if isinstance(error, MemoryError) else "crashed"
        raise MotifletError(
            f"its reader {cause}: it is damaged, or needs more than the limit of "
            f"{memory >> 20:,} MiB or {limits.MAX_READER_SECONDS} s: export it again, or split it"
        ) from None
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _serve(read: Reader, pipe: IO[bytes], memory: int, parents: Tally) -> None:
    import fcntl
    import resource

    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    for number in signal.SIGINT, signal.SIGTERM:  # The parent decides when to stop.
        signal.signal(number, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError):
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)
    with suppress(OSError, ValueError), open("/proc/self/statm") as pages:
        room = int(pages.read().split()[0]) * resource.getpagesize() + memory
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
    notes: list[str] = []
    tally = Tally(notes.append, parents.labels, parents.is_whole)

    def send(result: object) -> None:
        signal.alarm(0)
        pickle.dump((result, notes, {**vars(tally), "note": None}), pipe, 5)
        pipe.flush()
        notes.clear()
        signal.alarm(limits.MAX_READER_SECONDS)

    try:
        signal.alarm(limits.MAX_READER_SECONDS)
        for block in chain(read(tally), [None]):
            send(block)
    except (MotifletError, MemoryError) as error:
        send(MemoryError() if isinstance(error, MemoryError) else error)
    except BaseException as error:  # A panic in Rust is no Exception.
        send(RuntimeError(str(error) or type(error).__name__))
