"""How the work says where it is. The library prints nothing; the command passes a listener that does."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int | None], None]  # the stage, frames done, and frames in all if known


class Progress:
    """Tells a listener of each stage's frames, and adds up the seconds spent in each stage."""

    def __init__(self, listener: Listener | None = None) -> None:
        self.listener = listener
        self.seconds: dict[str, float] = defaultdict(float)
        self._stages: list[str] = []
        self._since = 0.0

    def waiting(self) -> None:
        """Another run holds the lock on this result."""
        if self.listener:
            self.listener("wait", 0, None)

    def count(self, stage: str, items: Iterable[Item], total: int | None) -> Iterator[Item]:
        for done, item in enumerate(items, 1):
            yield item
            if self.listener:
                self.listener(stage, done, total)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """Time spent in an inner stage does not count towards the outer one."""
        self._book()
        self._stages.append(stage)
        try:
            yield
        finally:
            self._book()
            self._stages.pop()

    def timed(self, stage: str, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with the wait for each counted towards `stage`."""
        iterator = iter(items)
        while True:
            with self.timing(stage):
                try:
                    item = next(iterator)
                except StopIteration:
                    return
            yield item

    def _book(self) -> None:
        now = time.perf_counter()
        if self._stages:
            self.seconds[self._stages[-1]] += now - self._since
        self._since = now
