import pytest

from jobstore.settings import Settings
from jobstore.store import JobStore
from jobstore.work import WorkStore


@pytest.fixture
def settings(redis_url):
    return Settings(redis_url=redis_url)


@pytest.fixture
def store(settings):
    return JobStore(settings)


@pytest.fixture
def work(settings):
    return WorkStore(settings)
