import numpy as np
import pytest
from scipy.spatial.distance import cdist

from app.engine.common.records import Result
from app.engine.definition import Definition
from app.engine.estimators.own_radius import OwnRadiusBalls
from app.engine.estimators.shrinking_ball import ball_means, cross_validated
from app.engine.history import History
from app.engine.regions.ruler import Ruler
from tests.engine.support import PLANE

pytestmark = pytest.mark.filterwarnings("error")


def test_a_ball_averages_what_it_holds_and_may_be_empty():
    points, values = np.array([[0.0], [1], [3]]), np.array([10.0, 20, 60])
    means, counts = ball_means(np.array([[0.0], [2], [9]]), points, values, 1.5)
    np.testing.assert_array_equal(means, [15, 40, np.nan])
    assert counts.tolist() == [2, 2, 0]
    assert ball_means(points[:1], points, values, np.array([1, 0.5, 4]))[0] == 35


def settled_radius(noise, radius):
    rng = np.random.default_rng(0)
    points = rng.random((300, 1))
    values = np.sin(6 * points[:, 0]) + noise * rng.standard_normal(300)
    for _ in range(30):
        radius = cross_validated(points, values, radius)
    return radius


def test_the_cross_validated_radius_grows_with_the_noise():
    assert 3 * settled_radius(0.01, 0.03) < settled_radius(1.5, 0.03) < 0.4


def test_a_ball_that_takes_in_every_point_still_shrinks():
    assert settled_radius(0.01, 1.5) < 0.05


@pytest.fixture(scope="module")
def history():
    space, rng = Definition.parse({"space": PLANE}).search_space, np.random.default_rng(0)
    history = History(space)
    params = space.decode(rng.random((4500, 2)))
    values = [None if i % 50 == 0 else rng.normal() for i in range(len(params))]
    history.extend([Result(*run) for run in zip(params, range(4500), ["search"] * 4500, values, strict=True)])
    return history


@pytest.mark.parametrize("first_radius", [0.1, 0.6])
def test_own_radius_tallies_follow_the_definition_however_they_were_reached(history, first_radius):
    def new_balls():
        return OwnRadiusBalls(Ruler(history.space), lambda k: first_radius * k**-0.05)

    rows, grown, rebuilt = np.arange(0, 900, 30), new_balls(), new_balls()
    grown.absorb(history.until(900))
    recursive = grown.tally(rows)
    for count in range(900, 4500, 600):
        grown.absorb(history.until(count + 600))
        recursive = grown.update(recursive, since=count)
    rebuilt.absorb(history)

    inside = cdist(history.points[rows], history.points) <= first_radius * np.arange(1, 4501) ** -0.05
    values = np.where(history.completed, history.values, history.worst)
    values[0] = values[1]
    for tallies in (recursive, rebuilt.tally(rows)):
        np.testing.assert_array_equal(tallies.counts, inside.sum(axis=1))
        np.testing.assert_allclose(tallies.sums, inside @ values)
    np.testing.assert_array_equal(grown.tally(rows).sums, rebuilt.tally(rows).sums)


def test_a_crowded_edge_is_sampled_with_little_error(history, monkeypatch):
    def tallies():
        balls = OwnRadiusBalls(Ruler(history.space), lambda k: 0.5 * k**-0.05)
        balls.absorb(history)
        return balls.tally(np.arange(50))

    exact = tallies()
    monkeypatch.setattr("app.engine.estimators.own_radius._OPENED", 4)
    sampled = tallies()
    assert (sampled.counts != exact.counts).any()
    np.testing.assert_allclose(sampled.counts, exact.counts, rtol=0.15)
    np.testing.assert_allclose(sampled.means, exact.means, atol=0.2)
