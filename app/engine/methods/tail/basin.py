"""The answer for a tail. The floor of a basin is flat within the model's doubt, so its lowest point is
mostly luck. Its walls are far better known, and the middle between them is nearer to the optimum.
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Vector
from app.engine.methods.survey.atlas import Atlas
from app.engine.methods.tail import constants


def middle_of_basin(atlas: Atlas, leader: Vector) -> Vector:
    """From the leader towards the mean of the cells that could match it, as far as is low and safe."""
    space, [model] = atlas.cells.space, atlas.objectives
    kin = atlas.cells.points[(atlas.cells.points == leader)[:, space.nominal].all(axis=1)]
    depth = constants.BASIN_DEPTH * model.predict(leader[None])[1][0]
    if not len(kin) or depth <= 0:
        return leader
    # A cell beyond a ridge is in another basin, however low it is.
    heights = np.maximum(model.predict(kin)[0], model.predict((kin + leader) / 2)[0])
    weights = np.exp((heights.min() - heights) / depth)
    # At a bound, a basin has only one wall.
    free = ~space.nominal & (leader > 0) & (leader < 1)
    step = free * (np.average(kin, axis=0, weights=weights) - leader)

    path = np.vstack([leader, space.repair(leader + np.outer(constants.WAY_TO_THE_MIDDLE, step))])
    values, shortfall = atlas.appraise(path)
    allowed = (values[:, 0] <= values[0, 0] + depth) & (shortfall <= shortfall[0])
    return path[allowed][-1]
