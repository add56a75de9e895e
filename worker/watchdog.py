"""Ends those of a worker's processes that stay stopped, so that they are replaced and their slots come free."""

import logging
import time
from contextlib import suppress

import psutil

log = logging.getLogger(__name__)


class Watchdog:
    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._stopped_since: dict[psutil.Process, float] = {}

    def look(self) -> None:
        now = time.monotonic()
        stopped = filter(_is_stopped, psutil.Process().children(recursive=True))
        self._stopped_since = {process: self._stopped_since.get(process, now) for process in stopped}
        for process, since in self._stopped_since.items():
            if now - since > self._patience_s:
                log.error("A frozen process is killed and replaced", extra={"frozen_pid": process.pid})
                with suppress(psutil.Error):
                    process.kill()


def _is_stopped(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.status() == psutil.STATUS_STOPPED)
    return False
