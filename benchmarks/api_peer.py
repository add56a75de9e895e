"""Submission and polling side by side with pygeoapi 0.21, which is installed into an environment of its own.

Both run under gunicorn with two threaded processes, and take turns on kept-alive connections. pygeoapi gets its
hello-world process and its TinyDB job manager; Pipesmith validates and stores the 10-pipe example, with its rate
limit on and its Redis writing to disk. Each job has ended before the next request is timed.

usage: python -m benchmarks.api_peer [ENVIRONMENT]      a folder in which to keep pygeoapi between runs
"""

import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

from benchmarks.measure import heading, report
from pipesmith.examples import example
from tests.support.service import eventually, running_service

JOBS = 200
FIRST = 20
HEADERS = {"Content-Type": "application/json", "Accept": "application/json", "Prefer": "respond-async"}


class Server:
    def __init__(self, url: str, process: str, inputs: dict) -> None:
        self._connection = HTTPConnection(url.removeprefix("http://"), timeout=120)
        self._path, self._body = f"/processes/{process}/execution", json.dumps({"inputs": inputs}).encode()
        self.seconds: dict[str, list[float]] = {"Submission": [], "Polling": []}

    def _call(self, method: str, path: str, body: bytes | None = None) -> tuple[float, str, dict]:
        started = time.perf_counter()
        self._connection.request(method, path, body, HEADERS)
        reply = self._connection.getresponse()
        content = reply.read()
        seconds = time.perf_counter() - started
        assert reply.status == (201 if body else 200), content
        return seconds, reply.getheader("Location", ""), json.loads(content)

    def run_job(self) -> None:
        seconds, location, _ = self._call("POST", self._path, self._body)
        self.seconds["Submission"].append(seconds)
        path = "/jobs/" + location.rpartition("/")[2]
        eventually(lambda: self._call("GET", path)[2]["status"] == "successful")
        self.seconds["Polling"].append(self._call("GET", path)[0])


def _install(environment: Path) -> None:
    if not (environment / "bin" / "pygeoapi").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        pip = [environment / "bin" / "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "pygeoapi==0.21.0", "gunicorn"], check=True)


def _configuration(url: str, folder: Path) -> dict:
    manager = {"name": "TinyDB", "connection": str(folder / "jobs.db"), "output_dir": str(folder)}
    server = {"url": url, "mimetype": "application/json", "encoding": "utf-8", "languages": ["en-US"]}
    return {
        "server": server | {"manager": manager, "limits": {"default_items": 10, "max_items": 10}},
        "logging": {"level": "ERROR"},
        "metadata": {},
        "resources": {"hello-world": {"type": "process", "processor": {"name": "HelloWorld"}}},
    }


@contextmanager
def _pygeoapi(environment: Path, folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        (folder / "config.yml").write_text(json.dumps(_configuration(url, folder)))
        (folder / "openapi.yml").write_text("{}")
        files = {"PYGEOAPI_CONFIG": str(folder / "config.yml"), "PYGEOAPI_OPENAPI": str(folder / "openapi.yml")}
        command = [str(environment / "bin" / "gunicorn"), "pygeoapi.flask_app:APP", f"--bind=fd://{listener.fileno()}"]
        command += ["--workers=2", "--threads=8", "--keep-alive=75", "--log-level=error", "--no-control-socket"]
        process = subprocess.Popen(command, cwd=folder, env=os.environ | files, pass_fds=[listener.fileno()])
    try:
        yield url
    finally:
        process.terminate()
        process.wait()


def main(kept_environment: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        environment = Path(kept_environment or Path(name, "environment")).absolute()
        _install(environment)
        with _pygeoapi(environment, Path(name)) as url, running_service(requests_per_minute=60_000) as service:
            service.await_worker()
            ours = Server(service.url, "pressure-design", example("widmoser")["inputs"])
            theirs = Server(url, "hello-world", {"name": "World"})
            for _ in range(JOBS):
                ours.run_job()
                theirs.run_job()
    heading("Pipesmith against pygeoapi 0.21, medians")
    for action in ours.seconds:
        # pygeoapi's job file grows with every job, so the first jobs are shown by themselves too.
        for count in (JOBS, FIRST):
            own, peer = (1000 * statistics.median(server.seconds[action][:count]) for server in (ours, theirs))
            figure = f"{own:.1f} ms against {peer:.1f} ms, {peer / own:.1f} times as fast"
            if count == JOBS:
                report(f"{action}, {JOBS} jobs", figure, "3 times", peer >= 3 * own)
            else:
                report(f"{action}, the first {FIRST} of them", figure)


if __name__ == "__main__":
    main(*sys.argv[1:])
