"""From submission to the verified result on large trees, with the peak memory: python -m benchmarks.scale"""

import threading
from contextlib import contextmanager, suppress

import psutil
from pipesmith_client import Client

from benchmarks.measure import heading, median_seconds, report
from tests.support.networks import random_tree
from tests.support.service import running_service


@contextmanager
def peak_memory(service):
    """Of the whole service, in MB. Pages that its processes share count once."""
    peak, done = [0.0], threading.Event()

    def watch():
        while not done.wait(0.25):
            with suppress(psutil.Error):
                peak[0] = max(peak[0], sum(each.memory_full_info().pss for each in service.command.family()) / 2**20)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()


def measure(shape, sizing):
    with running_service() as service:
        service.await_worker()
        client, times = Client(service.url), []
        for pipes, repeats, target in ((1000, 3, 2), (10_000, 3, 5), (100_000, 1, 60)):
            inputs = random_tree(pipes, shape=shape, sizing=sizing)
            with peak_memory(service) as peak:
                seconds, result = median_seconds(
                    lambda inputs=inputs: client.result(client.run("pressure-design", inputs)["jobID"]), repeats
                )
            assert result["verification"]["passed"]
            growth = seconds / times[-1] if times else 0
            times.append(seconds)
            figure = f"{seconds:.2f} s, {peak[0]:,.0f} MB" + (f", {growth:.1f} times as long" if growth else "")
            met = seconds <= target and peak[0] <= 2048 and growth <= 15
            report(f"{pipes:,} pipes, {shape}, {sizing}", figure, f"{target} s, 2 GB, 15 times", met)


if __name__ == "__main__":
    heading("Submission to verified result")
    for sizing in ("split", "single"):
        for shape in ("bushy", "line"):
            measure(shape, sizing)
