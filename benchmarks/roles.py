"""A Redis, an API and any number of workers as separate commands, as in a deployment."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from jobstore.settings import Settings
from jobstore.store import JobStore
from tests.support.service import Caller, Command, eventually, running_redis, short_directory


class Deployment(Caller):
    def __init__(self, settings: Settings, directory: Path, stack: ExitStack) -> None:
        self._variables = settings.to_env() | {"TMPDIR": str(directory)}
        self._directory, self._stack = directory, stack
        self.store = JobStore(settings)
        self.api = self.start("api")
        super().__init__(self.api.url())
        self.request("GET", "/readyz").raise_for_status()

    def start(self, role: str) -> Command:
        command = Command([role], self._variables, self._directory)
        self._stack.callback(command.kill)
        return command

    def warm_workers(self, count: int) -> list[Command]:
        workers = [self.start("worker") for _ in range(count)]
        # Each has, for each queue, a Celery process with its pool.
        whole = 1 + len(self.store.settings.queues) * (1 + self.store.settings.workers)
        eventually(lambda: all(len(worker.family()) >= whole for worker in workers), 600)
        return workers


def suspend(workers: list[Command]) -> None:
    """Stops their Celery processes from taking jobs, and waits until Redis has let go of their last requests."""
    for worker in workers:
        for process in worker.process.children():
            process.suspend()
    time.sleep(1.5)


def resume(worker: Command) -> None:
    for process in worker.process.children():
        process.resume()


@contextmanager
def deployment(**settings: Any) -> Iterator[Deployment]:
    """Redis syncs every change to disk, as it does under `pipesmith serve`, compose and Kubernetes."""
    with running_redis(durable=True) as redis, short_directory() as directory, ExitStack() as stack:
        yield Deployment(Settings(port=0, requests_per_minute=0, redis_url=redis.url, **settings), directory, stack)
