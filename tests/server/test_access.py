"""Tokens and roles, and what guards a server that has none."""

import json
import logging
import socket

import pytest
import sqlalchemy as sa

from app.cli import main
from app.service.access import administration
from app.store import tables
from tests.server.support import SPACE, Session, answer, editing, refusal, serving

ROOT_TOKEN = "configured-by-the-operator"

# Written out, not read from the routes, so that a new or loosened route fails here.
LEAST_ROLE = {
    "viewer": "list_sessions get_status list_methods list_trials list_workers get_progress get_best "
    "get_estimates get_region get_surrogate predict get_metrics get_importance get_sensitivity "
    "get_validation get_figure get_report get_front list_comparisons get_comparison",
    "worker": "create_session ask tell heartbeat release",
    "admin": "change_session delete_session add_observations enqueue clone_session retract restore "
    "compare cancel_comparison",
}
PUBLIC = {"check_health", "check_readiness"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def make_token(api, role, session=None):
    with administration.opened(api.database_url) as database:
        return administration.create_token(database, role, None, session and session.id)[1]


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def locked(request, new_database):
    with serving(new_database(request.param), admin_token=ROOT_TOKEN) as api:
        api.headers.update(bearer(ROOT_TOKEN))
        yield api


@pytest.fixture
def shrinkball(capsys, monkeypatch):
    """Runs a command, and gives its exit code and output."""
    monkeypatch.setattr("app.service.access.service.TRUSTED_SECONDS", 0.05)
    return lambda *words: (main(words), *capsys.readouterr())


@pytest.mark.parametrize("holder", ["nobody", "stranger", "viewer", "worker", "admin", "own", "other"])
def test_every_route_with_every_role(locked, holder):
    """`own` is a worker confined to the session, and `other` one confined to another."""
    session = locked.create(name=holder)
    role = "worker" if holder in ("own", "other") else holder
    confined = {"own": session, "other": locked.create()}.get(holder)
    secret = make_token(locked, role, confined) if role in LEAST_ROLE else "sb_made_up"
    headers = {"Authorization": ""} if holder == "nobody" else bearer(secret)
    needed = {name: least for least, names in LEAST_ROLE.items() for name in names.split()}
    calls = [
        (method, path, operation["operationId"])
        for path, methods in answer(locked.get("/openapi.json"))["paths"].items()
        for method, operation in methods.items()
    ]
    assert {name for *_, name in calls} == needed.keys() | PUBLIC
    point = {"x": 0, "y": 0}
    bodies = {
        "create_session": {"name": holder, "space": SPACE, "method": "random"},
        "tell": {"results": []},
        "heartbeat": {"trials": []},
        "release": {"trials": []},
        "add_observations": {"observations": []},
        "enqueue": {"params": point},
        "predict": {"points": [point]},
        "compare": {"points": [point, point | {"x": 1}], "runs": 2},
        "retract": {"trials": []},
        "restore": {"trials": []},
    }
    answer(session.post("comparisons", **bodies["compare"]), 201)

    for method, path, name in sorted(calls, key=lambda call: call[2] == "delete_session"):
        response = locked.request(
            method,
            path.format(session_id=session.id, name="progress", comparison_id=1),
            json=bodies.get(name),
            headers=headers,
        )
        if name in PUBLIC:
            expected = {200}
        elif role not in LEAST_ROLE:
            expected = {401}
            assert response.headers["www-authenticate"] == "Bearer"
        elif (
            list(LEAST_ROLE).index(role) < list(LEAST_ROLE).index(needed[name])
            or (confined and name == "get_metrics")
            or (holder == "other" and ("{session_id}" in path or name == "create_session"))
        ):
            expected = {403}
        else:
            expected = {422} if name == "get_front" else {200, 201, 204}  # one objective has no front
        assert response.status_code in expected, (name, response.text)


def test_a_worker_cannot_create_and_a_confined_one_learns_nothing_of_others(locked):
    own, other = locked.create(), locked.create(name="secret plans")
    free, confined = bearer(make_token(locked, "worker")), bearer(make_token(locked, "worker", own))
    refusal(locked.post("/v1/sessions", json={"name": "new", "space": SPACE}, headers=free), 403)
    assert [s["id"] for s in answer(locked.get("/v1/sessions", headers=confined))["sessions"]] == [own.id]
    assert answer(locked.get("/v1/sessions?name=secret plans", headers=confined))["sessions"] == []
    taken, unused = (
        refusal(locked.post("/v1/sessions", json={"name": name, "space": SPACE}, headers=confined), 403)
        for name in (other.status()["name"], "new")
    )
    assert taken == unused

    assert locked.delete(own.path).status_code == 204
    assert answer(locked.get("/v1/sessions", headers=confined))["sessions"] == []


def test_the_pages_need_no_token_and_a_body_is_not_read_without_one(locked):
    for path in ("/", "/docs", "/openapi.json"):
        assert locked.get(path, headers={"Authorization": ""}).status_code == 200
    refusal(locked.post("/v1/sessions", content="{broken", headers={"Authorization": ""}), 401)
    refusal(locked.get("/v1/sessions", params={"token": ROOT_TOKEN}, headers={"Authorization": ""}), 401)


def test_tokens_are_made_listed_and_revoked_while_the_server_runs(database_url, shrinkball, caplog):
    caplog.set_level(logging.DEBUG, "app")
    with serving(database_url) as api:
        session, at = api.create(name="warehouse"), ("--database", database_url)
        code, output, _ = shrinkball(
            "token", "create", "--role", "worker", "--session", "warehouse", "--name", "farm", *at
        )
        secret = output.strip()
        assert code == 0
        refusal(session.get(), 401)
        api.headers.update(bearer(secret))
        assert session.ask()
        refusal(api.get(f"/v1/sessions/{secret}?token={secret}"), 403)

        [token] = json.loads(shrinkball("token", "list", "--json", *at)[1])["tokens"]
        assert (token["name"], token["role"], token["session"]) == ("farm", "worker", session.id)
        assert shrinkball("token", "revoke", token["id"], *at)[0] == 0
        assert "revoked" in refusal(session.get(), 401)
        del api.headers["Authorization"]
        refusal(session.get(), 401)

    with editing(database_url) as connection:
        stored = connection.execute(sa.select(tables.tokens)).all()
    logged = [vars(record) for record in caplog.records if record.name.startswith("app")]
    listing = shrinkball("token", "list", *at)[1]
    assert token["id"] in listing and any(record.get("status") == 403 for record in logged)
    assert secret not in f"{stored}{logged}{listing}"


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        (("create", "--role", "admin", "--session", "s"), "cannot be confined"),
        (("create", "--role", "viewer", "--session", "s"), "create it first"),
        (("revoke", "nothing"), "token list"),
    ],
)
def test_a_token_command_that_cannot_be_done_says_why(new_database, shrinkball, words, mend):
    code, output, error = shrinkball("token", *words, "--database", new_database("sqlite"))
    assert (code, output) == (1, "") and mend in error


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example:8000"},
        {"Host": "[::1"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"X-Forwarded-For": "127.0.0.1"},
        {"Forwarded": "for=127.0.0.1"},
        {"X-Forwarded-Proto": "https"},
        {"X-Real-IP": "127.0.0.1"},
        {"Via": "1.1 proxy"},
    ],
    ids=str,
)
def test_without_tokens_a_page_or_a_proxy_cannot_drive_the_server(any_api, headers):
    session = any_api.create()
    refusal(any_api.post(f"{session.path}/ask", headers=headers), 403)
    refusal(any_api.get(session.path, headers=headers), 403)
    assert session.counts() == {}


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:8000", "[::1]:8000"])
def test_without_tokens_the_servers_own_page_can(any_api, host):
    answer(any_api.get("/v1/sessions", headers={"Host": host, "Origin": f"http://{host}"}))


def test_serve_refuses_other_addresses_until_there_is_a_token(new_database, shrinkball, monkeypatch):
    monkeypatch.setattr("logging.config.dictConfig", lambda _: None)
    monkeypatch.delenv("SHRINKBALL_ADMIN_TOKEN", raising=False)
    at = ("--database", new_database("sqlite"))
    # The port is taken, so that the test never does listen beyond loopback.
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serve = ("serve", "--host", "0.0.0.0", "--port", str(taken.getsockname()[1]), *at)
        code, _, error = shrinkball(*serve)
        assert code == 1 and "token create" in error
        monkeypatch.setenv("SHRINKBALL_ADMIN_TOKEN", "short")
        assert "at least 20 characters" in shrinkball(*serve)[2]
        monkeypatch.delenv("SHRINKBALL_ADMIN_TOKEN")
        shrinkball("token", "create", "--role", "admin", *at)
        assert "cannot listen on 0.0.0.0" in shrinkball(*serve)[2]


def test_past_the_rate_limit_calls_are_turned_away_and_probes_are_not(new_database):
    with serving(new_database("sqlite"), rate_limit=1) as api:
        session = Session(api, "0")
        statuses = []
        while len(statuses) < 200 and 429 not in statuses:
            statuses.append((response := session.get()).status_code)
        assert statuses[:5] == [404] * 5
        assert "calls a second" in refusal(response, 429) and response.headers["retry-after"] == "1"
        answer(api.get("/readyz"))
