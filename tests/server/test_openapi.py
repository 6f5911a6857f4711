"""Schemathesis on our own OpenAPI document: no call gets a 5xx, and every answer is as documented."""

import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from tests.server.support import answer, serving


@pytest.mark.parametrize(
    ("kind", "mode"), [("postgres", GenerationMode.POSITIVE), ("sqlite", GenerationMode.NEGATIVE)]
)
def test_no_call_gives_a_server_error(new_database, kind, mode):
    with serving(new_database(kind)) as api:
        schema = schemathesis.openapi.from_dict(answer(api.get("/openapi.json")))
        operations = [result.ok() for result in schema.get_all_operations()]
        assert len(operations) > 20
        for operation in operations:
            fuzz(api, operation, mode)


def fuzz(api, operation, mode):
    takes_input = operation.body or operation.query
    if mode is GenerationMode.NEGATIVE and not takes_input:
        return
    session = api.create()
    session.tell(*session.ask(4)[2:])

    @given(operation.as_strategy(generation_mode=mode))
    @settings(
        max_examples=7 if takes_input else 1,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    def check(case):
        if "{session_id}" in operation.path:
            case.path_parameters["session_id"] = session.id
        checks = [not_a_server_error, content_type_conformance, response_schema_conformance]
        case.call_and_validate(base_url=api.url, checks=checks)

    check()


def test_the_docs_page_needs_nothing_from_outside(any_api):
    page = any_api.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert assets and "://" not in page
    assert all(any_api.head(asset).is_success for asset in assets)
