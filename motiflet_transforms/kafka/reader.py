"""Reads a topic from a bookmark, through outages, new partitions and lost records."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kafka import errors

from ..errors import MotifletError
from ..formats.dead_letters import DeadLetter
from .cluster import Cluster, Layout
from .faults import Health, MissingTopicError, Notice, UnreachableError
from .group import Group
from .merging import Merger
from .partitions import Partition, fetch_request
from .positions import EARLIEST, Bookmark, offsets_at
from .record_table import Records
from .topic import Address, Topic

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batch:
    """Records in the order of writing, and where to resume once they are dealt with."""

    records: Records
    bookmark: Bookmark
    clock_ms: int = 0  # When the last record was written.
    losses: Sequence[DeadLetter] = ()
    complete: bool = True  # False while the earlier records of some partition are still to come.


class TopicReader:
    """Reads the partitions in `bookmark`, and from their start any others that it `owns`.

    No batch crosses a multiple of `step_ms` in record time, so a decision made on that grid does
    not depend on how the records happened to be fetched. `clock_ms` is the time reached before.

    A refusal raises MotifletError until the first fetch has worked. After that, every failure is
    logged and waited out. Not thread-safe.
    """

    def __init__(
        self,
        topic: Topic,
        bookmark: Bookmark,
        *,
        owns: Callable[[int], bool] = lambda _: True,
        group: str | None = None,
        step_ms: int = 1000,
        clock_ms: int = 0,
    ) -> None:
        self.bookmark, self.health = bookmark, Health()
        self.topic, self._owns, self.step_ms = topic, owns, step_ms
        self._cluster = Cluster(topic)
        self._group = None if group is None else Group(self._cluster, group)
        self._origin, self._layout = bookmark.origin, self._cluster.layout
        self._partitions = {
            number: Partition(number, offset, bookmark.epochs.get(number, -1))
            for number, offset in bookmark.offsets.items()
        }
        self._merger = Merger(step_ms, clock_ms)
        self._losses: list[DeadLetter] = []
        self._notice = Notice(f"{topic} is back")
        self._old_broker = Notice("")
        self._has_read = self._was_missing = False

    @property
    def lag(self) -> int | None:
        """Records in the topic that `poll` has yet to return, or None while that is unknown."""
        lag = 0
        for number, partition in self._partitions.items():
            offset = self.bookmark.offsets.get(number)
            if partition.end is None or offset is None:
                return None
            lag += max(0, partition.end - offset)
        return None if self._cluster.fault.lasting else lag

    def poll(self, timeout_ms: int) -> list[Batch]:
        deadline = time.monotonic() + timeout_ms / 1000
        while True:
            batches = self._batches()
            self._ask_leaders()  # Also after the last batch: the brokers work while we do.
            left = 0 if batches else deadline - time.monotonic()
            self._cluster.wait(left)
            if left <= 0:
                self._report()
                return batches

    def commit(self, bookmark: Bookmark) -> None:
        """Has the group's offsets follow, in the background. Any thread may call this."""
        if self._group is not None:
            self._group.bookmark = bookmark

    def close(self) -> None:
        try:
            if self._group is not None:
                self._group.finish()
        finally:
            self._cluster.close()

    def _ask_leaders(self) -> None:
        if self._group is not None:
            self._group.keep_up()
        if (layout := self._cluster.layout) is None:
            return
        if layout is not self._layout:
            self._adopt(layout)
        busy = {partition.asked for partition in self._partitions.values()}
        due: dict[Address, list[Partition]] = {}
        # The oldest first, since a full response has room only for the first few.
        for number in sorted(self._partitions, key=self._merger.clock):
            partition, leader = self._partitions[number], layout.leaders.get(number)
            is_due = partition.fault.may_retry and partition.withheld.may_retry
            if not is_due or self._merger.has_ready(number):
                continue
            if leader is None:
                self._fail([partition], UnreachableError("it has no leader"))
            elif leader.address not in busy:
                partition.asked = leader.address
                due.setdefault(leader.address, []).append(partition)
        for address, partitions in due.items():
            self._cluster.start(self._fetch, address, layout, partitions)

    def _adopt(self, layout: Layout) -> None:
        """Takes on new partitions, or a new topic under the old name."""
        if self._origin is None:  # A bookmark of version 1 has only its partitions to go by.
            is_new = not self._partitions.keys() <= layout.leaders.keys()
        else:
            ids = zip(self._origin, layout.origin, strict=True)
            is_new = any(old and new and old != new for old, new in ids)
        if not layout.origin.topic_id:  # Then only a deletion that was seen tells.
            is_new |= self._was_missing
            self._old_broker.say(
                f"{self.topic} has no topic id, as before Kafka 2.8: records may be lost unnoticed "
                "if it is made anew or cut back; after that, start with a new saved state"
            )
        self._was_missing = False
        if is_new:
            self._begin_anew(layout)
        self._origin, self._layout = layout.origin, layout
        new = list(filter(self._owns, layout.leaders.keys() - self._partitions.keys()))
        if new and not is_new:
            _log.info(f"{self.topic} has new partitions: {', '.join(map(str, sorted(new)))}")
        # From 0, not from the earliest, so that what retention took is reported.
        self._partitions.update({number: Partition(number, 0) for number in new})

    def _begin_anew(self, layout: Layout) -> None:
        moved = self._origin is not None and self._origin.cluster_id != layout.origin.cluster_id
        cause = "is on another cluster than before" if moved else "was deleted and made anew"
        _log.warning(
            f"{self.topic} {cause}: any records of the old topic that were not read are lost. "
            "Reading the new one from its start"
        )
        reason = f"the topic {cause}: any records of the old one from this offset on are lost"
        for number, offset in self.bookmark.offsets.items():
            self._losses.append(DeadLetter(reason, None, self.topic.name, number, offset or 0))
        self._partitions, self._merger = {}, Merger(self.step_ms)
        self.bookmark = Bookmark({}, {}, layout.origin)

    async def _fetch(self, leader: Address, layout: Layout, partitions: list[Partition]) -> None:
        def awaiting() -> dict[int, Partition]:
            """Those that have not gone to another leader, or another topic, meanwhile."""
            current = (p for p in partitions if p is self._partitions.get(p.number))
            return {each.number: each for each in current if each.asked == leader}

        try:
            if unplaced := [each.number for each in partitions if each.offset is None]:
                offsets = await offsets_at(self._cluster, leader, unplaced, self.bookmark.since_ms)
                for number, partition in awaiting().items():
                    partition.offset = offsets.get(number, partition.offset)
                    if partition.offset is None:
                        self._fail([partition], UnreachableError("it has no leader"))
            if placed := [each for each in awaiting().values() if each.offset is not None]:
                request = fetch_request(self.topic, layout, placed)
                response = await self._cluster.ask(leader, request, "records")
                if strays := self._take(response, awaiting()):
                    firsts = await offsets_at(self._cluster, leader, strays, EARLIEST)
                    for number in firsts.keys() & awaiting().keys():
                        self._relocate(self._partitions[number], firsts[number], -1)
        except MotifletError as error:
            self._fail(list(awaiting().values()), error)
        for partition in awaiting().values():
            partition.asked = None

    def _take(self, response: Any, partitions: dict[int, Partition]) -> list[int]:
        """Returns the partitions that no longer have the offset asked for."""
        if response.error_code:
            raise self._cluster.error(response.error_code)
        answers = [each for topic in response.responses for each in topic.partitions]
        is_empty = not any(answer.records for answer in answers)
        strays = []
        for answer in answers:
            if (partition := partitions.get(answer.partition_index)) is None:
                continue
            cut = answer.diverging_epoch
            if answer.error_code == errors.OffsetOutOfRangeError.errno:
                strays.append(partition.number)
            elif answer.error_code:
                self._fail([partition], self._cluster.error(answer.error_code))
            elif cut is not None and cut.end_offset >= 0:
                self._relocate(partition, min(cut.end_offset, partition.offset or 0), cut.epoch)
            else:
                self._unpack(partition, answer, is_empty and not response.throttle_time_ms)
        return strays

    def _unpack(self, partition: Partition, answer: Any, is_empty: bool) -> None:
        before = partition.offset, partition.epoch
        try:
            records = partition.unpack(answer)
        except errors.KafkaError as error:
            partition.offset, partition.epoch = before
            damage = f"the records from offset {partition.offset} on cannot be read ({error})"
            self._fail([partition], MotifletError(damage))
            return
        partition.end = answer.last_stable_offset
        partition.note_answer(is_empty)
        partition.fault.clear()
        self._merger.add(partition.number, records, more=partition.behind)
        self._has_read = True

    def _relocate(self, partition: Partition, offset: int, epoch: int) -> None:
        """Goes on from the nearest record that still exists, and says what is missing."""
        wanted = partition.offset or 0
        partition.offset, partition.epoch, partition.end = offset, epoch, None
        if offset > wanted:
            reason = (
                f"a gap: {offset - wanted:,} records, up to offset {offset - 1}, were deleted "
                "before they were read; raise the topic's retention"
            )
        elif offset < wanted:
            reason = f"the partition was cut back or made anew: reading again from offset {offset}"
        else:
            return
        self._losses.append(DeadLetter(reason, None, self.topic.name, partition.number, wanted))
        _log.warning(str(self._losses[-1]))

    def _fail(self, partitions: list[Partition], error: MotifletError) -> None:
        for partition in partitions:
            partition.fail(error)
        self._cluster.doubt()

    def _batches(self) -> list[Batch]:
        # A partition that is down holds up the others only briefly, unless they all are down.
        all_down = self._cluster.fault.error is not None
        partitions = self._partitions.values()
        behind = [each for each in partitions if each.behind]
        awaited = [
            p.number for p in behind if all_down or not (p.fault.lasting or p.withheld.lasting)
        ]
        complete = not any(partition.missed for partition in partitions)
        offsets, epochs = dict(self.bookmark.offsets), dict(self.bookmark.epochs)

        def bookmark() -> Bookmark:
            return Bookmark(dict(offsets), dict(epochs), self._origin, self.bookmark.since_ms)

        batches = []
        for clock_ms, records in self._merger.take(awaited):
            for number, offset, epoch in records.last_of_each_partition():
                offsets[number], epochs[number] = offset + 1, epoch
            batches.append(Batch(records, bookmark(), clock_ms, complete=complete))
        for number, partition in self._partitions.items():
            if not self._merger.holds(number):  # Transactions leave offsets that hold no record.
                offsets[number], epochs[number] = partition.offset, partition.epoch
                partition.missed &= partition.behind
        reached = batches[-1].bookmark if batches else self.bookmark
        self.bookmark = bookmark()
        if self.bookmark != reached or (self._losses and not batches):
            batches.append(Batch(Records(), self.bookmark, complete=complete))
        if self._losses:  # With the first bookmark that is past them.
            batches[0], self._losses = replace(batches[0], losses=self._losses), []
        return batches

    def _report(self) -> None:
        whole = self._cluster.fault
        is_missing = isinstance(whole.error, MissingTopicError)
        self._was_missing |= is_missing and whole.lasting
        faults = {number: each.fault for number, each in sorted(self._partitions.items())}
        for fault in (whole, *faults.values()):
            if fault.error and fault.refused and not (self._has_read or is_missing):
                raise fault.error
        down = {number: fault.error for number, fault in faults.items() if fault.lasting}
        self.health = self._cluster.health(len(faults if whole.lasting else down))
        if whole.lasting and is_missing:
            self._notice.say(f"{self.topic} was deleted: waiting for it to be made anew")
        elif whole.lasting:
            self._notice.say(f"{whole.error}; waiting for it", type(whole.error))
        elif whole.error is None:
            for number, error in down.items():
                where = f"partition {number} of {self.topic}"
                text = f"{where} cannot be read: {error}; waiting for it"
                self._notice.say(text, (number, type(error)))
            withheld = [each for each in self._partitions.values() if each.withheld.lasting]
            for each in withheld:
                self._notice.say(
                    f"partition {each.number} of {self.topic} has records that its broker does not "
                    "give; if they are in tiered storage, raise remote.fetch.max.wait.ms"
                )
            if not withheld and not any(fault.error for fault in faults.values()):
                self._notice.end()
