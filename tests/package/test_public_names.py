"""What a program could import from the first release still imports."""

import importlib

import pytest

RELEASED = {
    "client": "AsyncSession Best Categorical Conflict Error Finished Float Int NotFound Paused Refused "
    "Session Trial Unreachable methods sessions",
    "app.engine": "Best Conflict InputError Optimizer Paused StateError Trial describe_methods",
    "app.problems": "PROBLEMS Problem",
    "app.cli": "main",
}


@pytest.mark.parametrize("module", RELEASED)
def test_the_released_names_import(module):
    found = importlib.import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(found, name)] == []
