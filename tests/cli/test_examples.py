"""The files in docs/examples."""

import os
import shutil
import signal
import statistics
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import client
from tests.cli.programs import require_programs
from tests.cli.test_docs import blocks_to_run
from tests.client.support import counts
from tests.harness import wait_until
from tests.harness.servers import ROOT

EXAMPLES = ROOT / "docs" / "examples"


@pytest.fixture
def warehouse(shrinkball):
    """The session and the simulator that the cluster examples expect."""
    build = "cc -O2 -Wall -Werror -o inventory inventory.c -lm"
    require_programs(build)
    shutil.copy(EXAMPLES / "inventory.c", ".")
    subprocess.run(build.split(), check=True)
    assert shrinkball("create", EXAMPLES / "warehouse.yaml", "--budget", 8).code == 0
    session = client.Session(name="warehouse")
    yield session
    session.delete()


@pytest.fixture
def slurm_task(monkeypatch):
    """The script's command, with a task's environment and an `scontrol` that writes down its words."""
    for name, value in {"CPUS_PER_TASK": 2, "JOB_ID": 44, "ARRAY_JOB_ID": 41, "ARRAY_TASK_ID": 3}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    Path("scontrol").write_text('#!/bin/sh\necho "$@" > asked')
    Path("scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    return ["bash", EXAMPLES / "slurm_array.sh"]


def test_the_slurm_script(warehouse, slurm_task):
    subprocess.run(slurm_task, check=True, timeout=120)
    assert [(each["name"], each["completed"]) for each in warehouse.workers()] == [("slurm-41_3", 8)]


@pytest.mark.parametrize(("number", "asked"), [(signal.SIGUSR1, ["requeue 44\n"]), (signal.SIGTERM, [])])
def test_it_hands_trials_back_and_requeues_only_at_the_time_limit(warehouse, slurm_task, number, asked):
    Path("inventory").write_text("#!/bin/sh\nexec sleep 60")
    with subprocess.Popen(slurm_task) as task:
        wait_until(lambda: counts(warehouse) == {"running": 2})
        task.send_signal(number)
    assert counts(warehouse) == {"expired": 2}
    assert [file.read_text() for file in Path().glob("asked")] == asked


def test_the_kubernetes_containers_command(warehouse):
    job = yaml.safe_load((EXAMPLES / "kubernetes_job.yaml").read_text())
    [container] = job["spec"]["template"]["spec"]["containers"]
    subprocess.run(container["command"] + container["args"], check=True, timeout=120)
    assert counts(warehouse) == {"completed": 8}
    assert all(0 <= row["metrics.in_stock"] <= 1 for row in warehouse.trials())


def test_the_first_study_finds_a_cheaper_roster_that_meets_the_service_level():
    study = {}
    for block in blocks_to_run((ROOT / "docs/first-study.md").read_text("utf-8")):
        exec(block.code, study)
    best, (today, new) = study["best"], study["comparison"].points
    assert new.params == best.params and new.difference.interval[1] < -0.1 * today.estimate

    days = [study["simulate"](**best.params, seed=seed) for seed in range(60)]
    assert statistics.mean(metrics["in_time"] for _, metrics in days) > 0.78
    assert statistics.mean(cost for cost, _ in days) == pytest.approx(new.estimate, rel=0.02)
    assert "Call centre roster" in Path("roster.html").read_text("utf-8")


def test_a_local_dask_cluster(new_session):
    before = {status["id"] for status in client.sessions()}
    subprocess.run([sys.executable, EXAMPLES / "on_dask.py"], check=True, timeout=300)
    [status] = [status for status in client.sessions() if status["id"] not in before]
    assert counts(client.Session(id=status["id"])) == {"completed": status["budget"]}
