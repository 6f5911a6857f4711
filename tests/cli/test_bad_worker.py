"""A broken node, as its own log and the owner's `status` show it."""

import client
from tests.client.support import definition


def test_the_worker_and_the_status_both_say_why_it_is_set_aside(shrinkball, server, caplog):
    fields = definition()
    sound, broken = (client.Session(server.url, worker=name, **fields) for name in ("sound", "node-3"))
    sound.tell(sound.ask_many(2)[0], 1.0)
    while trials := broken.ask_many(1, timeout=0):
        broken.tell(trials[0], error="no licence")
    assert "this worker is set aside" in caplog.text
    sound.finish()
    shown = shrinkball("status", fields["name"]).out
    assert "node-3, after 3 failures in a row: no licence" in shown and "not confirmed" in shown
