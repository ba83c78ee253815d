"""What a runner checkpoints of the Kafka source: a few partitions, and the offset in each."""

import json
from dataclasses import dataclass, replace
from typing import Any

import apache_beam as beam
from apache_beam.io.iobase import RestrictionProgress, RestrictionTracker

from ..errors import MotifletError
from ..kafka.positions import Bookmark

_VERSION = 3


@dataclass(frozen=True)
class Share:
    """Every partition whose number leaves `number` when divided by `of`, now and in future.

    There is a share for each partition that the topic had at first. Those added later fall to
    existing shares, since the in-process runner cannot start new work beside an unbounded source.
    """

    number: int
    of: int
    bookmark: Bookmark
    stamp_ms: int = 0  # No later element is stamped at or before this.
    done: bool = False
    control: Bookmark | None = None  # In the control topic, which every share reads too.

    def owns(self, partition: int) -> bool:
        return partition % self.of == self.number

    def to_bytes(self) -> bytes:
        fields = [self.number, self.of, self.bookmark.to_json(), self.stamp_ms, self.done]
        return json.dumps([_VERSION, *fields, self.control and self.control.to_json()]).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Share":
        version, *fields = json.loads(data)
        if version > _VERSION:
            raise MotifletError("the job's state is from a newer release: upgrade it again")
        control = fields.pop() if version >= 3 else None
        number, of, bookmark, stamp_ms, done = fields
        if version == 1:
            bookmark = {"offsets": bookmark}
        control = control and Bookmark.from_json(control)
        return cls(number, of, Bookmark.from_json(bookmark), stamp_ms, done, control)


class _Tracker(RestrictionTracker):
    """A claim is the share as it will be once a poll's records are out."""

    def __init__(self, restriction: bytes) -> None:
        self._share = Share.from_bytes(restriction)

    def current_restriction(self) -> bytes:
        return self._share.to_bytes()

    def try_claim(self, position: Share) -> bool:
        if not self._share.done:
            self._share = position
        return not self._share.done

    def try_split(self, fraction_of_remainder: float) -> tuple[bytes, bytes] | None:
        if fraction_of_remainder or self._share.done:
            return None  # Two readers of one partition would break its order.
        rest, self._share = self._share, replace(self._share, done=True)
        return self._share.to_bytes(), rest.to_bytes()

    def current_progress(self) -> RestrictionProgress:
        return RestrictionProgress(completed=0, remaining=1)

    def check_done(self) -> None:
        if not self._share.done:
            raise ValueError("the Kafka source stopped without deferring the rest of its share")

    def is_bounded(self) -> bool:
        return False


class Shares(beam.RestrictionProvider):
    """Elements and restrictions are both the bytes of a `Share`, whose coder can never change."""

    def initial_restriction(self, element: bytes) -> bytes:
        return element

    def create_tracker(self, restriction: bytes) -> _Tracker:
        return _Tracker(restriction)

    def restriction_size(self, element: Any, restriction: bytes) -> float:
        return 0.0 if Share.from_bytes(restriction).done else 1.0

    def restriction_coder(self) -> beam.coders.Coder:
        return beam.coders.BytesCoder()
