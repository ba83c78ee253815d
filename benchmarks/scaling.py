"""Times the search on one thread and on two, by turns, so that both meet the same machine."""

import time
from concurrent.futures import ThreadPoolExecutor

import motiflet_transforms as mt

from .speed_cases import Case, load

ROUNDS = 12


def thread_times(case: Case) -> tuple[float, float, float]:
    """The best seconds on one thread, on two, and for each of two separate searches at once."""
    x = load(case.series, case.samples)

    def timed(searches: int, threads: int) -> float:
        began = time.perf_counter()
        with ThreadPoolExecutor(searches) as pool:
            arguments = mt.extent_function, x, case.length, case.k_max
            for search in [pool.submit(*arguments, threads=threads) for _ in range(searches)]:
                search.result()
        return (time.perf_counter() - began) / searches

    rounds = [(timed(1, 1), timed(1, 2), timed(2, 1)) for _ in range(ROUNDS)]
    one, two, separate = map(min, zip(*rounds, strict=True))
    return one, two, separate
