"""The times that the docs promise, with the default lease and each role as a command of its own."""

import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from jobstore import keys
from jobstore.settings import Settings
from jobstore.store import JobStore
from tests.faults.rig import (
    PROCESS,
    QUICK,
    HeldJob,
    SystemRedis,
    assert_each_ended_once,
    current_run,
    fault_settings,
    native_solve,
)
from tests.support.service import Caller, Command, eventually, is_gone, short_directory

pytestmark = pytest.mark.extended


class Cluster(Caller):
    def __init__(self, stack, peer):
        self._stack, self._directory = stack, stack.enter_context(short_directory())
        self.redis = SystemRedis(self._directory, tls=False)
        self.redis.start()
        stack.callback(self.redis.kill)
        chosen = fault_settings(peer) | {"lease_s": Settings().lease_s, "port": 0, "drain_s": 0}
        self.settings = Settings(**chosen, **self.redis.settings)
        super().__init__(self.start("api").url())

    def start(self, role):
        command = Command([role], self.settings.to_env() | {"TMPDIR": str(self._directory)}, self._directory)
        self._stack.callback(command.kill)
        command.printed("Worker ready" if role == "worker" else "API starting")
        return command


@pytest.fixture
def cluster(peer):
    with ExitStack() as stack:
        running = Cluster(stack, peer)
        yield running
        assert_each_ended_once(running)


@contextmanager
def within(seconds):
    started = time.monotonic()
    yield
    took = time.monotonic() - started
    print(f"took {took:.2f} s of {seconds} s")
    assert took < seconds


@pytest.mark.parametrize("blow", [psutil.Process.kill, psutil.Process.suspend])
def test_another_worker_takes_over_within_30_s(cluster, peer, blow):
    first = cluster.start("worker")
    job = HeldJob(cluster, peer).await_run(1)
    cluster.start("worker")
    with within(30):
        for process in first.family()[::-1]:
            if not is_gone(process):
                blow(process)
        job.await_run(2)
    job.must_succeed()


def test_a_lost_message_is_made_good_within_30_s(cluster):
    job_id = cluster.submit(PROCESS, QUICK)
    assert JobStore(cluster.settings).connection.redis.delete(keys.QUEUE + "short")
    cluster.start("worker")
    with within(30):
        assert cluster.wait(job_id)["status"] == "successful"


def test_a_job_that_takes_its_worker_down_three_times_fails(cluster, peer):
    job = HeldJob(cluster, peer)
    for attempt in (1, 2, 3):
        worker = cluster.start("worker")
        job.await_run(attempt)
        worker.kill()
    cluster.start("worker")
    assert cluster.solve(PROCESS, QUICK)
    assert cluster.results(job.id).json()["type"].endswith("worker-lost")
    assert job.runs == 3


def test_an_outage_longer_than_the_lease_costs_no_work(cluster, peer):
    cluster.start("worker")
    job = HeldJob(cluster, peer).await_run(1)
    cluster.redis.kill()
    with within(2):
        assert cluster.request("GET", f"/jobs/{job.id}").status_code == 503
    time.sleep(cluster.settings.lease_s + 5)
    cluster.redis.start()
    time.sleep(6)
    job.must_succeed()
    assert job.runs == 1
    with within(5):
        assert cluster.solve(PROCESS, QUICK)


def test_a_silent_redis_gives_503_within_2_s(cluster):
    cluster.start("worker")
    assert cluster.solve(PROCESS, QUICK)
    cluster.redis.process.suspend()
    for path in ("/jobs", "/readyz", "/metrics"):
        with within(2):
            assert cluster.request("GET", path).status_code == 503
    cluster.redis.process.resume()
    assert cluster.solve(PROCESS, QUICK)


def test_dismissal_stops_a_native_solve_within_2_s(cluster):
    worker = cluster.start("worker")
    job_id = cluster.submit("pressure-design", native_solve(3000))
    solver = current_run(worker, job_id).solver
    eventually(lambda: solver.cpu_times().user > 8)
    with within(2):
        cluster.request("DELETE", f"/jobs/{job_id}")
        eventually(lambda: is_gone(solver))
