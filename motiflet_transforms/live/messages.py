"""What a stream and its page's process tell each other, pickled, through a pair of pipes."""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

from ..tracking.commands import Command
from .options import PageOptions


class Start(NamedTuple):
    options: PageOptions
    mark: Any


class Ready(NamedTuple):
    url: str
    history_id: str
    taken: int  # The number of the last command that is not offered.
    position: Any


class Results(NamedTuple):
    """Stored together with `position`, if there is one. `confirm` asks for `Stored` at once."""

    items: list[Any]
    position: Any = None
    confirm: bool = False


class Trouble(NamedTuple):
    words: str


class Stored(NamedTuple):
    pass


class Offer(NamedTuple):
    number: int
    command: Command


class Failure(NamedTuple):
    reason: str


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other process ends, perhaps in the middle of a message."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
