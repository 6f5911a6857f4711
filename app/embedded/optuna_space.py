"""Optuna's distributions as parameters, and their values both ways."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler

from client import Categorical, Float, Int
from client._space import Parameter


def to_parameter(distribution: Any) -> Parameter:
    """A choice may be any object, and a step any float, so both go by their index."""
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(list(range(len(distribution.choices))))
    if _is_stepped(distribution):
        return Int(0, to_engine(distribution, distribution.high))
    kind = Int if isinstance(distribution, IntDistribution) else Float
    return kind(distribution.low, distribution.high, log=distribution.log)


def to_engine(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(value))
    return round((value - distribution.low) / distribution.step) if _is_stepped(distribution) else value


def from_engine(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[value]
    if _is_stepped(distribution):
        return min(distribution.low + value * distribution.step, distribution.high)
    return value


def nearest(distribution: Any, value: Any) -> Any:
    """The value of a range that is nearest to this one."""
    clipped = min(max(value, distribution.low), distribution.high)
    return distribution.to_external_repr(from_engine(distribution, to_engine(distribution, clipped)))


def draw(distribution: BaseDistribution, seed: int) -> Any:
    unused: Any = None  # a random sampler looks at neither the study nor the trial
    return RandomSampler(seed).sample_independent(unused, unused, "", distribution)


def hull(distributions: Sequence[Any]) -> BaseDistribution:
    """One that holds them all. Optuna sees to it that they are of one kind, with the same choices."""
    last = distributions[-1]
    if isinstance(last, CategoricalDistribution) or all(each == last for each in distributions):
        return last
    kind = IntDistribution if isinstance(last, IntDistribution) else FloatDistribution
    return kind(
        min(each.low for each in distributions), max(each.high for each in distributions), log=last.log
    )


def _is_stepped(distribution: Any) -> bool:
    return distribution.step is not None and not distribution.log
