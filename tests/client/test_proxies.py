"""The environment's proxy. The only one here is a relay to the test's own server, so no name is looked up."""

import asyncio
import os
import socket

import httpx
import pytest

import client
from client._proxies import proxy_for
from tests.harness.processes import free_port

ELSEWHERE = "http://shrinkball.invalid"


@pytest.fixture(autouse=True)
def proxy(relay, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HTTP_PROXY", relay.url)
    return relay


def test_another_machine_is_reached_through_it_and_this_one_directly(new_session, proxy):
    session = new_session()
    assert proxy.routes == []
    assert client.Session(ELSEWHERE, name=session.name, retry_seconds=0).id == session.id
    assert asyncio.run(client.AsyncSession(ELSEWHERE, id=session.id, retry_seconds=0).status())["budget"]
    assert proxy.routes == ["sessions", session.id, session.id]


@pytest.mark.parametrize(
    "host", ["localhost", "LOCALHOST.", "a.localhost", "127.8.9.1", "127.1", "0.0.0.0", socket.gethostname()]
)
def test_this_machine_by_any_name(host):
    assert proxy_for(httpx.URL(f"http://{host}:8000")) is None


@pytest.mark.parametrize("variable", ["no_proxy", "NO_PROXY"])
@pytest.mark.parametrize(
    ("host", "covering", "not_covering"),
    [
        (
            "head.lab.invalid",
            "* lab.invalid .lab.invalid *.lab.invalid HEAD.lab.invalid. lab.invalid:8000 http://lab.invalid/",
            "ab.invalid head lab.invalid:80 192.0.2.0/24 .",
        ),
        ("192.0.2.7", "192.0.2.7 192.0.2.0/24 192.0.2.1/24 192.0.2.7:8000", "192.0.2.70 192.0.2.8/29 ::/0"),
        ("[2001:db8::7]", "2001:db8::7 [2001:db8::7] [2001:DB8::7]:8000 2001:db8::/32", "2001:db8::8"),
    ],
)
def test_no_proxy_in_every_spelling(host, covering, not_covering, variable, monkeypatch):
    def is_direct(entry):
        monkeypatch.setenv(variable, f"first.invalid, {entry} ,,last.invalid")
        return proxy_for(httpx.URL(f"http://{host}:8000")) is None

    assert list(filter(is_direct, f"{covering} {not_covering}".split())) == covering.split()


@pytest.mark.parametrize("written", ["ann:secret@127.0.0.1:{}", "ftp://ann:secret@127.0.0.1:{}"])
def test_a_proxy_that_does_not_work_is_named_without_its_password(written, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", written.format(free_port()))
    with pytest.raises(client.Unreachable, match=r"proxy.*shrinkball\.invalid .. NO_PROXY") as caught:
        client.methods(ELSEWHERE, retry_seconds=0)
    assert "secret" not in str(caught.value)


def test_so_is_one_that_refuses(proxy):
    proxy.faults["methods"].append(403)
    with pytest.raises(client.Refused, match="403 Forbidden; the call went to the proxy"):
        client.methods(ELSEWHERE)
