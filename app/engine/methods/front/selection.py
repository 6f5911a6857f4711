"""Which of many candidates make up an answer. Values are to be minimised, shaped (points, objectives)."""

from __future__ import annotations

import heapq

import moocore
import numpy as np

from app.engine.common.arrays import Indices, Mask, Matrix
from app.engine.methods.front import constants
from app.engine.methods.front.geometry import Frame, knee, nondominated


def select(values: Matrix, deviations: Matrix, frame: Frame, kept: int = 0) -> Indices:
    """Points of which none dominates another: the knee, and then the others by what each adds.

    The first `kept` have had runs of their own, and the first of those was the knee. They stay unless they
    are clearly dominated, since a neighbour that a model puts a hair ahead of one is no better in truth.
    """
    first: list[int] = []
    rivals = np.ones(len(values), bool)
    for index in range(kept):
        beaten = _dominating(values + deviations, values[index] - deviations[index])
        if rivals[index] and not beaten.any():
            first.append(index)
            rivals &= ~_dominating(values, values[index]) & ~(values >= values[index]).all(axis=1)
    others = np.flatnonzero(rivals)
    others = others[nondominated(values[others])] if others.size else others
    front, gains = np.append(first, others).astype(int), frame.gains(values)
    opening = list(range(len(first)))
    if 0 not in first:
        opening = list(dict.fromkeys([knee(gains[front]), *opening]))
    return front[_best_subset(gains[front], opening[: constants.MOST_POINTS])]


def _dominating(values: Matrix, point: Matrix) -> Mask:
    return np.logical_and((values <= point).all(axis=1), (values < point).any(axis=1))


def _best_subset(gains: Matrix, first: list[int]) -> list[int]:
    """`first`, and then each point that adds the most hypervolume to those before it, while any adds some."""
    volume_of = moocore.Hypervolume(ref=np.zeros(gains.shape[1]), maximise=True)
    chosen, volume = list(first), volume_of(gains[first])
    # What a point adds can only shrink, so only the head of the queue need be measured again.
    queue = [(-float(np.prod(row)), index) for index, row in enumerate(gains.clip(0)) if index not in first]
    heapq.heapify(queue)
    while queue and len(chosen) < constants.MOST_POINTS:
        index = heapq.heappop(queue)[1]
        added = volume_of(gains[[*chosen, index]]) - volume
        if added <= constants.NEGLIGIBLE * volume:
            continue
        if queue and added < -queue[0][0]:
            heapq.heappush(queue, (-added, index))
        else:
            chosen.append(index)
            volume += added
    return chosen
