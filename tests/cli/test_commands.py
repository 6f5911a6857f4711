import io
import json
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import client
from client._cli.report import describe_status
from tests.client.support import bowl, counts, definition
from tests.harness.servers import ROOT

YAML = "budget: 9\nmethod: random\nspace:\n  x: {type: float, low: 1e-4, high: 1}\n"


def type_in(monkeypatch, text, terminal=False):
    stdin = io.TextIOWrapper(io.BytesIO(text.encode()))
    stdin.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stdin", stdin)


def test_create_is_safe_to_repeat(shrinkball, monkeypatch):
    name = definition()["name"]
    Path("session.yaml").write_text(YAML, encoding="utf-16")
    created = shrinkball("create", "session.yaml", "--name", name, "--json").json
    assert (created["name"], created["budget"], created["space"]["x"]["low"]) == (name, 9, 1e-4)

    type_in(monkeypatch, f"name: '{name}'\n{YAML}")
    assert created["id"] in shrinkball("create", "-").out
    changed = shrinkball("create", "session.yaml", "--name", name, "--budget", 10)
    assert changed.code == 1 and "budget is 9 there and 10 here" in changed.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "session.yaml: No such file"),
        (YAML + "budgt: 3", "did you mean 'budget'"),
        (YAML + "url: elsewhere", "url: unknown field"),
        ("space: [", "session.yaml: line 1"),
    ],
)
def test_a_bad_file_creates_nothing(shrinkball, content, message):
    before = len(client.sessions())
    if content:
        Path("session.yaml").write_text(content)
    ran = shrinkball("create", "session.yaml")
    assert (ran.code, ran.out) == (1, "") and message in ran.err
    assert len(client.sessions()) == before


def test_reports_before_and_after_results(shrinkball, new_session):
    session = new_session(name=f"\x1b[2J{definition()['name']}", budget=30, confirm=6, start={"x": -4})
    assert "nothing yet" in shrinkball("best", session.name).out
    assert shrinkball("trials", session.name).out == "no trials\n"
    failure = {"error": "bad\x1b[31m\nmore"}
    best = session.optimize(lambda trial: failure if trial.id == 3 else bowl(trial) + trial.seed / 2**31)

    assert shrinkball("best", session.id, "--json").json["params"] == best.params
    assert shrinkball("status", session.name, "--json", "--wait").json == session.status()
    assert len(shrinkball("trials", session.name, "--json").json) == 31
    assert session.id in [each["id"] for each in shrinkball("list", "--state", "finished", "--json").json]

    status = shrinkball("status", session.name).out
    for words in ("finished (budget)", "30 of 30 completed, 1 failed", f"x = {best.params['x']:.6g}"):
        assert words in status
    assert "began again 2 times" in describe_status(session.status() | {"restarts": 2})
    assert "gain over start" in status and "best single run" in status
    failed, listed = shrinkball("trials", session.name, "--state", "failed").out, shrinkball("list").out
    assert failed.splitlines()[1].endswith(r"bad\x1b[31m")
    assert session.id in listed and "\x1b" not in status + failed + listed
    assert "spas " in shrinkball("methods").out


def test_steering(shrinkball, new_session):
    space = {"x": client.Float(0, 1), "a=b": client.Categorical(["1", "c=d", True])}
    session = new_session(space=space)
    assert shrinkball("pause", session.name, "--json").json["state"] == "paused"
    assert shrinkball("resume", session.name, "--json").json["state"] == "active"
    assert shrinkball("finish", session.name, "--json").json["state"] == "finished"
    assert shrinkball("budget", session.name, 20, "--json").json["state"] == "active"

    for written, choice in (("1", "1"), ("c=d", "c=d"), ("true", True)):
        assert shrinkball("enqueue", session.name, "x=1e-1", f"a=b={written}").code == 0
        assert json.dumps(session.ask().params) == json.dumps({"x": 0.1, "a=b": choice})
    assert "did you mean 'x'" in shrinkball("enqueue", session.name, "X=1").err
    assert "params.x" in shrinkball("enqueue", session.name, "x=wide", "a=b=1").err


def test_delete_asks_first(shrinkball, new_session, monkeypatch):
    session = new_session()
    type_in(monkeypatch, "y\n")
    assert shrinkball("delete", session.name).code == 2
    type_in(monkeypatch, "\n", terminal=True)
    assert shrinkball("delete", session.name).code == 1
    type_in(monkeypatch, "y\n", terminal=True)
    assert shrinkball("delete", session.name).code == 0
    assert shrinkball("delete", session.name, "--yes").code == 1


def test_export_and_import(shrinkball, new_session, monkeypatch):
    source, target = new_session(), new_session()
    source.optimize(bowl)
    assert shrinkball("export", source.name, "-o", "trials.csv").code == 0
    assert shrinkball("export", source.name).out.splitlines() == Path("trials.csv").read_text().splitlines()
    assert shrinkball("import", target.name, "trials.csv").out == "added 12 observations\n"

    type_in(monkeypatch, "x;value\n0,5;1\nwide;2\n")
    refused = shrinkball("import", target.name, "-")
    assert refused.code == 1 and "wide" in refused.err
    assert counts(target) == {"imported": 12}


def test_exit_codes(shrinkball, new_session):
    name = new_session().name
    missing = shrinkball("status", name[:-1])
    assert missing.code == 1 and f"did you mean {name!r}" in missing.err
    for words in (
        [],
        ["budget", name, "0"],
        ["list", "--url", "ftp://127.0.0.1"],
        ["work", name, "./program"],
    ):
        assert shrinkball(*words).code == 2
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        away = shrinkball("list", "--url", f"127.0.0.1:{deaf.getsockname()[1]}", "--retry-seconds", 0)
    assert away.code == 3 and "shrinkball serve" in away.err


def test_a_closed_pipe_is_no_crash(new_session):
    command = [sys.executable, "-m", "client", "methods"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_the_command_line_starts_without_the_heavy_libraries():
    script = "import sys, app.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "client._cli" in loaded
    assert not {"numpy", "yaml", "pydantic", "sqlalchemy"}.intersection(loaded)


def test_both_distributions_have_one_version(shrinkball):
    whole, alone = (
        tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"] for folder in (".", "client")
    )
    assert alone["version"] == whole["version"]
    assert {each for each in alone["dependencies"] if "python_version <" not in each} <= set(
        whole["dependencies"]
    )
    assert shrinkball("--version").out.startswith("shrinkball ")
