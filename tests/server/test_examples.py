"""The examples in the interactive API page."""

import secrets

from tests.server.support import answer, refusal, serving


def in_reading_order(document):
    """As the page groups them, but with the session's deletion last, as it advises."""
    calls = [(path, verb, call) for path, verbs in document["paths"].items() for verb, call in verbs.items()]
    groups = [tag["name"] for tag in document["tags"]] + [call["tags"][0] for _, _, call in calls]
    calls.sort(
        key=lambda each: (each[2]["operationId"] == "delete_session", groups.index(each[2]["tags"][0]))
    )
    return calls


def bodies(call):
    if "requestBody" not in call:
        yield {}
    for kind, content in call.get("requestBody", {}).get("content", {}).items():
        assert content.get("examples"), f"{call['operationId']} has no example in app/api/examples.py"
        for example in content["examples"].values():
            body = {"json" if kind == "application/json" else "content": example["value"]}
            yield body | {"headers": {"Content-Type": kind}}


def test_every_request_works_as_it_stands(new_database):
    with serving(new_database("sqlite")) as api:
        calls = in_reading_order(answer(api.get("/openapi.json")))
        assert len(calls) > 20
        for path, verb, call in calls:
            given = {each["name"]: each["example"] for each in call.get("parameters", ()) if each["required"]}
            for body in bodies(call):
                response = api.request(verb, path.format(**given), **body)
                assert response.is_success, f"{verb} {path}: {response.text}"


def test_a_name_will_do_for_an_id(api):
    name = f"dépôt {secrets.token_hex(4)}"
    session = api.create(name=name)
    assert answer(api.get(f"/v1/sessions/{name}"))["id"] == session.id
    for unknown in ("nobody", "a%00b"):
        refusal(api.get(f"/v1/sessions/{unknown}/best"), 404)
