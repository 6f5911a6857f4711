"""What the server's tests share: a server in a thread, and a plain way to call it."""

import contextlib
import random
import socket
import threading
import uuid
from collections import Counter
from datetime import timedelta

import httpx
import sqlalchemy as sa
import uvicorn

from app.api.application import create_application
from app.service.access import administration
from app.service.settings import Settings
from app.store import tables
from app.store.database import Database, clock

SPACE = {"x": {"type": "float", "low": -5, "high": 5}, "y": {"type": "float", "low": -5, "high": 5}}


def simulate(params, seed):
    return sum((value - 1) ** 2 for value in params.values()) + random.Random(seed).gauss(0, 0.5)


def result_of(trial):
    return {"trial": trial["id"], "value": simulate(trial["params"], trial["seed"])}


def run_of(trial):
    return trial["params"], trial["seed"]


async def never_gone():
    return False


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response, status):
    """The detail of a problem document."""
    problem = answer(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status and problem["title"]
    return problem["detail"]


class Api(httpx.Client):
    def __init__(self, url, **options):
        super().__init__(base_url=url, trust_env=False, verify=False, timeout=60, **options)
        self.url = url

    def create(self, **fields):
        definition = {"name": uuid.uuid4().hex, "space": SPACE, "method": "random", "seed": 1} | fields
        return Session(self, answer(self.post("/v1/sessions", json=definition), 201)["id"])


class Session:
    """One session's calls. `post`, `get` and `patch` give the response; the others insist on success."""

    def __init__(self, api, session_id):
        self.api, self.id, self.path = api, session_id, f"/v1/sessions/{session_id}"

    def post(self, call, key=None, **body):
        return self.api.post(
            f"{self.path}/{call}", json=body, headers={"Idempotency-Key": key} if key else {}
        )

    def get(self, call="", **query):
        return self.api.get(f"{self.path}/{call}".rstrip("/"), params=query)

    def patch(self, **body):
        return self.api.patch(self.path, json=body)

    def status(self):
        return answer(self.get())

    def counts(self):
        """Those that are not zero."""
        return dict(+Counter(self.status()["counts"]))

    def trials(self, **query):
        return answer(self.get("trials", limit=10_000, **query))["trials"]

    def ask(self, n=1, **body):
        return answer(self.post("ask", n=n, **body))["trials"]

    def tell(self, *trials):
        return answer(self.post("tell", results=[result_of(trial) for trial in trials]))

    def work(self, trials=None, batch=1):
        """Ask and tell until `trials` have been run, or there are none."""
        done = []
        while len(done) != trials and (
            asked := self.ask(min(batch, trials - len(done)) if trials else batch)
        ):
            self.tell(*asked)
            done += asked
        return done


@contextlib.contextmanager
def serving(database_url, **settings):
    """A real uvicorn in this process: quick to start, and within reach of `monkeypatch`."""
    with administration.opened(database_url):
        application = create_application(Settings(database=database_url, **settings))
    server = uvicorn.Server(
        uvicorn.Config(application, log_config=None, access_log=False, timeout_keep_alive=75)
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with Api(f"http://127.0.0.1:{listener.getsockname()[1]}") as api:
            api.database_url, api.application = database_url, application
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            try:
                yield api
            finally:
                server.should_exit = True
                thread.join()


@contextlib.contextmanager
def editing(database_url):
    """A transaction behind the server's back."""
    with contextlib.closing(Database(database_url)) as database, database.writing() as connection:
        yield connection


def run_out_leases(connection, session_id, trial_ids):
    """As if their time had passed, and so long ago that a stall of the server is no excuse."""
    trials, sessions, past = tables.trials, tables.sessions, clock(connection) - timedelta(days=1)
    connection.execute(sessions.update().where(sessions.c.id == session_id), settle_at=past)
    running = sa.and_(
        trials.c.session_id == session_id, trials.c.id.in_(trial_ids), trials.c.state == "running"
    )
    connection.execute(trials.update().where(running), lease_expires_at=past)


def expire(session, *trials):
    with editing(session.api.database_url) as connection:
        run_out_leases(connection, session.id, [trial["id"] for trial in trials])


def counted_as(trial):
    if (trial["source"], trial["state"]) == ("comparison", "completed"):
        return "compared"
    return "imported" if trial["source"] == "imported" else trial["state"]


def check_books(session):
    """The counts agree with the trials, which are numbered without a gap. Returns the trials."""
    trials = session.trials()
    assert [trial["id"] for trial in trials] == list(range(1, len(trials) + 1))
    assert session.counts() == Counter(map(counted_as, trials))
    runs = [
        (str(t["params"]), t["seed"], t["attempt"]) for t in trials if t["state"] != "expired" and t["seed"]
    ]
    assert len(set(runs)) == len(runs), "a point and seed went out twice, and not as a repeat"
    return trials
