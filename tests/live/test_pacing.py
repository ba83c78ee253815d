import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from motiflet_transforms.live.pacing import Pacer


def run(coroutine):
    """In a thread of its own, since Playwright may be running a loop in this one."""
    with ThreadPoolExecutor() as thread:
        return thread.submit(asyncio.run, coroutine).result()


def test_pages_share_an_answer_until_the_history_changes():
    async def ask():
        pacer, reads = Pacer(), count()
        answers = await asyncio.gather(*(pacer.answer(each, reads.__next__) for each in "aaba"))
        pacer.note_change()
        return [*answers, *[await pacer.answer(each, reads.__next__) for each in "bab"]]

    assert run(ask()) == [0, 0, 1, 0, 2, 3, 2]


def test_a_crowd_waits_twice_as_long_as_it_is_worked_for():
    def work():
        began, done = time.monotonic(), time.thread_time() + 0.02
        while time.thread_time() < done:
            pass
        return began, time.monotonic()

    async def ask():
        pacer = Pacer()
        return await asyncio.gather(
            pacer.answer("a", work), pacer.run(work), pacer.answer("b", work)
        )

    first, second, third = run(ask())
    assert min(second[0] - first[1], third[0] - second[1]) > 0.039
