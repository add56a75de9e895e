"""What the fault tests share: a job that runs for as long as a test likes, and Debian's Redis."""

import shutil
import subprocess
import threading
from dataclasses import dataclass
from urllib.parse import quote

import psutil
import pytest

from jobstore.settings import Settings
from tests.support.networks import random_tree
from tests.support.service import await_redis, eventually, free_port

PROCESS = "conduit-capacity"
FRICTION = {"law": "strickler", "strickler_k": 80}
CONDUITS = [{"id": "A", "diameter_mm": 400, "slope": 0.01}]
QUICK = {"conduits": CONDUITS, "friction": FRICTION}
VELOCITY = pytest.approx(80 * 0.1 ** (2 / 3) * 0.01**0.5)
"""Strickler's formula for that conduit."""

PASSWORD = "p@ss/w:rd#1 %41"


def fault_settings(peer):
    """Recovery in seconds, and a start without the solvers, which these jobs do not need."""
    hosts = (peer.host,)
    light = {"workers": 1, "api_processes": 1, "warm_up": False}
    return light | {"lease_s": 3, "fetch_timeout_s": 600, "reference_hosts": hosts, "callback_hosts": hosts}


def native_solve(pipes):
    """An integer programme that keeps OR-Tools in native code for minutes."""
    inputs = random_tree(pipes, sizing="single")
    inputs["options"] |= {"solver": "ortools", "time_limit_s": 600}
    return inputs


@dataclass
class Run:
    """The processes that run a job, from the inside out."""

    solver: psutil.Process
    pool_child: psutil.Process
    celery: psutil.Process
    worker: psutil.Process


def current_run(command, job_id):
    events = eventually(lambda: [event for event in command.events("Job started") if event["job_id"] == job_id])
    pool_child = psutil.Process(events[-1]["pid"])
    return Run(eventually(pool_child.children)[0], pool_child, pool_child.parent(), pool_child.parent().parent())


class HeldJob:
    """A real job whose input by reference does not arrive until the test lets it. It uses no CPU meanwhile."""

    def __init__(self, caller, peer):
        self._caller, self._peer, self._gate = caller, peer, threading.Event()
        self._source, self._callback = peer.route(self._answer), peer.serving(b"")
        inputs = QUICK | {"friction": {"href": self._source}}
        self.id = caller.submit(PROCESS, inputs, subscriber={"successUri": self._callback})

    def _answer(self, handler):
        self._gate.wait(600)
        handler.reply(FRICTION)

    @property
    def runs(self):
        return len(self._peer.received[self._source])

    def await_run(self, number):
        eventually(lambda: self.runs >= number)
        return self

    def let_go(self):
        self._gate.set()

    def must_succeed(self):
        self.let_go()
        response = self._caller.results(self.id)
        assert response.status_code == 200, response.text
        assert response.json()["conduits"][0]["full_velocity_mps"] == VELOCITY
        assert eventually(lambda: self._peer.posted(self._callback))[0] == response.json()


def assert_each_ended_once(caller):
    """Redis counts every ending in the script that makes it, so a job that ended twice or never would show."""
    assert caller.metric("pipesmith_jobs_finished_total") == caller.metric("pipesmith_jobs_submitted_total") > 0
    assert caller.metric("pipesmith_jobs_running") == caller.metric("pipesmith_queue_length") == 0


class SystemRedis:
    """The redis-server of the system's packages, with a password, and TLS if asked."""

    def __init__(self, directory, tls):
        if not shutil.which("redis-server"):
            pytest.skip("needs redis-server")
        port = str(free_port())
        self._directory, self.process = directory, None
        self._options = ["--requirepass", PASSWORD, "--appendonly", "yes", "--appendfsync", "always"]
        if tls:
            certificate, key = self_signed(directory)
            self._options += ["--port", "0", "--tls-port", port, "--tls-auth-clients", "no"]
            self._options += ["--tls-cert-file", certificate, "--tls-key-file", key]
            url = f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}"
            self.settings = {"redis_url": url, "redis_password": PASSWORD}
        else:
            self._options += ["--port", port]
            self.settings = {"redis_url": f"redis://:{quote(PASSWORD, safe='')}@127.0.0.1:{port}/3"}

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", *self._options]
        self.process = psutil.Popen(command, cwd=self._directory, stdout=subprocess.DEVNULL)
        await_redis(Settings(**self.settings))

    def kill(self):
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()


def self_signed(directory):
    certificate, key = str(directory / "certificate.pem"), str(directory / "key.pem")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
