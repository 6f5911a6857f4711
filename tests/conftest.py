"""Databases and servers for every test.

Without Postgres or PgBouncer their tests are skipped; with SHRINKBALL_REQUIRE_ALL=1 they fail instead.
"""

import contextlib
import gc
import os

import pytest

from tests.harness import NotInstalled, PgBouncer, Postgres, Server

# A proxy in the environment would apply to 127.0.0.1 too.
os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(
    filter(None, ["127.0.0.1", "localhost", os.environ.get("no_proxy") or os.environ.get("NO_PROXY")])
)
# The tests start hundreds of Python processes. Each should find compiled code, and start no pool of threads.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure():
    gc.set_threshold(50_000)  # as the command does


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all the libraries that the tests import


def _installed(make):
    try:
        return make()
    except NotInstalled as missing:
        (pytest.fail if os.environ.get("SHRINKBALL_REQUIRE_ALL") == "1" else pytest.skip)(str(missing))


@pytest.fixture(scope="session")
def postgres():
    with _installed(Postgres) as cluster:
        yield cluster


@pytest.fixture
def pgbouncer(postgres):
    with _installed(lambda: PgBouncer(postgres)) as pooler:
        yield pooler


@pytest.fixture(scope="session")
def new_database(request, tmp_path_factory):
    """`new_database("sqlite")` or `new_database("postgres")` is the URL of an empty database."""

    def create(kind):
        if kind == "postgres":
            return request.getfixturevalue("postgres").create_database()
        return f"sqlite:///{tmp_path_factory.mktemp('database')}/shrinkball.db"

    return create


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, new_database):
    """An empty database. The test runs once on each kind."""
    return new_database(request.param)


@pytest.fixture(scope="session")
def server(new_database):
    """A server on SQLite that all tests share. Give sessions names of their own, and make no tokens."""
    with Server(new_database("sqlite")) as shared:
        yield shared


@pytest.fixture
def start_server(new_database):
    """`start_server(database_url, *arguments, environment=...)` runs a server until the test ends.

    With no URL it gets an empty SQLite file.
    """
    with contextlib.ExitStack() as running:

        def start(database_url=None, *arguments, **options):
            return running.enter_context(
                Server(database_url or new_database("sqlite"), *arguments, **options)
            )

        yield start
