"""The race behind comparisons and `select`, against Kim and Nelson's fully sequential procedure.

python -m benchmarks.selection [--repeats 100] [SHAPE ...]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.common.arrays import Indices, Vector
from app.engine.selection import Race, Runs, Standing

TOLERANCE, LEVEL = 0.2, 0.95
OUTSIDE = 1.001 * TOLERANCE

Simulator = Callable[[Indices, Indices], Vector]
"""The values of these points on these draws."""


@dataclass(frozen=True)
class Shape:
    """True means, and the noise: each point's own deviation, and that of what a seed adds to them all."""

    means: Vector
    deviations: Vector | float = 1.0
    shared: float = 0.0
    noise: str = "normal"

    def simulator(self, seed: int) -> Simulator:
        rng, common = np.random.default_rng(seed), np.random.default_rng([seed, 1]).standard_normal(2**17)
        deviations = np.broadcast_to(self.deviations, self.means.shape)

        def simulate(points: Indices, draws: Indices) -> Vector:
            if self.noise == "binary":
                return (rng.random(len(points)) < self.means[points]).astype(float)
            own = (
                rng.exponential(size=len(points)) - 1
                if self.noise == "skewed"
                else rng.normal(size=len(points))
            )
            return self.means[points] + deviations[points] * own + self.shared * common[draws % len(common)]

        return simulate


def just_outside(count: int) -> Vector:
    return np.minimum(np.arange(count), 1) * OUTSIDE


def spaced(count: int, gap: float = OUTSIDE) -> Vector:
    return np.arange(count) * gap


RISING = np.geomspace(0.5, 2, 10)
SHAPES = {
    "10 just outside": Shape(just_outside(10)),
    "10 spaced": Shape(spaced(10)),
    "100 spaced": Shape(spaced(100)),
    "100 just outside": Shape(just_outside(100)),
    "1,000 in a bowl": Shape(np.linspace(0, 3, 1000) ** 2),
    "10 just outside, the best quietest": Shape(just_outside(10), RISING),
    "10 just outside, the best noisiest": Shape(just_outside(10), RISING[::-1]),
    "10 spaced, the best quietest": Shape(spaced(10), RISING),
    "10 spaced, the best noisiest": Shape(spaced(10), RISING[::-1]),
    "10 spaced, shared noise": Shape(spaced(10), shared=3.0),
    "10 just outside, skewed": Shape(just_outside(10), noise="skewed"),
    "10 just outside, 0 or 1": Shape(0.1 + just_outside(10), noise="binary"),
    "10 a third of a tolerance apart": Shape(spaced(10, OUTSIDE / 3)),
    "10 equal": Shape(np.zeros(10)),
    "2 just outside": Shape(just_outside(2)),
    "2 just outside, only the worse skewed": Shape(just_outside(2), np.array([0.1, 1.4]), noise="skewed"),
}


def race(count: int, simulate: Simulator) -> tuple[int | None, int]:
    """The point chosen, and the runs that it took."""
    points, draws, values = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    while True:
        standing = Standing(Race(count, TOLERANCE, LEVEL), Runs(points, draws, values))
        if standing.over:
            return standing.leader, len(values)
        more = standing.next_runs(1, points[:0], draws[:0])
        points, draws, values = (
            np.append(points, more[0]),
            np.append(draws, more[1]),
            np.append(values, simulate(*more)),
        )


def kim_nelson(count: int, simulate: Simulator, first_stage: int = 20) -> tuple[int, int]:
    """Procedure KN with c = 1 (ACM Transactions on Modeling and Computer Simulation 11, 2001)."""
    alive, freedom = np.arange(count), first_stage - 1
    first = np.array([simulate(alive, np.full(count, draw)) for draw in range(first_stage)])
    covariance = np.cov(first.T)
    variances = covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance
    h2 = freedom * ((2 * (1 - LEVEL) / (count - 1)) ** (-2 / freedom) - 1)
    sums, stage, runs = first.sum(axis=0), first_stage, first.size
    while True:
        room = np.maximum(h2 * variances / (2 * TOLERANCE) - TOLERANCE * stage / 2, 0)
        stay = (sums[:, None] <= sums + room).all(axis=1)
        alive, sums, variances = alive[stay], sums[stay], variances[np.ix_(stay, stay)]
        if len(alive) == 1 or not room[np.ix_(stay, stay)].any():
            return int(alive[0]), runs
        sums = sums + simulate(alive, np.full(len(alive), stage))
        stage, runs = stage + 1, runs + len(alive)


def measure(
    shape: Shape, procedure: Callable[..., tuple[int | None, int]], repeats: int
) -> tuple[float, float]:
    """The share of choices within the tolerance of the best, and the mean number of runs."""
    chosen, runs = zip(
        *(procedure(len(shape.means), shape.simulator(seed)) for seed in range(repeats)), strict=True
    )
    return float(np.mean(shape.means[list(chosen)] <= shape.means.min() + TOLERANCE)), float(np.mean(runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--repeats", type=int, default=100, help="for ten points; more for two, fewer for many"
    )
    parser.add_argument("shapes", nargs="*", default=list(SHAPES))
    arguments, ratios = parser.parse_args(), []
    print("| points | races | right | runs | KN right | KN runs | ratio |\n" + "| --- " * 7 + "|")
    for name in arguments.shapes:
        repeats = round(arguments.repeats * (10 / len(SHAPES[name].means)) ** 0.5)
        (right, runs), (also, theirs) = (measure(SHAPES[name], each, repeats) for each in (race, kim_nelson))
        ratios.append(runs / theirs)
        figures = f"{right:.1%} | {runs:,.0f} | {also:.1%} | {theirs:,.0f} | {ratios[-1]:.2f}"
        print(f"| {name} | {repeats} | {figures} |", flush=True)
    print(f"\nThe geometric mean of the ratios is {np.exp(np.log(ratios).mean()):.2f}.")


if __name__ == "__main__":
    main()
