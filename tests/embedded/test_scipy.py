import numpy as np
import pytest
import shrinkball
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning


def minimize(fun, x0=(0, 0), bounds=((-2, 2), (-2, 2)), options=(), **arguments):
    """The result, and the points that `fun` was called at."""
    calls = []

    def counted(x, *args):
        calls.append(x.copy())
        return fun(x, *args)

    options = {"maxfev": 30, "seed": 1, "method": "random", **dict(options)}
    method = shrinkball.scipy_method
    return optimize.minimize(counted, x0, bounds=bounds, method=method, options=options, **arguments), calls


def bowl(x, centre=1.0):
    return ((x - centre) ** 2).sum()


def test_it_finds_the_mean_of_a_noisy_function_inside_a_curved_constraint():
    def noisy(x, centre, seed):
        return bowl(x, centre) + np.random.default_rng(seed).normal(0, 0.05)

    disc = {"type": "ineq", "fun": lambda x, radius: radius**2 - x @ x, "args": (1,)}
    arguments = {"bounds": Bounds(-2, 2), "constraints": disc, "options": {"maxfev": 60, "rng": 1}}
    result = optimize.minimize(noisy, [-2, 2], args=(1.5,), method=shrinkball.scipy_method, **arguments)
    assert isinstance(result, optimize.OptimizeResult) and (result.success, result.status) == (True, 0)
    assert result.maxcv == 0 and bowl(result.x, 1.5) < 2  # the least is 1.26
    assert result.interval[0] <= result.fun <= result.interval[1] and result.nfev <= 60


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 1, 0], [0, 0.1, -1]], [1, -np.inf], [1, 0]),
        [
            {"type": "eq", "fun": lambda x: 1 - x[0] - x[1]},
            {"type": "ineq", "fun": lambda x: x[2] - x[1] / 10},
        ],
        NonlinearConstraint(lambda x: [x[0] + x[1], x[2] - x[1] / 10], [1, 0], [1, np.inf]),
    ],
)
def test_every_call_meets_linear_constraints_however_they_are_written(constraints):
    result, calls = minimize(bowl, [0, 0, 0], [(-2, 2)], constraints=constraints, options={"maxfev": 12})
    x = np.array([*calls, result.x]).T
    assert np.allclose(x[0] + x[1], 1) and (x[2] >= x[1] / 10 - 1e-12).all()
    assert result.success and result.maxcv < 1e-9


def test_a_constraint_to_keep_is_kept_and_one_that_cannot_be_met_is_said():
    auto = {"method": "auto", "maxfev": 8}
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 2, keep_feasible=True)
    _, calls = minimize(bowl, constraints=disc, options=auto)
    assert len(calls) == 8 and all(x @ x <= 2 for x in calls)
    many = NonlinearConstraint(lambda x: x @ x + np.arange(1, 15), -np.inf, 0)
    result, _ = minimize(bowl, constraints=many, options=auto)
    assert (result.success, result.status) == (False, 2) and result.maxcv >= 14


def test_success_is_false_where_a_constraint_only_seemed_linear():
    notched = {"type": "ineq", "fun": lambda x: 3 + x[0] - 9 * (x[0] == x[1] == 1)}
    result, _ = minimize(bowl, [1, 1], constraints=notched, options={"maxfev": 5})
    assert (result.success, result.status, result.maxcv) == (False, 2, 5)


def test_maxfev_counts_calls_that_give_nan():
    result, calls = minimize(lambda x: np.array([np.nan if x[0] > 0.5 else bowl(x)]))
    assert result.nfev == len(calls) == 30 and result.success and result.x[0] <= 0.5
    result, calls = minimize(lambda x: np.inf, options={"maxfev": 5})
    assert not result.success and len(calls) == 5 and list(result.x) == [0, 0]


def test_both_kinds_of_callback():
    seen = []
    result, _ = minimize(bowl, callback=seen.append)
    assert len(seen) == result.nit and list(seen[-1]) == list(result.x)

    def stop(intermediate_result):
        if intermediate_result.nit == 7 and intermediate_result.fun >= 0:
            raise StopIteration

    result, calls = minimize(bowl, callback=stop)
    assert (result.success, result.status, len(calls)) == (False, 99, 7)


def test_integers_fixed_variables_and_a_start_outside():
    with pytest.warns(OptimizeWarning, match="x0 is not within"):
        _, calls = minimize(bowl, [9, 0.4, 3], [(0, 2), (-1.5, 2.5), (3, 3)], {"integrality": [0, 1, 0]})
    assert list(calls[0]) == [2, 0, 3] and {(x[1], x[2]) for x in calls} == {(n, 3) for n in range(-1, 3)}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"bounds": None}, ValueError, "must be finite"),
        ({"bounds": [(0, None), (0, 1)]}, ValueError, "must be finite"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "2 pairs"),
        ({"constraints": {"type": "eq", "fun": lambda x: x @ x - 1}}, ValueError, "must be linear"),
        ({"constraints": {"type": "<", "fun": sum}}, ValueError, "'eq' or 'ineq'"),
        ({"fun": lambda x: x}, ValueError, "one number"),
        ({"fun": lambda x: None}, ValueError, "one number, not None"),
        ({"options": {"maxfev": 0}}, ValueError, "maxfev"),
        ({"fun": lambda x: {}["mesh"]}, KeyError, "mesh"),
        ({"options": {"maxfun": 5}, "jac": sum}, OptimizeWarning, "does not use jac, maxfun"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_cannot_be_done_is_said(arguments, error, message):
    with pytest.raises(error, match=message):
        minimize(**{"fun": bowl, **arguments})
