"""Shares of the server's threads. Each slow kind of request has its own, so that some are always free for the rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore

from service.problems import try_again


class Slots:
    def __init__(self, count: int, activity: str) -> None:
        self._free, self._activity = BoundedSemaphore(max(1, count)), activity

    @contextmanager
    def if_free(self) -> Iterator[bool]:
        taken = self._free.acquire(blocking=False)
        try:
            yield taken
        finally:
            if taken:
                self._free.release()

    @contextmanager
    def or_refuse(self) -> Iterator[None]:
        with self.if_free() as taken:
            if not taken:
                raise try_again(429, "busy", f"Too many callers are {self._activity}. Try again shortly.", 1)
            yield
