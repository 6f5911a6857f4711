"""The (s, S) inventory problem of the SPAS slides (Table 3), with its exact cost.

Each period brings an exponential demand. Stock costs 1 per unit held, and unmet demand is backlogged at
a penalty. When the level falls below s, an order raises it to S at once, for a fixed charge plus 1 per
unit. The objective is the long-run cost per period.

The slides give the demand, the penalty and the fixed charge. The unit costs of 1 reproduce their
optima. The box, the constraint s <= S and the length of a run are this project's assumptions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from app.engine.common.arrays import Vector
from app.problems.problem import Problem

PERIODS = 50


@dataclass(frozen=True)
class Warehouse:
    demand: float
    penalty: float
    order_charge: float

    def simulate(self, policy: Vector, rng: np.random.Generator) -> float:
        """The mean cost of PERIODS periods. They start in the steady state, so no warm-up is needed."""
        s, top = float(policy.min()), float(policy[1])  # any s above S orders every period, as s = S does
        just_ordered, share = rng.random(2).tolist()
        level = top if just_ordered < 1 / self._cycle(s, top) else s + share * (top - s)
        return self.run_from(level, s, top, rng.exponential(self.demand, PERIODS))

    def run_from(self, level: float, s: float, top: float, demands: Vector) -> float:
        """The mean cost per period of meeting these demands, starting with `level` in stock."""
        total = 0.0
        for demand in demands.tolist():
            level -= demand
            total += level if level > 0 else -self.penalty * level
            if level < s:
                total += self.order_charge + top - level
                level = top
        return total / len(demands)

    def cost(self, policy: Vector) -> float:
        """The long-run cost per period: by renewal, an order cycle's cost over its length."""
        s, top, mu = policy.min(), policy[1], self.demand
        holding = s - mu + (top**2 - s**2) / (2 * mu)
        shortage = (1 + self.penalty) * mu * math.exp(-s / mu)
        return mu + (self.order_charge + holding + shortage) / self._cycle(s, top)

    def best_policy(self) -> tuple[float, float]:
        gap = math.sqrt(2 * self.order_charge * self.demand)
        s = self.demand * math.log((1 + self.penalty) / self._cycle(0, gap))
        return s, s + gap

    def _cycle(self, s: float, top: float) -> float:
        """The mean number of periods between orders."""
        return 1 + (top - s) / self.demand


def _case(number: int, warehouse: Warehouse, budget: int) -> Problem:
    s, top = warehouse.best_policy()
    return Problem(
        name=f"inventory-{number}",
        summary=f"(s, S) inventory policy: mean demand {warehouse.demand}, backlog penalty "
        f"{warehouse.penalty}, {warehouse.order_charge} per order",
        space={
            "s": {"type": "float", "low": 0, "high": 1000},
            "S": {"type": "float", "low": 0, "high": 2000},
        },
        constraints=["s <= S"],
        mean=warehouse.cost,
        simulator=warehouse.simulate,
        optimum=warehouse.demand + top,
        minimiser=(s, top),
        budget=budget,
    )


PROBLEMS = (
    _case(1, Warehouse(demand=20, penalty=1, order_charge=10), budget=200),
    _case(2, Warehouse(demand=20, penalty=10, order_charge=100), budget=200),
    _case(3, Warehouse(demand=200, penalty=10, order_charge=100), budget=1000),
    _case(4, Warehouse(demand=200, penalty=100, order_charge=1000), budget=1000),
)
