"""The parts of these experiments on which their tables rest."""

import pytest

pytest.importorskip("matplotlib")
pytest.importorskip("tqdm")

from app.problems import PROBLEMS
from app.problems.comparison import Case
from benchmarks.papers import accuracy, comparison, local_models, thesis
from benchmarks.papers.bare import answers
from benchmarks.papers.experiment import optimise


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("rastrigin-10d-int50-noise10", "annealing", {"reestimate": False}),
        ("griewank-10d-int100-noise20", "cmaes", {"noise_handling": True}),
        ("thesis-prob2", "retrospective", {}),
    ],
)
def test_a_bare_method_gives_a_sessions_answers(name, method, options):
    session = {"method": method, "options": options, "seed": 3}
    expected = [each.best().params for each in optimise(PROBLEMS[name], [40, 90], **session)]
    assert [*answers(PROBLEMS[name], [40, 90], **session)] == [pytest.approx(each) for each in expected]


@pytest.mark.parametrize(("rival", "wins"), [(1.6, True), (1.4, False), (0.0, False)])
def test_a_ball_wins_only_beyond_the_standard_error(rival, wins):
    assert comparison.beats({"mean": 1, "error": 0.3}, {"mean": rival, "error": 0.4}) == wins


def test_a_raised_sinusoid_is_higher_and_so_noisier():
    usual, raised = (
        comparison.problem_of(Case(f"sinusoidal-centered{plus}", 10, 0, 10)) for plus in ("", "+3.5")
    )
    edge = dict.fromkeys(usual.space, 0)
    assert (usual.simulate(edge, 1), raised.truth(edge), raised.truth(raised.solution)) == (0, 3.5, 0)
    assert raised.simulate(edge, 1) != 3.5


def test_the_runs_to_each_accuracy_are_counted_or_missing():
    job = thesis.Job(
        "thesis-prob1", "direct-search", thesis.fixed(5, smoothing=3), (2, 2), range(5, 201, 5), 0
    )
    start, one_move, arrival, never = accuracy.runs_to_reach((job, [3, 2.5, 0.01, -1]))
    assert (start, one_move, never) == (5, 20, None) and one_move < arrival
    assert (accuracy.typical([1, 3, None]), accuracy.typical([1, None, None])) == ("3", "–")


def test_a_table_keeps_its_rows_and_columns_apart():
    columns = {
        "still": ("direct-search", thesis.fixed(100), (1, 2)),
        "moving": ("direct-search", thesis.fixed(1), (3, 4)),
    }
    table = thesis.Table({"row": thesis.Row("thesis-schwefel", 0.3)}, (1, 100), columns)
    (still, still_later), (moving, moving_later) = table.measure(2, 1)["row"]["mean"]
    assert moving_later < still == moving == still_later


def test_a_race_times_each_model_against_the_random_order():
    ratios, curves = local_models.race(("branin", "GPS", 0, 1, local_models.ORDERS))
    assert ratios.shape == (3,) and ratios.any()
    assert (curves[:, -1] < curves[:, 0]).all()
