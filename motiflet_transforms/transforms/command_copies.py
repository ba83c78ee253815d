"""Keeps a command behind the samples that were written before it, on any runner.

Each share of the Kafka source reads at its own pace, and none knows which has a sensor's samples.
So every share sends a copy once it has read as far as the command, and the last copy acts.
"""

import json
from dataclasses import astuple, dataclass, fields
from typing import Any

from ..tracking.commands import Command


@dataclass(frozen=True)
class CommandCopy(Command):
    share: int = 0
    shares: int = 1

    @classmethod
    def of(cls, command: Command, share: int, shares: int) -> "CommandCopy":
        return cls(**vars(command), share=share, shares=shares)

    def original(self) -> Command:
        return Command(*astuple(self)[: len(fields(Command))])


def is_last(copy: CommandCopy, cell: Any) -> bool:
    """`cell` is the sensor's state: for each command's id, the shares whose copies have come."""
    arrived: dict[str, list[int]] = json.loads(cell.read() or b"{}")
    shares = arrived.setdefault(copy.id, [])
    shares.append(copy.share)
    if is_complete := len(set(shares)) == copy.shares:
        for share in set(shares):  # One of each: the command may have been sent twice.
            shares.remove(share)
    if waiting := {id: each for id, each in arrived.items() if each}:
        cell.write(json.dumps(waiting).encode())
    else:
        cell.clear()
    return is_complete
