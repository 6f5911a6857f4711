"""What is checked before any costly work, and the parts of HTTP that no route spells out."""

import pytest

from app.engine.space import Space
from app.service.access import administration
from tests.server.support import SPACE, answer, refusal, serving

WIDE = {f"x{i}": {"type": "int", "low": 0, "high": 1000} for i in range(100)}
CHAIN = [f"x{i} * x{i + 1} + sqrt(x{(i + 7) % 100}) >= {{}} + x{i}" for i in range(99)]
HOPELESS = {
    "nonlinear": [*(link.format(250_000) for link in CHAIN), "x0 ** 2 + x50 ** 2 <= 1000"],
    "whole-number equalities": [
        " + ".join(f"{(7919 * (i + 3) ** (row + 2)) % 997}*x{i}" for i in range(40)) + f" == {9001 + row}"
        for row in range(6)
    ],
}


@pytest.mark.parametrize("kind", HOPELESS)
def test_the_search_for_a_feasible_point_has_a_time_limit(any_api, monkeypatch, kind):
    monkeypatch.setattr("app.engine.space.feasible.SEARCH_SECONDS", 0.1)
    sent = any_api.post("/v1/sessions", json={"space": WIDE, "constraints": HOPELESS[kind]})
    assert "constraints: no point within the bounds was found in 0.1 s" in refusal(sent, 422)


def test_many_constraints_that_are_easy_to_meet_need_no_search(any_api, monkeypatch):
    monkeypatch.setattr("app.engine.space.feasible.SEARCH_SECONDS", 0)
    any_api.create(space=WIDE, constraints=[link.format(0) for link in CHAIN])


def test_a_worker_cannot_make_the_server_search(new_database, monkeypatch):
    definition = {"name": "bowl", "space": SPACE, "constraints": ["x * y <= 3"]}
    with serving(url := new_database("sqlite"), admin_token="a" * 20) as api:
        answer(
            api.post("/v1/sessions", json=definition, headers={"Authorization": f"Bearer {'a' * 20}"}), 201
        )
        with administration.opened(url) as database:
            secret = administration.create_token(database, "worker", None, None)[1]
        api.headers["Authorization"] = f"Bearer {secret}"
        monkeypatch.setattr(Space, "_searches", None)
        monkeypatch.setattr(Space, "_scatter", None)
        answer(api.post("/v1/sessions", json=definition))
        refusal(api.post("/v1/sessions", json=definition | {"name": "new"}), 403)
        refusal(api.post("/v1/sessions", json=definition | {"constraints": ["x * y >= 99"]}), 409)


def test_head_gives_the_headers_of_get_and_no_body(any_api):
    session = any_api.create()
    for path in ("/healthz", "/readyz", "/", session.path, f"{session.path}/best", "/v1/sessions/none"):
        got, head = any_api.get(path), any_api.head(path)
        assert (head.status_code, head.content) == (got.status_code, b"")
        assert all(head.headers.get(name) == got.headers.get(name) for name in ("content-length", "etag"))


def test_allow_names_every_method_of_the_path(any_api):
    for template, operations in answer(any_api.get("/openapi.json"))["paths"].items():
        refused = any_api.put(template.replace("{", "").replace("}", ""))
        methods = {method.upper() for method in operations} | ({"HEAD"} if "get" in operations else set())
        assert refusal(refused, 405) and set(refused.headers["allow"].split(", ")) == methods
