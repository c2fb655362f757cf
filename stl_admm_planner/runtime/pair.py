"""Shares a list of jobs between the caller's thread and one more."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Pair(ThreadPoolExecutor):
    """Kernels release the GIL, so one thread's run beside the other's Python."""

    def __init__(self) -> None:
        super().__init__(1, "pair")

    def both(self, job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The results, in order. None may depend on another, or on which thread takes it."""
        waiting, done = deque(enumerate(items)), dict[int, Result]()

        def work() -> None:
            try:
                while (next_one := _taken(waiting)) is not None:
                    done[next_one[0]] = job(next_one[1])
            finally:
                waiting.clear()

        other = self.submit(work) if len(waiting) > 1 and (os.cpu_count() or 1) > 1 else None
        try:
            work()
        finally:
            if other is not None:
                other.result()
        return [done[index] for index in range(len(done))]

    def beside(self, one: Callable[[], Item], other: Callable[[], Result]) -> tuple[Item, Result]:
        """`both`, for two jobs of different kinds."""
        jobs: list[Callable[[], Any]] = [one, other]
        first, second = self.both(lambda job: job(), jobs)
        return first, second


def _taken(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
