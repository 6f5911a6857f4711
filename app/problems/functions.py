"""Classic test functions, without noise, of a vector of any length unless stated."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Vector


def goldstein_price(x: Vector) -> float:
    """Two dimensions; 3 at (0, -1)."""
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return first * second


def schwefel(x: Vector, peak: float = 418.9828872724337) -> float:
    """0 where each x sin √|x| reaches `peak`, its highest in the box: at 420.96874636 within ±500."""
    return np.sum(peak - x * np.sin(np.sqrt(np.abs(x))))


def rastrigin(x: Vector) -> float:
    """0 at the origin, with a local minimum near every point of the integer lattice."""
    return np.sum(10 + x**2 - 10 * np.cos(2 * np.pi * x))


def trigonometric(x: Vector) -> float:
    """0 where every coordinate is 0.9."""
    square = (x - 0.9) ** 2
    return np.sum(8 * np.sin(7 * square) ** 2 + 6 * np.sin(14 * square) ** 2 + square)


def ackley(x: Vector, decay: float = 0.2) -> float:
    """0 at the origin. Collections differ on `decay`: 0.2 is usual, and 0.02 is also found."""
    funnel, ripple = np.exp(-decay * np.sqrt(np.mean(x**2))), np.exp(np.mean(np.cos(2 * np.pi * x)))
    return 20 * (1 - funnel) + (np.e - ripple)


def griewank(x: Vector) -> float:
    """0 at the origin."""
    return 1 + np.sum(x**2) / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


def rosenbrock(x: Vector) -> float:
    """0 where every coordinate is 1."""
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def styblinski_tang(x: Vector) -> float:
    """-39.16616570377 per coordinate, where each is -2.903534028."""
    return np.sum(x**4 - 16 * x**2 + 5 * x) / 2
