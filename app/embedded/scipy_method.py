"""Shrinkball as a `method` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from app.embedded.functions import takes_seed
from app.embedded.scipy_constraints import Constraints
from app.engine import InputError, Optimizer, Paused
from app.engine.common.arrays import Vector
from client import Float, Int

RUNS_PER_VARIABLE = 100

# SciPy's own number for a callback that raised StopIteration.
STOPPED = 99
FOUND, INFEASIBLE, FAILED = 0, 2, 3

# Of the warnings, so that they point at the call of `minimize`.
STACK_LEVEL = 3


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    seed: Any = None,
    rng: Any = None,
    integrality: Any = False,
    method: str = "auto",
    disp: bool = False,
    **unused: Any,
) -> OptimizeResult:
    """Minimise the mean of a noisy `fun` in at most `maxfev` calls. An iteration is one call.

    The result's `fun` is an estimate of the mean at `x`, and `interval` its 95 % interval.
    """
    if given := [name for name, value in unused.items() if value is not None]:
        warnings.warn(f"Shrinkball does not use {', '.join(given)}", OptimizeWarning, STACK_LEVEL)
    x0 = np.atleast_1d(np.asarray(x0, float))
    whole = np.broadcast_to(np.asarray(integrality, bool), x0.shape)
    low, high = _box(bounds, whole)
    if ((x0 < low) | (x0 > high)).any():
        warnings.warn("x0 is not within the bounds", OptimizeWarning, STACK_LEVEL)
    names = [f"x{i}" for i in range(len(x0))]
    limits = Constraints(constraints or (), names, low, high, whole)
    calls = int(
        min((each for each in (maxfev, maxiter) if each is not None), default=RUNS_PER_VARIABLE * len(x0))
    )
    if calls < 1:
        raise ValueError(f"maxfev and maxiter must be at least 1, not {calls}")
    definition = {
        "space": {name: (Int if whole[i] else Float)(low[i], high[i]) for i, name in enumerate(names)},
        "constraints": limits.expressions,
        "outcome_constraints": limits.limits,
        "budget": calls,
        "method": method,
        "seed": int(np.random.default_rng(seed if rng is None else rng).integers(2**31)),
    }
    start = np.clip(np.where(whole, x0.round(), x0), low, high)
    run = _Run(_optimizer(definition, dict(zip(names, start.tolist(), strict=True))), names, limits, start)
    result = run.to_end(lambda x, **seed: fun(x, *args, **seed), _is_seeded(fun, args), calls, callback)
    if disp:
        print(result)
    return result


def _box(bounds: Any, whole: Vector) -> tuple[Vector, Vector]:
    if isinstance(bounds, Bounds):
        bounds = np.c_[bounds.lb, bounds.ub]
    pairs = np.array(None if bounds is None else list(bounds), float, ndmin=2)
    if not np.isfinite(pairs).all():
        raise ValueError("Shrinkball searches a box, so `bounds` must be finite for every variable")
    if pairs.shape not in ((1, 2), (len(whole), 2)):
        raise ValueError(f"`bounds` must be {len(whole)} pairs of (min, max), one for each element of x0")
    low, high = (np.broadcast_to(ends, len(whole)) for ends in pairs.T)
    return np.where(whole, np.ceil(low), low), np.where(whole, np.floor(high), high)


def _optimizer(definition: dict[str, Any], start: dict[str, float]) -> Optimizer:
    try:
        return Optimizer(definition | {"start": start})
    except InputError as error:
        if error.field != "start":
            raise
        return Optimizer(definition)  # SciPy lets x0 break the constraints


def _is_seeded(fun: Callable[..., Any], args: tuple[Any, ...]) -> bool:
    """Whether it takes a `seed` that is not among `args`."""
    return takes_seed(fun) and "seed" not in inspect.signature(fun).bind_partial(None, *args).arguments


class _Run:
    def __init__(self, optimizer: Optimizer, names: list[str], limits: Constraints, start: Vector) -> None:
        self._optimizer, self._names, self._limits, self._start = optimizer, names, limits, start
        self._calls = 0

    def to_end(
        self, fun: Callable[..., Any], seeded: bool, calls: int, callback: Callable[..., Any] | None
    ) -> OptimizeResult:
        optimizer, failures = self._optimizer, 0
        while self._calls < calls:
            try:
                trial = next(iter(optimizer.ask()), None)
            except Paused as paused:
                return self._result(FAILED, str(paused))
            if trial is None:
                break
            x = self._vector(trial.params)
            metrics, allowed = self._limits.measure(x)
            if not allowed:
                optimizer.tell(trial, error="it breaks a constraint that must be kept")
                continue
            value = _one_number(fun(x, seed=trial.seed) if seeded else fun(x))
            optimizer.tell(trial, value, metrics=metrics)
            self._calls += 1
            # A failed run spends no budget, but it is a call.
            if not np.isfinite([value, *metrics.values()]).all() and self._calls < calls:
                failures += 1
                optimizer.set_budget(calls - failures)
            if callback and self._is_stopped_by(callback):
                return self._result(STOPPED, "`callback` raised `StopIteration`.")
        return self._conclusion()

    def _is_stopped_by(self, callback: Callable[..., Any]) -> bool:
        so_far = self._result(FOUND, "The search goes on.")
        try:
            if _takes_result(callback):
                callback(intermediate_result=so_far)
            else:
                callback(so_far.x)
        except StopIteration:
            return True
        return False

    def _conclusion(self) -> OptimizeResult:
        best = self._optimizer.best()
        if best.params is None:
            return self._result(FAILED, "No call gave a finite value.")
        on_average = best.feasibility is None or best.feasibility.verdict == "feasible"
        if not self._limits.are_met(self._vector(best.params), on_average):
            return self._result(INFEASIBLE, "No point was shown to meet the constraints.")
        how = "confirmed on fresh calls" if best.basis == "confirmed" else "estimated by a model"
        return self._result(FOUND, f"The search is finished, and its answer {how}.")

    def _result(self, status: int, message: str) -> OptimizeResult:
        best = self._optimizer.best()
        x = self._start.copy() if best.params is None else self._vector(best.params)
        return OptimizeResult(
            x=x,
            fun=np.nan if best.estimate is None else best.estimate,
            interval=best.interval,
            maxcv=self._limits.violation(x),
            success=status == FOUND,
            status=status,
            message=message,
            nfev=self._calls,
            nit=self._calls,
        )

    def _vector(self, params: dict[str, Any]) -> Vector:
        return np.array([params[name] for name in self._names], float)


def _one_number(returned: Any) -> float:
    try:
        return float(np.asarray(returned).item())
    except (TypeError, ValueError):
        raise ValueError(f"the function must return one number, not {returned!r:.80}") from None


def _takes_result(callback: Callable[..., Any]) -> bool:
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # as for some built-in functions
        return False
