import contextlib
import ctypes
import json
import os
import pty
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

import client
from client._cli import children
from tests.client.support import counts
from tests.harness import wait_until
from tests.harness.processes import free_port


def shell(script, *arguments):
    """The words of a simulator written in sh."""
    return ["--", "sh", "-c", script, "simulator", *arguments]


def is_running(process):
    """A zombie is not: in a container, nobody may be there to reap it."""
    with contextlib.suppress(OSError):
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    with contextlib.suppress(ProcessLookupError):
        os.kill(process, 0)
        return True
    return False


def recorded_processes():
    return [int(word) for file in Path().glob("*.pid") for word in file.read_text().split()]


@pytest.fixture
def start_worker(new_session):
    with contextlib.ExitStack() as running:

        def start(*words, **options):
            options.setdefault("stderr", subprocess.PIPE)
            command = [sys.executable, "-m", "client", "work", *words]
            worker = running.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, **options))
            running.callback(worker.terminate)
            return worker

        yield start


def test_the_program_gets_its_trial_as_data(shrinkball, new_session, monkeypatch):
    awkward = "two words; $(touch made) `touch made` {seed} é"
    session = new_session(space={"x": client.Float(0, 1), "mode": client.Categorical([awkward])}, budget=4)
    monkeypatch.setenv("SHRINKBALL_TOKEN", "not-for-the-program")
    script = 'printf "%s\\n" "$2" "$3" "$4" "$SHRINKBALL_TRIAL" "$SHRINKBALL_TOKEN" > "$5"'
    words = shell(
        script + '; cat; echo log; echo "$1"', "{x}", "{mode}", "--", "--seed={seed}", "{trial}.txt"
    )

    best = shrinkball("work", session.name, "--jobs", 2, "--worker", "node-7", "--json", *words).json

    assert best["params"] == session.best().params and counts(session) == {"completed": 4}
    for row in session.trials():
        mode, dashes, seed, trial, token = Path(f"{row['id']}.txt").read_text().splitlines()
        assert (mode, dashes, seed, token) == (awkward, "--", f"--seed={row['seed']}", "")
        params = {"x": row["x"], "mode": awkward}
        assert json.loads(trial) == {"id": row["id"], "params": params, "seed": row["seed"]}
        assert (row["value"], row["worker"]) == (row["x"], "node-7")
    assert not Path("made").exists()


def test_jobs_run_at_once_and_report_metrics(shrinkball, new_session):
    session = new_session()
    meet = "touch {trial}.here; until [ -e 1.here -a -e 2.here -a -e 3.here ]; do sleep 0.02; done"
    result = """echo '{"value": 2, "metrics": {"number": {trial}}}'"""
    ran = shrinkball(
        "work", session.name, "-qj3", "--max-trials", 5, "--timeout", 60, *shell(f"{meet}; {result}")
    )
    assert (ran.code, ran.out, ran.err) == (0, "", "")
    assert [row["metrics.number"] for row in session.trials()] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("script", "first_line", "end"),
    [
        ("echo 5; seq 99999 >&2; echo diverged >&2; exit 3", "exit code 3: diverged", "99999\ndiverged"),
        ("kill -KILL $$", "killed by signal 9", ")"),
        ("echo 5; echo done; echo hint >&2", "the program ran, but its last line, 'done', is not", "\nhint"),
        (r"printf 'caf\351\0' >&2; exit 1", "exit code 1: caf\ufffd", "\ufffd"),
        ("echo NaN", "the value was nan", "number"),
    ],
)
def test_a_crash_is_a_failed_trial_that_says_why(shrinkball, new_session, script, first_line, end):
    session = new_session(budget=1)
    ran = shrinkball(
        "work", session.name, *shell(f"if [ $1 = 1 ]; then {script}; else echo 1; fi", "{trial}")
    )
    [failed] = session.trials(state="failed")
    assert failed["error"].startswith(first_line) and failed["error"].endswith(end)
    assert ran.code == 0 and f"trial 1 failed: {first_line}" in ran.err
    assert counts(session) == {"completed": 1, "failed": 1}


@pytest.mark.parametrize(
    "script",
    ["yes 1 | head -c 5000000; yes | head -c 5000000 >&2; echo 7", "(sleep 0.1; echo 7) &"],
    ids=["after a flood", "from a helper"],
)
def test_the_last_line_arrives(shrinkball, new_session, script):
    session = new_session(budget=1)
    shrinkball("work", session.name, "--max-trials", 1, *shell(script))
    assert session.trials()[0]["value"] == 7


def test_a_timeout_ends_the_whole_group_even_if_it_ignores_sigterm(shrinkball, new_session, monkeypatch):
    monkeypatch.setattr(children, "GRACE_SECONDS", 0.2)
    session = new_session()
    stubborn = shell("trap '' TERM; sleep 60 & echo $$ $! > run.pid; wait")
    shrinkball("work", session.name, "--timeout", 1, "--max-trials", 1, *stubborn)
    assert session.trials()[0]["error"] == "timed out after 1 s"
    leader, helper = recorded_processes()
    wait_until(lambda: not is_running(leader) and not is_running(helper), 30)


def test_a_program_that_never_works_ends_the_worker(shrinkball, new_session):
    ran = shrinkball("work", new_session().name, "-j2", *shell("echo no licence >&2; exit 4"))
    assert ran.code == 1 and "The last failure here was: exit code 4: no licence" in ran.err


@pytest.mark.parametrize(
    ("works", "fields", "words", "message"),
    [
        ("false", {}, ["--max-trials", 3], "every run here failed"),
        ("sleep 0.2; false", {"stop": {"seconds": 0.5}}, [], "every run here failed"),
        ("[ $1 = 1 ]", {}, ["--max-trials", 11], "the last 10 runs here failed"),
        ("[ $1 = 1 ]", {}, ["-j4"], "the session has paused"),
        ("[ $1 = 1 ]", {}, ["--max-trials", 10], None),
        ("[ $1 = 12 ]", {}, ["--max-trials", 12], None),
    ],
)
def test_the_exit_code_says_whether_the_program_works(shrinkball, new_session, works, fields, words, message):
    ran = shrinkball("work", new_session(**fields).name, *words, *shell(f"{works} && echo 1", "{trial}"))
    assert ran.code == (1 if message else 0)
    assert not message or f"error: {message}" in ran.err


def test_a_worker_whose_session_is_deleted_under_it_has_failed(shrinkball, new_session):
    session = new_session()
    delete = f"curl -s --noproxy '*' -X DELETE {session.url}/v1/sessions/{session.id}; echo 1"
    ran = shrinkball("work", session.name, *shell(delete))
    assert ran.code == 1 and "there is no session" in ran.err


def test_a_worker_that_comes_after_the_end_has_not_failed(shrinkball, new_session):
    session = new_session()
    session.finish()
    assert shrinkball("work", session.name, "--", "false").code == 0


def test_orphans_that_fall_to_it_are_reaped_and_exit_codes_stay_true(new_session, start_worker):
    session = new_session(budget=10_000)
    adopt_orphans = partial(ctypes.CDLL(None).prctl, 36, 1, 0, 0, 0)
    script = "setsid sleep 0.05 >/dev/null 2>&1 & sleep 60 >/dev/null 2>&1 & echo 1; exit $(($1 % 2))"
    worker = start_worker(session.name, "-qj4", *shell(script, "{trial}"), preexec_fn=adopt_orphans)
    wait_until(lambda: counts(session).get("completed", 0) >= 8)
    session.pause()
    wait_until(lambda: not counts(session).get("running") and not psutil.Process(worker.pid).children())
    assert worker.poll() is None
    ended = [row for row in session.trials() if row["state"] != "expired"]
    assert all((row["state"] == "failed") == row["id"] % 2 for row in ended)


def test_a_signal_is_heeded_while_it_waits_for_the_server(start_worker):
    worker = start_worker("any", "--url", f"127.0.0.1:{free_port()}", "--", "true")
    assert b"retrying" in worker.stderr.readline()
    worker.terminate()
    assert worker.wait(30) == 128 + signal.SIGTERM  # and not killed by it, which a first process never is


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name the program"),
        (["--", "./absent"], "no program './absent'"),
        (["--", "echo 1"], "no shell is used"),
        (["--", "./plain"], "chmod +x"),
        (["--", "runnable"], "write ./runnable"),
        (["--", "echo", "{X}"], "did you mean 'x'"),
    ],
)
def test_a_command_that_cannot_run_takes_no_trial(shrinkball, new_session, words, message):
    Path("plain").touch()
    Path("runnable").touch(0o755)
    session = new_session()
    ran = shrinkball("work", session.name, *words)
    assert ran.code == 2 and message in ran.err
    assert counts(session) == {}


@pytest.mark.parametrize(
    ("number", "children_first"), [(signal.SIGUSR1, False), (signal.SIGINT, False), (signal.SIGTERM, True)]
)
def test_a_signal_hands_trials_back_and_leaves_no_child(new_session, start_worker, number, children_first):
    session = new_session()
    # The first run ends. The others linger, and unless killed outright would print a partial result.
    trap = "" if children_first else "trap 'echo 9; exit 0' TERM;"
    script = f"[ $1 = 1 ] && echo 1 && exit; {trap} sleep 60 & echo $$ $! > $1.pid; wait"
    worker = start_worker(session.name, "-j3", *shell(script, "{trial}"))
    wait_until(lambda: len(recorded_processes()) == 6)
    if children_first:
        # As a scheduler does, which signals every process of the job.
        for process in recorded_processes():
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, number)
    worker.send_signal(number)

    assert worker.wait(50) == 128 + number
    assert b"Traceback" not in worker.stderr.read()
    assert not any(map(is_running, recorded_processes()))
    assert counts(session) == {"completed": 1, "expired": 3}


def test_a_terminal_gets_a_bar(new_session, start_worker):
    screen, terminal = pty.openpty()
    worker = start_worker(new_session(budget=2).name, *shell("sleep 0.4; echo 1"), stderr=terminal)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as output:
        while chunk := output.read(4096):
            shown += chunk
    assert worker.wait(60) == 0
    assert shown.count(b"\r\x1b[K[") >= 2 and b"] 2/2" in shown and shown.count(b"\n") == 1
