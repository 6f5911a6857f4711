"""The default method under each kind of noise, and with runs that fail."""

import numpy as np
import pytest

from app.engine import Optimizer
from app.engine.methods.auto.ripples import in_a_trough
from tests.engine.auto.support import answers, chance, distance, sessions
from tests.engine.support import (
    PLANE,
    bowl,
    floats,
    noise,
    noisy_bowl,
    usually,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_noise_that_a_common_seed_cancels_does_no_harm():
    def simulate(trial):  # the noise has a deviation of 6
        return bowl(trial.params) + 20 * chance(trial)

    assert answers({"space": PLANE, "budget": 110}, simulate, lambda best: bowl(best.params) < 0.02)


@pytest.mark.parametrize(("jitter", "budget", "odds"), [(0, 300, 0.08), (0.1, 300, 0.08), (0.1, 80, 0.2)])
def test_a_rare_large_loss_counts_in_full(jitter, budget, odds):
    def simulate(trial):  # the typical run is best at 0.7
        luck = chance(trial) if budget > 100 else np.random.default_rng([trial.id, trial.seed, 1]).random()
        loss = 40 * (trial.params["x0"] > 0.5 and luck < odds)
        return 4 * distance(trial, 0.7) ** 2 + jitter * noise(trial) + loss

    assert answers(
        {"space": floats(2), "budget": budget}, simulate, lambda best: 0.25 < best.params["x0"] <= 0.5
    )


@pytest.mark.parametrize(("honours_the_seed", "within"), [(True, 0.15), (False, 0.25)])
def test_losses_that_strike_everywhere_alike_do_not_move_the_answer(honours_the_seed, within):
    """With no seed to replay, their pattern is less sure. At 0.25, a detour costs 8 % of their mean."""

    def simulate(trial):
        luck = np.random.default_rng([trial.seed, 0 if honours_the_seed else trial.id, 1]).random()
        return 4 * distance(trial) ** 2 + 0.1 * noise(trial) + 30 * (luck < 0.1)

    def is_right(best):
        return distance(best) < within and best.interval[0] < 3 < best.interval[1]

    assert answers({"space": floats(2), "budget": 300}, simulate, is_right, of=7)


def test_glitches_in_both_directions_do_not_blur_the_rest():
    def simulate(trial):
        rng = np.random.default_rng([trial.id, trial.seed])
        return (
            distance(trial) ** 2 + 1e-4 * rng.standard_normal() + (rng.random() < 0.2) * rng.standard_cauchy()
        )

    assert answers({"space": floats(3), "budget": 270}, simulate, lambda best: distance(best) < 0.01)


def ripples(x0, x1):
    """From -1 to 1, with a dozen troughs."""
    return np.cos(15 * x0) * np.cos(15 * x1)


def test_ripples_fainter_than_the_noise_still_give_an_answer_in_a_trough():
    def simulate(trial):
        return ripples(**trial.params) + np.random.default_rng([trial.id, trial.seed]).standard_normal()

    definition = {"space": floats(2), "budget": 150}
    assert answers(definition, simulate, lambda best: ripples(**best.params) < -0.5, least=6, of=12)


@pytest.mark.parametrize("failures", [0, 0.1])
@pytest.mark.parametrize(("depth", "moves"), [(0, False), (1.3, True)])
def test_the_second_opinion_overrules_an_answer_only_on_evidence(depth, moves, failures):
    def is_right(seed):
        rng, crest = np.random.default_rng(seed), np.zeros(2)
        optimizer = Optimizer({"space": floats(2), "method": "random", "seed": seed})
        for trial in optimizer.ask(250):
            value = depth * ripples(**trial.params) + rng.standard_normal()
            optimizer.tell(trial, **({"error": "crashed"} if rng.random() < failures else {"value": value}))
        optimizer.best()
        answer = in_a_trough(optimizer._planner.history, crest)
        return ripples(*answer) < -0.5 if moves else (answer == crest).all()

    assert usually(is_right, least=8, of=12)


@pytest.mark.parametrize("budget", [50, 150])
def test_the_noisiest_region_does_not_win_by_luck(budget):
    def simulate(trial):
        return 4 * distance(trial, 0.3) ** 2 + (0.05 + 8 * trial.params["x0"] ** 3) * noise(trial)

    assert answers({"space": floats(2), "budget": budget}, simulate, lambda best: best.params["x0"] < 0.5)


def test_noise_that_multiplies_the_value_is_modelled_on_a_warped_scale_and_reported_on_the_users():
    def simulate(trial):  # the mean is 1.65 times the typical run
        return 500 + (0.01 + 100 * distance(trial) ** 2) * np.exp(noise(trial))

    def succeeds(seed):
        optimizer = Optimizer({"space": floats(3), "budget": 300, "seed": seed})
        for _ in range(170):
            optimizer.tell(trial := optimizer.ask(1)[0], simulate(trial))
        best = optimizer.best()
        mean = 500 + (0.01 + 100 * distance(best) ** 2) * np.exp(0.5)
        warped = optimizer.surrogate().parameters["warp_power"] < 1
        return warped and distance(best) < 0.03 and best.interval[0] < mean < best.interval[1]

    assert usually(succeeds, of=7)


def test_values_may_span_many_orders_of_magnitude_far_from_zero():
    def steep(trial):
        return 1e9 + np.expm1(bowl(trial.params) / 2) + 0.1 * noise(trial)

    assert answers({"space": PLANE, "budget": 110}, steep, lambda best: bowl(best.params) < 0.15)


def test_a_probability_is_minimised_rather_than_the_margin():
    def margin(trial):  # the mean is lowest at 0, where the spread makes failure likelier than near 0.45
        x = trial.params["x0"]
        return -2 + 3 * x**2 + (0.4 + 3 * np.exp(-6 * x)) * noise(trial)

    definition = {"space": floats(1), "budget": 200, "objective": "probability"}
    assert answers(definition, margin, lambda best: 0.2 < best.params["x0"] < 0.65)


def test_it_steers_away_from_failures_yet_reaches_their_edge():
    def is_right(optimizer):
        failed, best = (
            np.mean([trial.state == "failed" for trial in optimizer.trials()[-60:]]),
            optimizer.best(),
        )
        return failed < 0.25 and best.params["x"] <= 0 and bowl(best.params) < 2

    def simulate(trial):
        return {"error": "crash"} if trial.params["x"] > 0 else noisy_bowl(trial)

    assert sessions({"space": PLANE, "budget": 110}, simulate, is_right)


def test_failures_at_random_do_not_mislead_it():
    def simulate(trial):
        return {"error": "node lost"} if noise(trial) ** 2 < 0.1 else noisy_bowl(trial)

    assert answers({"space": PLANE, "budget": 110}, simulate, lambda best: bowl(best.params) < 0.5)
