"""Recovers the jobs of workers that died or froze. Every worker does this, so none is special."""

import logging
import time

from jobstore.records import StoreUnavailable
from jobstore.work import WorkStore
from worker.run import worker_name
from worker.scratch import sweep_scratch

log = logging.getLogger(__name__)


class Reaper:
    def __init__(self, store: WorkStore) -> None:
        self._store = store
        self.period_s = min(2.0, store.settings.lease_s / 5)
        self._answering_since: float | None = None
        self._away = False

    def sweep(self) -> None:
        sweep_scratch()
        try:
            self._recover()
        except StoreUnavailable as error:
            if not self._away:
                log.warning("Redis does not answer: %s", error.__cause__)
            self._answering_since, self._away = None, True

    def _recover(self) -> None:
        settings, began = self._store.settings, time.monotonic()
        self._store.announce(worker_name(), settings.queues, settings.lease_s)
        now = time.monotonic()
        if self._away:
            log.info("Redis answers again")
        if self._answering_since is None or now - began > settings.lease_s / 2:
            self._answering_since, self._away = now, False
        # While Redis was away no lease could be renewed. Live workers get the time to do so first.
        if now - self._answering_since >= self.period_s:
            for job_id, action in self._store.reap():
                log.warning("Job recovered: %s", action, extra={"job_id": job_id})
