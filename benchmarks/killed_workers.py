"""1,000 jobs from 20 clients, while a worker is killed every 10 s and replaced.

The replacements are warmed beforehand and kept suspended, so that each kill hits a worker that has jobs. One more
worker is never killed, so that a leak would have the time to show in it.
"""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measure import heading, report
from benchmarks.roles import Deployment, deployment, resume, suspend
from pipesmith.examples import example
from tests.support.service import Command

JOBS, CLIENTS, KILL_EVERY_S, SPARES = 1000, 20, 10, 6


def design(service: Deployment, number: int) -> bool:
    """Whether the job ended with a verified design of its own network, which has a source head like no other's."""
    inputs = example("widmoser")["inputs"]
    source = inputs["network"]["sources"][0]
    source["head_m"] += number / 1000
    response = service.results(service.submit("pressure-design", inputs))
    result = response.json()
    return response.ok and result["verification"]["passed"] and result["sources"][0]["head_m"] == source["head_m"]


def kill_in_turn(service: Deployment, victims: list[Command], spares: list[Command], done: threading.Event) -> None:
    while not done.wait(KILL_EVERY_S):
        victims[-1].kill()
        victims.append(spares.pop() if spares else service.warm_workers(1)[0])
        resume(victims[-1])


def resident_mb(command: Command) -> float:
    """Of its lasting processes, which are all but a job's own."""
    children = command.process.children()
    processes = [command.process, *children, *(grandchild for child in children for grandchild in child.children())]
    return sum(process.memory_info().rss for process in processes) / 2**20


def main() -> None:
    heading(f"{JOBS} jobs from {CLIENTS} clients, a worker killed every {KILL_EVERY_S} s")
    with deployment(workers=2) as service, ThreadPoolExecutor(CLIENTS) as clients:
        steady, first, *spares = service.warm_workers(2 + SPARES)
        victims = [first]
        suspend(spares)
        watched, memory = {"API": service.api, "steady worker": steady}, {}

        def client(number: int) -> bool:
            if number in (JOBS // 5, JOBS - 1):
                memory[number] = {name: resident_mb(command) for name, command in watched.items()}
            return design(service, number)

        done, started = threading.Event(), time.monotonic()
        killer = threading.Thread(target=kill_in_turn, args=(service, victims, spares, done))
        killer.start()
        try:
            lost = JOBS - sum(clients.map(client, range(JOBS)))
        finally:
            done.set()
            killer.join()

        report("Time, and workers killed", f"{time.monotonic() - started:.0f} s, {len(victims) - 1}")
        report("Jobs that had to be queued again", f"{service.metric('pipesmith_jobs_requeued_total'):.0f}")
        report("Jobs lost, failed or mixed up", str(lost), "none", lost == 0)
        # Counted in two ways: by Redis, and from the workers' logs.
        ends = (event for worker in (steady, *victims) for event in worker.events("Job ended"))
        logged = Counter(event["job_id"] for event in ends if event["outcome"] == "succeeded")
        twice = max(service.metric("pipesmith_jobs_finished_total") - JOBS, logged.total() - len(logged))
        report("Jobs finished twice", f"{twice:.0f}", "none", twice == 0)
        for name in watched:
            early, late = memory[JOBS // 5][name], memory[JOBS - 1][name]
            figure = f"{early:.0f} MiB, {late:.0f} MiB"
            report(f"{name}: summed RSS at jobs {JOBS // 5} and {JOBS}", figure, "within 5 %", late < 1.05 * early)


if __name__ == "__main__":
    main()
