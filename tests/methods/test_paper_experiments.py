"""The experiments of the papers run, and the docs show what they gave."""

import json
from dataclasses import replace

import pytest

pytest.importorskip("matplotlib")
pytest.importorskip("tqdm")

from app.problems import PROBLEMS
from benchmarks.papers import __main__ as runner
from benchmarks.papers import cost, promising_area, sosa
from benchmarks.parallel import run_all


@pytest.mark.parametrize("name", sorted(runner.experiments().keys() - {"smoothing"}))  # shown as a plot
def test_the_docs_show_the_stored_results(name):
    results = json.loads((runner.ROOT / runner.RESULTS / f"{name}.json").read_text())
    pages = "".join(page.read_text("utf-8") for page in (runner.ROOT / "docs" / "papers").glob("*.md"))
    assert runner.experiments()[name].report(results) in pages


def test_the_command_writes_results_and_a_plot(tmp_path, monkeypatch, capsys):
    for name in promising_area.CASES:
        monkeypatch.setitem(PROBLEMS, name, replace(PROBLEMS[name], budget=20))
    runner.main(["spas-inventory", "--runs", "1", "--jobs", "1", "--output", str(tmp_path)])
    results = json.loads((tmp_path / runner.RESULTS / "spas-inventory.json").read_text())
    assert f"| SPAS | {results['inventory-1']['SPAS']['mean'][-1]:.2f} " in capsys.readouterr().out
    assert (tmp_path / runner.IMAGES / "spas-inventory.png").read_bytes().startswith(b"\x89PNG")


def test_an_unknown_experiment_is_refused(capsys):
    with pytest.raises(SystemExit):
        runner.main(["table-9"])
    assert "'table-9' is not an experiment" in capsys.readouterr().err


@pytest.mark.parametrize("method", sosa.OPTIONS)
def test_a_yuan_trace_finds_the_ball_of_the_answer(method, monkeypatch):
    monkeypatch.setattr(sosa, "CHECKPOINTS", [100])
    trace = sosa.trace((method, 0))
    assert abs(trace["noise"][0]) <= 0.15 * (1 + trace["truth"][0])
    assert trace["count"][0] >= (3 if method == "asr" else 1)


def test_a_cost_is_in_seconds_and_megabytes():
    seconds, megabytes = cost.cost("spas-griewank", 20, "sosa", {}, seed=0)
    assert seconds > 0 and 20 < megabytes < 20_000


def test_jobs_in_several_processes_keep_their_order():
    assert run_all(abs, range(0, -9, -1), processes=2) == list(range(9))
