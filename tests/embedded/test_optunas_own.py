"""The tests that Optuna offers to the authors of samplers."""

import pytest
import shrinkball

cases = pytest.importorskip("optuna.testing.pytest_samplers", reason="the oldest Optuna lacks them")


class TestSampler(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: shrinkball.OptunaSampler(budget=20, seed=1)
