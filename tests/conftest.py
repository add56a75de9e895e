"""Fixtures that start real processes. They import late, so that tests of the engineering do not pay for them."""

from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("tests.support.service", "tests.faults.rig")


@pytest.fixture(scope="session")
def service():
    """One `pipesmith serve` without keys, shared by all tests. Do not break it, and expect others' jobs in it."""
    from tests.support.service import running_service

    with running_service() as running:
        yield running


@pytest.fixture
def start_service():
    """Starts a `pipesmith serve` of the test's own, with the given settings."""
    from tests.support.service import running_service

    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(running_service(**settings))


@pytest.fixture
def redis_server():
    """An empty Redis of the test's own, with `url`, `kill()` and `start()`. No worker serves it."""
    from tests.support.service import running_redis

    with running_redis() as server:
        yield server


@pytest.fixture
def redis_url(redis_server):
    return redis_server.url


@pytest.fixture(scope="module")
def peer():
    """A caller's HTTP server on loopback, for inputs by reference and callbacks."""
    from tests.support.peer import running_peer

    with running_peer() as running:
        yield running
