import gzip
import random
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from itertools import islice

import psutil
import pytest
from pipesmith_client import Client, ServiceError

from tests.service.calls import DESIGN, problem


def test_long_polls_leave_threads_for_health_checks(idle_server, widmoser):
    job_id = idle_server.submit("pressure-design", widmoser)
    with ThreadPoolExecutor(12) as pool:
        polls = [pool.submit(idle_server.request, "GET", f"/jobs/{job_id}", {"Prefer": "wait=30"}) for _ in range(12)]
        turned_away = [poll.result() for poll in islice(as_completed(polls), 8)]
        assert idle_server.request("GET", "/readyz").status_code == 200
        assert sum(not poll.done() for poll in polls) == 4
        idle_server.request("DELETE", f"/jobs/{job_id}")
    assert {(each.json()["status"], each.headers["Retry-After"]) for each in turned_away} == {("accepted", "1")}
    assert sum(poll.result().json()["status"] == "dismissed" for poll in polls) == 4


def test_a_refusal_reaches_a_client_that_is_still_uploading(idle_server):
    noise = random.Random(0).randbytes(8_000_000)
    with pytest.raises(ServiceError) as caught:
        Client(idle_server.url, "wrong", patience=0).submit("pressure-design", files={"network": ("a.inp", noise)})
    assert caught.value.status == 401


def test_a_body_that_breaks_off_makes_no_job(idle_server):
    with socket.create_connection(("127.0.0.1", int(idle_server.url.rpartition(":")[2]))) as connection:
        head = f"POST {DESIGN} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer key\r\nContent-Length: 100\r\n\r\n"
        connection.sendall(head.encode() + b'{"inputs": {}}')
        connection.shutdown(socket.SHUT_WR)
        assert b"incomplete-body" in connection.makefile("rb").read()


@pytest.mark.extended
def test_silent_callers_are_hung_up_on(idle_server):
    with ExitStack() as stack:
        address = ("127.0.0.1", int(idle_server.url.rpartition(":")[2]))
        for _ in range(8):
            stack.enter_context(socket.create_connection(address)).sendall(b"GET /healthz HTTP/1.1\r\n")
        assert idle_server.request("GET", "/healthz").status_code == 200


@pytest.mark.extended
@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_DATA"), reason="needs Linux's limits")
def test_requests_past_the_limits_are_refused_under_a_memory_cap(idle_server):
    idle_server.request("GET", "/healthz")
    [api] = idle_server.command.process.children()
    cap = api.memory_info().data + 512 * 2**20
    api.rlimit(psutil.RLIMIT_DATA, (cap, cap))
    room = 63 * 2**20
    bodies = (b" " * 2**29, b"[" * room, b"[" + b"{}," * (room // 3), b"[" + b"0," * (room // 2), b'[""' * (room // 3))
    for body in bodies:
        response = idle_server.request("POST", DESIGN, {"Content-Encoding": "gzip"}, data=gzip.compress(body, 1))
        problem(response, 413, "too-large")
    pipes = [{"id": n, "from": 0, "to": 1, "length_m": 1} for n in range(200_001)]
    response = idle_server.request("POST", DESIGN, json={"inputs": {"network": {"pipes": pipes}}})
    assert "the limit is 200,000" in response.text
    assert idle_server.command.process.children() == [api]
