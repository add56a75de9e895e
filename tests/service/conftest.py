"""The API on a real Redis that no worker serves, so that its jobs stay `accepted`."""

import pytest

from jobstore.settings import Settings
from pipesmith.examples import example


@pytest.fixture(scope="session")
def _idle_redis():
    from tests.support.service import running_redis

    with running_redis() as server:
        yield server


@pytest.fixture(scope="session")
def idle_server(_idle_redis):
    """`pipesmith api` with 8 threads and the key `key`."""
    from tests.support.service import Caller, Command, short_directory

    settings = Settings(port=0, redis_url=_idle_redis.url, api_processes=1, api_threads=8, api_keys=("key",))
    with short_directory() as directory:
        command = Command(["api"], settings.to_env(), directory)
        try:
            caller = Caller(command.url(), "key")
            caller.command = command
            yield caller
        finally:
            command.kill()


@pytest.fixture
def make_api(_idle_redis):
    """Makes a test client with the given settings. The store starts empty."""
    from jobstore.store import JobStore
    from service.app import create_app

    JobStore(Settings(redis_url=_idle_redis.url)).connection.redis.flushall()
    return lambda **settings: create_app(Settings(**{"redis_url": _idle_redis.url} | settings)).test_client()


@pytest.fixture
def api(make_api):
    return make_api()


@pytest.fixture
def widmoser():
    return example("widmoser")["inputs"]
