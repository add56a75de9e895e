"""Throughput of two workers against one, each running one job at a time, on jobs bound by the solver."""

from benchmarks.measure import heading, report
from benchmarks.roles import deployment, resume, suspend
from tests.support.networks import random_tree

JOBS, PIPES = 60, 1000


def jobs_per_second(count: int) -> tuple[float, float]:
    """The rate from the first start to the last end, and the share of a job that is spent in the solver."""
    inputs = random_tree(PIPES, shape="line", sizing="single")
    with deployment(workers=1) as service:
        workers = service.warm_workers(count)
        service.solve("pressure-design", inputs)
        # The queue is filled first, so that the API does not take a core from the workers.
        suspend(workers)
        ids = [service.submit("pressure-design", inputs) for _ in range(JOBS)]
        for worker in workers:
            resume(worker)
        jobs = [service.store.wait(job_id, "anonymous", 600) for job_id in ids]
        assert {job.status for job in jobs} == {"successful"}
        span = max(job.finished for job in jobs) - min(job.started for job in jobs)
        solving = sum(service.results(job_id).json()["summary"]["solve_s"] for job_id in ids)
    return JOBS / span.total_seconds(), solving / sum((job.finished - job.started).total_seconds() for job in jobs)


def main() -> None:
    heading(f"{JOBS} designs of a line of {PIPES} pipes, one size each")
    (one, share), (two, _) = jobs_per_second(1), jobs_per_second(2)
    report("Share of a job spent in the solver", f"{share:.0%}")
    report("One worker, two workers", f"{one:.2f}, {two:.2f} jobs/s")
    report("Ratio", f"{two / one:.2f}", "1.7 or more", two / one >= 1.7)


if __name__ == "__main__":
    main()
