"""What a search may spend, and whom it tells how it is getting on."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..errors import real_number
from ..search.deadline import Deadline
from ..search.jit.threads import Progress, thread_count


class Effort:
    """`expect` is given the seconds that a long search is likely to take, before it begins."""

    def __init__(
        self,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
        expect: Callable[[float], None] | None = None,
    ) -> None:
        self.threads, self.expect, self._progress = thread_count(threads), expect, progress
        limit = None if time_limit is None else real_number("time_limit", time_limit, 0)
        self.deadline = Deadline(limit)

    def is_spent(self) -> bool:
        """Ask only if there is more to do: the result is then marked as partial."""
        self.deadline.cut_short |= self.deadline.expired()
        return self.deadline.expired()

    def map(self, work: Callable[[Any], Any], pieces: Sequence[Any]) -> list[Any]:
        """As the built-in, on the threads."""
        results, pool = [], ThreadPoolExecutor(self.threads)
        try:
            for result in (pool.map if min(self.threads, len(pieces)) > 1 else map)(work, pieces):
                results.append(result)
                if self._progress:
                    self._progress(len(results), len(pieces))
        finally:
            pool.shutdown(cancel_futures=True)
        return results
