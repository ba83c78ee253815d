"""Keeps browsers to a share of one core, however many ask and however often."""

import asyncio
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_REST_PER_WORK = 2.0
_MOST_ANSWERS = 100


class Pacer:
    """Reads of the history take turns, and each is followed by a rest."""

    def __init__(self) -> None:
        self.revision = 0
        self._answers: dict[Hashable, Any] = {}
        self._answered_revision = 0
        self._turn, self._rested = asyncio.Lock(), 0.0

    def note_change(self) -> None:
        """Call it after writing the history, from any thread. Open pages then ask again."""
        self.revision += 1

    async def run(self, work: Callable[[], T]) -> T:
        async with self._turn:
            await self._rest()
            return self._timed(work)

    async def answer(self, question: Hashable, work: Callable[[], T]) -> T:
        """Pages that ask the same of the same history share one answer."""
        async with self._turn:
            if self._answered_revision == self.revision and question in self._answers:
                return self._answers[question]
            await self._rest()
            if self._answered_revision != self.revision or len(self._answers) >= _MOST_ANSWERS:
                self._answers, self._answered_revision = {}, self.revision
            answer = self._answers[question] = self._timed(work)
            return answer

    async def _rest(self) -> None:
        await asyncio.sleep(self._rested - time.monotonic())

    def _timed(self, work: Callable[[], T]) -> T:
        began = time.thread_time()
        try:
            return work()
        finally:
            self._rested = time.monotonic() + _REST_PER_WORK * (time.thread_time() - began)
