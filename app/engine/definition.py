"""A session's definition, and the checks on what is sent to a session."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from app.engine.common import wording
from app.engine.common.errors import InputError, suggest
from app.engine.common.objectives import MOST_OBJECTIVES, Direction, Objective
from app.engine.common.records import Measurement, Params
from app.engine.common.validation import (
    Description,
    Name,
    Real,
    Strict,
    Tags,
    Whole,
    as_real,
    as_text,
    brief,
    validate,
)
from app.engine.estimators.tail import Tail
from app.engine.history import MOST_METRICS, History
from app.engine.methods import methods
from app.engine.methods.base import Feature, Method, Task
from app.engine.methods.front.method import FrontSearch
from app.engine.methods.tail.method import TailSearch
from app.engine.space import Parameter, Space

MOST_PARAMETERS = 100
MOST_CONSTRAINTS = 100
LONGEST_CONSTRAINT = 2000
MOST_CONSTRAINT_TEXT = 10_000
MOST_OUTCOME_CONSTRAINTS = 10
LARGEST_BUDGET = 10**9
TAILS = 0.5, 0.999  # a rarer tail would not show in the runs that one fit can hold

LABELS = ("name", "description", "tags")
"""The fields that only people read, and that can be changed."""

Constraint = Annotated[str, Field(strict=True, max_length=LONGEST_CONSTRAINT), AfterValidator(as_text)]
Count = Annotated[Whole, Field(ge=1, le=LARGEST_BUDGET)]


class OutcomeConstraint(Strict):
    """A limit on a metric's expected value."""

    metric: Name
    at_least: Real | None = None
    at_most: Real | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("needs at_least or at_most")
        return self


class StopRules(Strict):
    """Reasons to finish before the budget is spent."""

    seconds: Annotated[Real, Field(gt=0, le=1e9)] | None = Field(None, description="Since the first ask.")
    target: Real | None = Field(None, description="A value that is good enough.")
    patience: Count | None = Field(None, description="Results to wait for an improvement beyond the noise.")


class Definition(Strict):
    """What to optimise, and how. Build one with `parse`."""

    name: Name | None = Field(
        None, description="Any text. It lets many workers create or join the session with one call."
    )
    description: Description | None = Field(None, description="What the study is for, in your own words.")
    tags: Tags = Field([], description="Labels by which to find it in the list of sessions.")
    space: Annotated[dict[Name, Parameter], Field(min_length=1, max_length=MOST_PARAMETERS)] = Field(
        description="The parameters by name, each a `float`, an `int` or a `categorical`."
    )
    constraints: Annotated[list[Constraint], Field(max_length=MOST_CONSTRAINTS)] = Field(
        [], description="Conditions on the parameters, such as `s <= S`."
    )
    outcome_constraints: Annotated[list[OutcomeConstraint], Field(max_length=MOST_OUTCOME_CONSTRAINTS)] = (
        Field([], description="Limits on metrics' means: each has a `metric`, and `at_least` or `at_most`.")
    )
    direction: Direction = Field("minimize", description="Or `maximize`.")
    objective: Literal["mean", "probability", "quantile", "cvar"] = Field(
        "mean",
        description="Or `probability`: a run reports a margin, and the chance that it is 0 or more counts. "
        "Or `quantile`, where the bad tail of the runs begins, or `cvar`, the mean of that tail.",
    )
    tail: Real | None = Field(
        None, description="For `quantile` and `cvar`: the share of runs that are better than the bad tail."
    )
    objectives: Annotated[list[Objective], Field(max_length=MOST_OBJECTIVES)] = Field(
        [],
        description="Two to four to trade off: each has a `metric`, a `direction` and maybe a `reference`.",
    )
    budget: Count | None = Field(
        None, description="The runs to complete, those that confirm the answer included."
    )
    confirm: Annotated[Whole, Field(ge=0, le=LARGEST_BUDGET)] | None = Field(
        None, description="The runs kept to confirm the answer; 0 for none. By default 5 % of the budget."
    )
    start: dict[str, Any] | None = Field(
        None, description="A point to run first and to compare the answer with, such as today's settings."
    )
    stop: StopRules | None = Field(
        None, description="Rules that end the session early: `seconds`, `target` and `patience`."
    )
    method: Name = Field("auto", description="What chooses the points to run.")
    options: dict[str, Any] = Field({}, description="That method's options.")
    seed: Annotated[Whole, Field(ge=0)] | None = Field(
        None,
        description="With one worker and one build of NumPy and SciPy, the same seed gives the same trials.",
    )
    lease_seconds: Annotated[Real, Field(gt=0, le=366 * 86400)] = Field(
        600.0, description="How long a trial may go without a result or a heartbeat."
    )

    @classmethod
    def parse(cls, data: object, known_feasible: bool = False) -> Definition:
        """A checked definition in canonical form, or an InputError."""
        definition = validate(cls, data)._with_directions()
        definition._check_objectives()
        definition._check_tail()
        if sum(map(len, definition.constraints)) > MOST_CONSTRAINT_TEXT:
            raise InputError("constraints", f"must have at most {MOST_CONSTRAINT_TEXT} characters in all")
        if definition.constraints and not known_feasible:
            definition.search_space.require_feasible()
        if definition.budget and (definition.confirm or 0) >= definition.budget:
            raise InputError(
                "confirm", f"must be below the budget ({definition.budget}), to leave runs to search"
            )
        for metric, (low, high) in definition.limits.items():
            if low > high:
                raise InputError(
                    "outcome_constraints", f"{metric!r} cannot be at least {low} and at most {high}"
                )
        if definition.start is not None:
            definition = definition.model_copy(
                update={"start": definition.check_params(definition.start, "start")}
            )
        definition._check_method()
        method = definition.new_method()
        method.check(method.options, method.task)
        return definition.model_copy(
            update={"options": method.options.model_dump(mode="json", exclude_unset=True)}
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Definition:
        """One that `parse` accepted earlier."""
        return cls.model_validate(stored)

    def seeded(self) -> Definition:
        """The same, with a random seed if it had none."""
        return self if self.seed is not None else self.model_copy(update={"seed": secrets.randbelow(2**31)})

    @cached_property
    def search_space(self) -> Space:
        return Space(self.space, self.constraints)

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        """The range allowed to each constrained metric."""
        limits: dict[str, tuple[float, float]] = {}
        for each in self.outcome_constraints:
            low, high = limits.get(each.metric, (-math.inf, math.inf))
            low = low if each.at_least is None else max(low, each.at_least)
            limits[each.metric] = low, high if each.at_most is None else min(high, each.at_most)
        return limits

    @property
    def needed_metrics(self) -> list[str]:
        """Those that every result must have."""
        return list(dict.fromkeys([*(each.metric for each in self.objectives), *self.limits]))

    @property
    def bad_tail(self) -> Tail | None:
        if self.tail is None or (self.objective != "quantile" and self.objective != "cvar"):
            return None
        return Tail(self.objective, self.tail)

    @property
    def measure(self) -> str:
        """What is optimised of the runs' values, in words."""
        if self.tail is None:
            return self.objective
        if self.objective == "cvar":
            return f"mean of the worst {wording.number(100 * (1 - self.tail))}%"
        return wording.percentile(self.tail if self.direction == "minimize" else 1 - self.tail)

    def new_method(self) -> Method[Any, Any]:
        """The session's method, with an empty history."""
        # Only `auto` takes several objectives or a tail, and it has a search of its own for each.
        kind = FrontSearch if self.objectives else TailSearch if self.bad_tail else methods()[self.method]
        space = self.search_space
        history = History(
            space, self.direction == "maximize", self.objective == "probability", self.needed_metrics
        )
        start = None if self.start is None else space.encode([self.start])[0]
        task = Task(space, history, self.seed or 0, start, self.limits, self.budget)
        task.objectives, task.tail = self.objectives, self.bad_tail
        return kind(task, validate(kind.options_type, self.options, "options"))

    def check_params(self, params: object, field: str = "params", feasible: bool = True) -> Params:
        """A point in canonical form. Constants may be left out."""
        if not isinstance(params, Mapping):
            raise InputError(field, f"must be an object with a value for each parameter, not {brief(params)}")
        for name in params:
            if name not in self.space:
                raise InputError(field, f"{brief(name)} is not a parameter; {suggest(str(name), self.space)}")
        checked: Params = {}
        for name, parameter in self.space.items():
            if name not in params and parameter.levels != 1:
                raise InputError(f"{field}.{name}", "is required; add it")
            try:
                checked[name] = parameter.check(params.get(name, self.search_space.defaults[name]))
            except ValueError as error:
                raise InputError(f"{field}.{name}", str(error)) from None
        if feasible and self.constraints:
            numbers = self.search_space.to_numbers([checked])
            for text, condition in zip(self.constraints, self.search_space.condition.parts, strict=True):
                if not condition.holds(numbers)[0]:
                    raise InputError(field, f"breaks the constraint {text!r}; choose a point that meets it")
        return checked

    def check_metrics(self, metrics: object, field: str = "metrics") -> dict[str, float]:
        """A completed result's metrics as floats; true and false count as 1 and 0."""
        metrics = {} if metrics is None else metrics
        if not isinstance(metrics, Mapping) or len(metrics) > MOST_METRICS:
            raise InputError(field, f"must be an object of at most {MOST_METRICS} names and numbers")
        checked = {}
        for name, amount in metrics.items():
            if not isinstance(name, str) or not 0 < len(name) <= 200:
                raise InputError(field, f"a name must be text of 1 to 200 characters, not {brief(name)}")
            try:
                checked[as_text(name)] = (
                    float(amount) if isinstance(amount, bool | np.bool_) else as_real(amount)
                )
            except ValueError as error:
                raise InputError(field, f"{brief(name)} {error}") from None
        for name in self.needed_metrics:
            if name not in checked:
                wanting = "outcome_constraints" if name in self.limits else "objectives"
                raise InputError(f"{field}.{name}", f"is required by {wanting}; add it")
        return checked

    def check_standard_error(self, error: object, field: str = "standard_error") -> float | None:
        if error is None:
            return None
        if self.objective != "mean" or self.objectives:
            goal = "several objectives" if self.objectives else f"the objective {self.objective!r}"
            raise InputError(field, f"has no meaning under {goal}; send single runs")
        try:
            if (number := as_real(error)) < 0:
                raise ValueError(f"must be 0 or more, not {number}")
        except ValueError as fault:
            raise InputError(field, str(fault)) from None
        return number

    def check_result(
        self, value: object, metrics: object, prefix: str = "", standard_error: object = None
    ) -> Measurement:
        """A run's value and metrics. It has failed if the value, or a needed metric, is not finite."""
        number = None
        if self.objectives:
            metrics = self.among_metrics(value, metrics)
        elif _is_non_finite(value):
            return Measurement(error=f"the value {value} is not finite")
        elif value is None:
            raise InputError(f"{prefix}value", "is required; give a number, or `error` if the run failed")
        else:
            try:
                number = as_real(value)
            except ValueError as error:
                raise InputError(f"{prefix}value", str(error)) from None
        # A run may have cost hours: it is not thrown away for a side figure that came out as 0/0.
        dropped: tuple[str, ...] = ()
        if isinstance(metrics, Mapping):
            dropped = tuple(name for name, amount in metrics.items() if _is_non_finite(amount))
            metrics = {name: amount for name, amount in metrics.items() if name not in dropped}
        for name in dropped:
            if name in self.needed_metrics:
                role = "constrained metric" if name in self.limits else "objective"
                return Measurement(error=f"the {role} {name!r} is not finite")
        # The standard error of one replication comes out as NaN, and that result is a single run.
        known = None if _is_non_finite(standard_error) else standard_error
        known = self.check_standard_error(known, f"{prefix}standard_error")
        checked = self.check_metrics(metrics, f"{prefix}metrics")
        return Measurement(self.value_of(number, checked), checked, None, dropped, known)

    def value_of(self, value: float | None, metrics: Mapping[str, float]) -> float | None:
        """With several objectives, the first serves as a trial's value."""
        return metrics[self.objectives[0].metric] if self.objectives else value

    def among_metrics(self, value: object, metrics: Any) -> Any:
        """With several objectives, any other value that a result has is kept as the metric "value"."""
        metrics = {} if metrics is None else metrics
        if not self.objectives or value is None or not isinstance(metrics, Mapping):
            return metrics
        is_first = isinstance(value, float | int) and value == metrics.get(self.objectives[0].metric)
        return metrics if is_first and "value" not in self.needed_metrics else {"value": value, **metrics}

    def _with_directions(self) -> Definition:
        """Each objective gets a direction, and the definition's own becomes that of the first."""
        objectives = [
            each.model_copy(update={"direction": each.direction or self.direction})
            for each in self.objectives
        ]
        direction = objectives[0].direction if objectives else self.direction
        return self.model_copy(update={"objectives": objectives, "direction": direction})

    def _check_objectives(self) -> None:
        names = [each.metric for each in self.objectives]
        if len(names) == 1:
            raise InputError("objectives", "needs two or more; for one, leave it out and tell a `value`")
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(f"objectives.{index}.metric", f"{name!r} is given twice; keep one")
        if names and self.objective != "mean":
            raise InputError("objective", "must be 'mean' beside `objectives`, whose means are traded")
        if names and self.stop and self.stop.target is not None:
            raise InputError(
                "stop.target", "is one value, and does not suit several objectives; use patience"
            )

    def _check_tail(self) -> None:
        if self.tail is None and self.objective in ("quantile", "cvar"):
            raise InputError("tail", f"is required by the objective {self.objective!r}; try 0.9 or 0.95")
        if self.tail is None:
            return
        if (tail := self.bad_tail) is None:
            raise InputError("tail", "needs the objective 'quantile' or 'cvar'")
        if not TAILS[0] <= tail.level <= TAILS[1]:
            raise InputError(
                "tail", f"must be from {TAILS[0]} to {TAILS[1]}; 0.95 means the worst 5% in either direction"
            )

    def _check_method(self) -> None:
        if self.method not in methods():
            raise InputError("method", f"{self.method!r} is not a method; {suggest(self.method, methods())}")
        space = self.search_space
        used: dict[Feature, object] = {
            "integers": (space.discrete & ~space.nominal).any(),
            "categories": space.nominal.any(),
            "constraints": self.constraints,
            "equalities": any(each.relation == "==" for each in space.condition.comparisons()),
            "outcome_constraints": self.outcome_constraints,
            "objectives": self.objectives,
            "tail": self.tail,
        }
        for feature, in_use in used.items():
            if in_use and feature not in methods()[self.method].supports:
                words = {"objectives": "several objectives", "tail": f"the objective {self.objective!r}"}
                problem = f"{self.method!r} does not support {words.get(feature, feature)}"
                raise InputError("method", f"{problem}; 'auto' does")


def _is_non_finite(value: object) -> bool:
    return isinstance(value, float | np.floating) and not np.isfinite(value)
