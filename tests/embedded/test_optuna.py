import math
import pickle
import random

import optuna
import pytest
import shrinkball

optuna.logging.set_verbosity(optuna.logging.ERROR)


def new_study(budget, method="random", **arguments):
    return optuna.create_study(sampler=shrinkball.OptunaSampler(budget, seed=1, method=method), **arguments)


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + random.Random(trial.number).gauss(0, 1)


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="it came with Optuna 5")
def test_conditional_parameters_a_constraint_and_the_noise_aware_answer():
    def objective(trial):
        noise = random.Random(study.sampler.seed_of(trial)).gauss(0, 0.3)
        if trial.suggest_categorical("kind", [None, "steel"]) == "steel":
            size = trial.suggest_float("gauge", 0, 10, step=0.1)
        else:
            size = trial.suggest_int("planks", 1, 100, log=True) / 100
        trial.set_constraint("size", size - 6)
        return size + trial.suggest_float("fixed", 1, 1) + noise

    study = new_study(50, "auto", direction="maximize")
    study.optimize(objective, n_trials=50)
    best = study.sampler.best(study)
    assert best.params.keys() == {"kind", "gauge", "fixed"} and 4 < best.params["gauge"] <= 6
    assert best.basis == "confirmed" and study.user_attrs["shrinkball_best"]["params"] == best.params
    assert pickle.loads(pickle.dumps(study.sampler)).best(study) == best


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_failed_and_pruned_trials_count_towards_the_budget_and_are_never_the_answer(n_jobs):
    def objective(trial):
        value, x = bowl(trial), trial.params["x"]
        if x < -3:
            raise RuntimeError("diverged")
        if x > 3:
            trial.report(-1000, 0)
            raise optuna.TrialPruned
        return math.inf if x < -2 else value

    study = new_study(60, pruner=optuna.pruners.HyperbandPruner(1, 9))
    study.optimize(objective, n_trials=60, n_jobs=n_jobs, catch=RuntimeError)
    best = study.sampler.best(study)
    assert -2 <= best.params["x"] <= 3 and best.estimate > -5
    assert best.basis == "confirmed" or n_jobs > 1


def test_it_says_when_pruning_took_runs_of_the_answer():
    def objective(trial):
        if (value := bowl(trial)) and trial.number == 18:
            raise optuna.TrialPruned
        return value

    study = new_study(20)
    study.optimize(objective, n_trials=20)
    assert "were pruned" in study.sampler.best(study).warnings[-1]


@pytest.mark.parametrize("mistake", [{"budget": 0}, {"method": "tpe"}, {"n_startup_trials": 5}])
def test_a_mistake_shows_before_any_trial(mistake):
    with pytest.raises(shrinkball.InputError, match=next(iter(mistake))):
        shrinkball.OptunaSampler(**mistake)


def test_choices_with_parameters_of_their_own_race_and_a_resumed_study_keeps_the_winner():
    def objective(trial):
        if trial.number == 20:
            raise RuntimeError("before any choice")
        if (kind := trial.suggest_categorical("kind", [None, "wood", "steel"])) is None:
            return 0
        return 30 * (kind == "steel") + 10 + sum(trial.suggest_float(kind + i, 0, 1) for i in "12")

    study = new_study(70, direction="maximize")
    for kind in (None, "wood", "steel"):
        study.enqueue_trial({"kind": kind})
    study.optimize(objective, n_trials=55, catch=RuntimeError)
    study.sampler = shrinkball.OptunaSampler(70, method="random")
    study.optimize(objective, n_trials=15)
    kinds = [trial.params.get("kind") for trial in study.trials]
    assert kinds[3:18] == [None, "wood", "steel"] * 5 and set(kinds[33:39]) == {"wood", "steel"}
    assert set(kinds[42:]) == {"steel"}
    best = study.sampler.best(study)
    assert best.params.keys() == {"kind", "steel1", "steel2"} and best.basis == "confirmed"


def test_several_directions_give_a_front():
    def objective(trial):
        x = trial.suggest_float("x", 0, 4, step=0.1)
        return (x**2, -((x - 2) ** 2)) if trial.number != 5 else (math.nan, 0)

    study = new_study(30, "auto", directions=["minimize", "maximize"])
    study.optimize(objective, n_trials=30)
    points = study.sampler.front(study).points
    assert len(points) > 3 and all(each.params["x"] < 2.5 for each in points)
    assert study.sampler.best(study).params in [each.params for each in points]
    assert all(
        each.metrics["values_0"].estimate == pytest.approx(each.params["x"] ** 2, abs=0.2) for each in points
    )


def test_nothing_but_failures_is_for_the_user_to_stop():
    study = new_study(None)
    study.optimize(lambda trial: bowl(trial) / 0, n_trials=40, catch=ZeroDivisionError)
    assert study.sampler.best(study).params is None


def test_it_resumes_from_the_storage_and_repeats_no_point(tmp_path):
    where = {"storage": f"sqlite:///{tmp_path}/optuna.db", "study_name": "bowl", "load_if_exists": True}
    first = new_study(24, **where)
    first.enqueue_trial({"x": 1.0})
    first.optimize(lambda trial: bowl(trial) - 100 * (trial.params["x"] == 1), n_trials=8)
    second = new_study(24, **where)
    assert second.sampler.best(second).best_observed.params == {"x": 1.0}
    for study in [first, second] * 3:
        study.optimize(bowl, n_trials=1)
    assert len({trial.params["x"] for trial in second.trials}) == 14
    second.optimize(bowl, n_trials=10)
    assert second.sampler.best(second).basis == "confirmed"


def test_a_range_may_depend_on_another_parameter_and_a_sampler_serve_two_studies():
    def objective(trial):
        top = trial.suggest_int("top", 1, 9)
        return -trial.suggest_float("x", 0, top, step=0.5)

    study = new_study(30)
    study.optimize(objective, n_trials=30)
    best = study.sampler.best(study)
    assert best.params["x"] <= best.params["top"] and best.estimate == -best.params["x"]
    other = optuna.create_study(sampler=study.sampler)
    other.optimize(bowl, n_trials=3)
    assert other.sampler.best(other).params.keys() == {"x"}
