"""What one job costs Redis and the worker, from submission by way of a long poll to the download of its result."""

import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from benchmarks.measure import heading, report
from benchmarks.roles import Deployment, deployment
from jobstore import keys
from tests.support.networks import random_tree
from tests.support.service import Command

REPEATS = {10: 100, 1000: 10, 100_000: 1}


def counters(service: Deployment) -> dict[str, float]:
    redis = service.store.connection.redis
    info = redis.info()
    # What lasts for the days that a job is kept. The entries in the two indexes are left out, at some 200 bytes.
    stored = (key for prefix in (keys.JOB, keys.DATA) for key in redis.keys(prefix + "*"))
    return {
        "commands": info["total_commands_processed"],
        "cpu": info["used_cpu_sys"] + info["used_cpu_user"],
        "disk": info["aof_current_size"],
        "bytes": sum(redis.memory_usage(key, samples=0) for key in stored),
    }


@contextmanager
def peak_memory(worker: Command) -> Iterator[list[int]]:
    """Of the largest of its processes, looked at 20 times a second."""
    peak, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            with suppress(psutil.Error):
                peak[0] = max(peak[0], *(process.memory_info().rss for process in worker.family()))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def measure(service: Deployment, worker: Command, pipes: int) -> None:
    inputs, repeats, times = random_tree(pipes), REPEATS[pipes], []
    redis = service.store.connection.redis
    redis.flushdb()
    before = counters(service)
    with peak_memory(worker) as peak:
        for _ in range(repeats):
            started = time.perf_counter()
            service.solve("pressure-design", inputs)
            times.append(time.perf_counter() - started)
    each = {name: (value - before[name]) / repeats for name, value in counters(service).items()}
    median = statistics.median(times)
    target = {10: 0.25, 1000: 2}.get(pipes)
    report(f"{pipes:,} pipes: submission to result", f"{median:.3f} s", f"{target} s", target and median <= target)
    fits = peak[0] <= 2e9 if pipes == max(REPEATS) else None
    report("  the job's process at its largest", f"{peak[0] / 2**20:.0f} MiB", "2 GB", fits)
    report(
        "  kept in Redis, and written to its file", f"{each['bytes'] / 1024:,.1f} KiB, {each['disk'] / 1024:,.1f} KiB"
    )
    report("  commands, those in scripts too, and Redis's CPU", f"{each['commands']:.0f}, {each['cpu'] * 1000:.1f} ms")
    report("  ceiling: jobs kept in a GiB, jobs a second", f"{2**30 / each['bytes']:,.0f}, {1 / each['cpu']:,.0f}")


def main() -> None:
    heading("The cost of one design of a branched network")
    with deployment() as service:
        [worker] = service.warm_workers(1)
        lasting = worker.family()
        service.solve("pressure-design", random_tree(10))
        idle = sum(process.memory_full_info().pss for process in lasting)
        report("An idle worker, all its processes (PSS)", f"{idle / 2**20:.0f} MiB")
        for pipes in REPEATS:
            measure(service, worker, pipes)


if __name__ == "__main__":
    main()
