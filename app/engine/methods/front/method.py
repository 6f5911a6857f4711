"""The search for a front: which points lead, and which to run."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.methods.base import Batch
from app.engine.methods.front import constants, geometry
from app.engine.methods.front.geometry import Frame
from app.engine.methods.front.selection import select
from app.engine.methods.survey.cells import Cells
from app.engine.methods.survey.method import Survey
from app.engine.methods.survey.outputs import Output, Tuning


class FrontSearch(Survey):
    def capacity(self, runs: int) -> int:
        return constants.CELLS

    def fit_objectives(self, cells: Cells, tuning: Callable[[int], Tuning]) -> list[Output]:
        metrics = self.task.history.metrics
        return [
            Output(cells, objective.sign * metrics[objective.metric][cells.rows], tuning(index))
            for index, objective in enumerate(self.task.objectives)
        ]

    def survivors(self, values: Matrix, final: bool) -> Indices:
        front = geometry.nondominated(values)
        rays = geometry.even_rays(constants.FINAL_LEADERS if final else constants.LEADERS, values.shape[1])
        return front[np.unique(self.frame(values).reaches(values[front], rays).argmax(axis=0))]

    def pick(self, values: Matrix, leading: Indices, rng: np.random.Generator) -> int:
        """The one that would add the most to the leaders; if none would, the best along one ray."""
        objectives = values.shape[1]
        rays = np.abs(rng.standard_normal((constants.RAYS_PER_PICK, objectives)))
        reaches = self.frame(values).reaches(values, rays / np.linalg.norm(rays, axis=1, keepdims=True))
        volumes = reaches.clip(0) ** objectives
        added = (volumes - volumes[leading].max(axis=0, initial=0)).clip(0).sum(axis=1)
        return int(added.argmax() if added.any() else reaches[:, 0].argmax())

    def runs_at(self, points: Matrix, noise_ratios: Vector, count: int, rng: np.random.Generator) -> Batch:
        """Where one run would be lost in the noise, a pick gets several, and so takes only one cell."""
        most = max(1, count // constants.SEED_GROUP)
        repeats = int(np.clip(round(constants.NEWS * float(np.median(noise_ratios))), 1, most))
        points = points[: -(-count // repeats)]
        groups = np.array_split(points, -(-len(points) // constants.SEED_GROUP)) * repeats
        return Batch(np.vstack(groups), self.fresh_seeds(len(groups)).repeat([len(each) for each in groups]))

    def recommend(self) -> Vector | None:
        return next(iter(self.front()), None)

    def front(self) -> Matrix:
        """The knee, and then the other points in order of what each adds to those before it."""
        if (standing := self.standing()) is None:
            return np.empty((0, self.space.dimension))
        values, deviations = standing.atlas.predict(standing.leaders)
        return standing.leaders[select(values, deviations, self.frame(values))]

    def has_gained_on(self, earlier: Matrix) -> bool:
        """Whether the front covers clearly more than an earlier one does, both under today's models."""
        if (standing := self.standing()) is None or not len(earlier):
            return True
        now, before = (standing.atlas.predict(points)[0] for points in (self.front(), earlier))
        reference = self.frame(now).reference
        volume = geometry.hypervolume(now, reference)
        return volume - geometry.hypervolume(before, reference) > constants.PROGRESS * volume

    def frame(self, values: Matrix) -> Frame:
        wanted = [np.nan if o.reference is None else o.sign * o.reference for o in self.task.objectives]
        return Frame.round(values, np.array(wanted))
