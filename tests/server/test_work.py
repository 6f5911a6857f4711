"""Ask, tell, heartbeat and release."""

import struct
import time
from datetime import UTC, datetime

import pytest

from tests.harness import wait_until
from tests.server.support import answer, check_books, expire, refusal, result_of, run_of


def test_curl_needs_no_content_type_and_no_body(any_api):
    session, as_curl = any_api.create(), {"Content-Type": "application/x-www-form-urlencoded"}
    [trial] = answer(any_api.post(f"{session.path}/ask"))["trials"]
    assert set(trial) == {"id", "params", "seed", "lease_expires_at"}
    told = any_api.post(f"{session.path}/tell", content='{"trial": 1.0, "value": 4}', headers=as_curl)
    assert answer(told) == {"results": [{"trial": 1, "state": "completed"}]}


def test_a_lease_ends_by_the_clock_in_utc(api):
    before = datetime.now(UTC)
    [trial] = api.create(lease_seconds=3600).ask()
    left = datetime.fromisoformat(trial["lease_expires_at"]) - before
    assert trial["lease_expires_at"].endswith("Z")
    assert 3599 < left.total_seconds() < 3600 + (datetime.now(UTC) - before).total_seconds() + 1


def test_values_and_choices_come_back_exactly(api):
    choices = [True, 1.5, 3, "3", None, 1e22, 2**53]
    session = api.create(space={"c": {"type": "categorical", "choices": choices}})
    values = [0.1 + 0.2, 5e-324, -1.7976931348623157e308, 1e22, 2.0**53 + 2, 1 / 3, 0.0]
    for choice, value in zip(choices, values, strict=True):
        answer(session.post("enqueue", params={"c": choice}))
        answer(session.post("tell", trial=session.ask()[0]["id"], value=value, metrics={"m": value}))
    trials = session.trials()
    assert [repr(trial["params"]["c"]) for trial in trials] == list(map(repr, choices))
    assert [struct.pack("dd", t["value"], t["metrics"]["m"]) for t in trials] == [
        struct.pack("dd", value, value) for value in values
    ]


def test_the_same_result_counts_once_and_another_is_refused(api):
    session = api.create()
    [trial] = session.ask()
    first = answer(session.post("tell", trial=trial["id"], value=2.5, metrics={"a": 1, "b": 2}))
    assert answer(session.post("tell", trial=trial["id"], value=2.5, metrics={"b": 2, "a": 1})) == first
    assert "the value 2.5" in refusal(session.post("tell", trial=trial["id"], value=2.6), 409)
    assert "other metrics" in refusal(session.post("tell", trial=trial["id"], value=2.5), 409)
    refusal(session.post("tell", trial=trial["id"], error="crashed"), 409)
    assert session.counts() == {"completed": 1}


@pytest.mark.parametrize(
    ("spoiler", "status"),
    [({"trial": 99, "value": 1}, 404), ({"trial": 1, "value": -1}, 409), ({"trial": 3}, 422)],
)
def test_a_batch_is_all_or_nothing(api, spoiler, status):
    session = api.create()
    first, second, _ = session.ask(3)
    refusal(session.post("tell", results=[result_of(first), result_of(second), spoiler], ask=1), status)
    assert session.counts() == {"running": 3}


@pytest.mark.parametrize("value", ["NaN", "-Infinity", "1e999", '"nan"', '"Infinity"'])
def test_a_value_that_is_not_finite_fails_its_trial(any_api, value):
    session = any_api.create()
    session.ask()
    for _ in range(2):
        told = any_api.post(f"{session.path}/tell", content=f'{{"trial": 1, "value": {value}}}')
        [result] = answer(told)["results"]
        assert result["state"] == "failed" and "not finite" in result["error"]
    assert session.counts() == {"failed": 1}


def test_a_side_metric_that_is_not_finite_does_not_cost_the_run(any_api):
    session = any_api.create()
    session.ask()
    told = any_api.post(f"{session.path}/tell", content='{"trial":1,"value":2,"metrics":{"a":NaN,"b":true}}')
    assert answer(told)["results"] == [{"trial": 1, "state": "completed", "dropped_metrics": ["a"]}]
    assert session.trials()[0]["metrics"] == {"b": 1}


def test_a_tell_without_a_constrained_metric_keeps_its_lease(any_api):
    session = any_api.create(method="auto", outcome_constraints=[{"metric": "fill", "at_least": 0.9}])
    [trial] = session.ask()
    assert "metrics.fill" in refusal(session.post("tell", **result_of(trial)), 422)
    assert session.counts() == {"running": 1}
    answer(session.post("tell", **result_of(trial), metrics={"fill": 0.95}))
    assert answer(session.get("best"))["metrics"].keys() == {"fill"}


def test_a_long_error_keeps_both_ends(any_api):
    session = any_api.create()
    session.ask()
    for _ in range(2):
        answer(session.post("tell", trial=1, error="first" + "." * 100_000 + "last"))
    error = session.trials()[0]["error"]
    assert (len(error), error[:5], error[-4:]) == (4000, "first", "last")


def test_an_ask_repeated_under_its_key_gets_the_same_trials(api, threads):
    session = api.create()
    repeats = list(threads.map(lambda _: session.ask(2, key="a"), range(6)))
    assert repeats == [repeats[0]] * 6
    told = answer(session.post("tell", key="b", **result_of(repeats[0][0]), ask=3))
    assert [trial["id"] for trial in told["trials"]] == [3, 4, 5]
    assert answer(session.post("tell", key="b", **result_of(repeats[0][0]), ask=3)) == told
    assert "Idempotency-Key" in refusal(session.post("ask", key="a", n=5), 422)
    assert session.counts() == {"completed": 1, "running": 4}


def test_no_number_of_workers_overshoots_the_budget(api, threads):
    session = api.create(budget=60)

    def work(number):
        while (asked := answer(session.post("ask", n=3, worker=f"w{number}", wait=5)))[
            "status"
        ] != "finished":
            session.tell(*asked["trials"])

    list(threads.map(work, range(12)))
    assert len(check_books(session)) == session.counts()["completed"] == 60
    assert sum(worker["completed"] for worker in answer(session.get("workers"))["workers"]) == 60


def test_a_failure_spends_no_budget(any_api):
    session = any_api.create(budget=3, confirm=0)
    first, *others = session.ask(10)
    assert len(others) == 2
    waiting = answer(session.post("ask"))
    assert waiting["status"] == "wait" and waiting["retry_after"] > 0
    answer(session.post("tell", trial=first["id"], error="diverged"))
    [replacement] = session.ask(10)
    assert run_of(replacement) != run_of(first)


def test_a_session_in_which_everything_fails_pauses_and_says_why(any_api):
    session = any_api.create(budget=500)
    while trials := session.ask(100):
        answer(session.post("tell", results=[{"trial": t["id"], "error": "no licence"} for t in trials]))
    status = session.status()
    assert status["state"] == "paused" and "no licence" in status["reason"]
    assert answer(session.post("ask"))["reason"] == status["reason"]
    answer(session.patch(state="active"))
    assert len(session.work(3)) == 3


def test_a_lost_run_is_offered_three_times_in_all_and_its_late_result_is_kept(api):
    session = api.create()
    [first] = [trial] = session.ask()
    for _ in range(2):
        expire(session, trial)
        [trial] = session.ask()
        assert run_of(trial) == run_of(first)
    expire(session, trial)
    assert run_of(session.ask()[0]) != run_of(first)
    assert [trial["attempt"] for trial in session.trials(state="expired")] == [1, 2, 3]

    session.tell(first)
    assert session.counts() == {"completed": 1, "expired": 2, "running": 1}
    assert answer(session.get("best"))["params"] == first["params"]


def test_a_lease_runs_out_with_nobody_asking(api):
    session = api.create(lease_seconds=0.05)
    session.ask(2, worker="lost")
    wait_until(lambda: session.counts() == {"expired": 2})
    [worker] = answer(session.get("workers"))["workers"]
    assert (worker["running"], worker["expired"]) == (0, 2)
    assert worker["last_seen"] == session.trials()[0]["started_at"]


def test_a_late_result_spares_the_repeat(api):
    session = api.create()
    waiting, running = session.ask(2)
    expire(session, running)
    [repeat] = session.ask()
    expire(session, waiting)
    wait_until(lambda: session.counts()["expired"] == 2)
    session.tell(waiting, running)
    expire(session, repeat)
    assert not {trial["seed"] for trial in session.ask(3)} & {waiting["seed"], running["seed"]}


def test_a_heartbeat_extends_the_leases_that_are_still_running(api):
    session = api.create(lease_seconds=600)
    done, running = session.ask(2)
    session.tell(done)
    time.sleep(0.002)
    [lease] = answer(session.post("heartbeat", trials=[done["id"], running["id"], 99]))["leases"]
    assert lease["trial"] == running["id"]
    assert session.trials()[1]["lease_expires_at"] == lease["lease_expires_at"] != running["lease_expires_at"]
    assert answer(session.post("heartbeat", trials=[])) == {"leases": []}


def test_a_released_run_goes_first_and_keeps_its_attempts(api):
    session = api.create()
    [first] = [trial] = session.ask()
    for _ in range(4):
        assert answer(session.post("release", trials=[trial["id"]])) == {"released": [trial["id"]]}
        assert answer(session.post("release", trials=[trial["id"]])) == {"released": []}
        [trial] = session.ask()
        assert run_of(trial) == run_of(first)
    assert {trial["attempt"] for trial in check_books(session)} == {1}


def test_results_that_race_their_leases_are_each_stored_once(api, threads):
    session = api.create(lease_seconds=0.02)

    def work(number):
        told = []
        for turn in range(8):
            for trial in session.ask(worker=f"w{number}"):
                time.sleep(0.005 * turn)
                session.tell(trial)
                told.append(result_of(trial))
        return told

    told = [result for results in threads.map(work, range(6)) for result in results]
    trials = check_books(session)
    assert {t["id"]: t["value"] for t in trials} == {result["trial"]: result["value"] for result in told}
    assert any(trial["attempt"] > 1 for trial in trials)
