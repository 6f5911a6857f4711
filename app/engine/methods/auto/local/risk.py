"""Rare losses: how likely one is at each place, and how large.

A few events always seem to favour some places, and a search that believed them would chase their luck. So
a pattern, in their chance or in their size, counts as far as the evidence for it goes. But a loss that is
walked into costs more than a detour, so while the events are too few to tell, a pattern is presumed.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from app.engine.common import constants
from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.methods.auto.local.extremes import Extremes, mean_if_one_sided
from app.engine.surrogates.smoother import Design, Probe, Smoother


class Risk:
    """What the extreme values in a window add to an output's mean. `loss` is their typical size.

    If a seed that brought one event brings more, it is run all over (`to_replay`). The chance is then the
    share of the seeds that are bad, times the chance that a bad one strikes there, which the replays map.
    Those runs are no fair sample of anything else, and are marked as `provoked`.
    """

    @classmethod
    def of(cls, design: Design, extremes: Extremes, weights: Vector | None, glitchy: bool) -> Risk | None:
        """None if the gains and losses among the extremes may cancel, which leaves nothing to fit."""
        replayed = _after_an_event(design.window.streams, extremes.found) & ~np.isnan(extremes.excess)
        loss = mean_if_one_sided(extremes.excess[extremes.found & ~replayed], glitchy)
        return cls(design, extremes, replayed, loss, weights) if loss else None

    def __init__(
        self, design: Design, extremes: Extremes, replayed: Mask, loss: float, weights: Vector | None
    ) -> None:
        window, struck, known = design.window, extremes.found, ~np.isnan(extremes.excess)
        events = np.flatnonzero(struck & ~replayed)
        self._events, self._rate = len(events), len(events) / (known & ~replayed).sum()
        self.loss = loss
        self._size = _Trend(window.located.scaled[window.cell][struck], extremes.excess[struck])
        enough = min(
            constants.MOST_REPLAYED * len(known), len(events) * constants.replays(window.points.shape[1])
        )
        self.to_replay = int(events[-1]) if replayed.sum() < enough else None

        by_seed = special.bdtrc((struck & replayed).sum() - 1, replayed.sum(), self._rate) < constants.BY_SEED
        self.provoked = replayed & by_seed
        exposed = known & np.isin(window.streams, window.streams[events]) if by_seed else known
        shares, counts = window.average(np.where(exposed, struck, np.nan))
        self.smoother = Smoother(design, weights).fit_odds(shares, counts)
        evidence = _evidence_of_a_cut(np.column_stack([window.points, window.located.reach]), shares, counts)
        seen = struck.sum() / 2 if by_seed else len(events)
        self._belief = _belief(evidence + constants.PRESUMPTION * max(1 - seen / constants.ENOUGH_EVENTS, 0))
        self._even, self._bad_seeds = float(struck[exposed].mean()), 1.0
        if by_seed:
            # A seed has shown itself harmless only as far as it was run where a bad one would have struck.
            strikes = self._chance(self.smoother.mean(Probe(design, window.located, precise=False)))
            tested = np.zeros(window.streams.max() + 1)
            np.maximum.at(tested, window.streams[known], strikes[window.cell][known])
            self._bad_seeds = min((len(events) + 0.5) / tested.sum(), 1)

    @property
    def noise(self) -> float:
        """What the events add to the noise in a comparison. Those that strike everywhere alike add none."""
        return abs(self.loss) * self._rate**0.5 * max(self._belief, self._size.belief)

    def mean(self, probe: Probe) -> Vector:
        return self._loss_at(probe) * self._chance(self.smoother.mean(probe))

    def deviation(self, probe: Probe, relative: bool) -> Vector:
        """Among candidates, what counts is how much lower the chance may be; for a bound, how much higher."""
        odds, doubt = self.smoother.mean(probe), self.smoother.deviation(probe)
        chance = self._chance(odds)
        if relative:
            return np.abs(self._loss_at(probe)) * (chance - self._chance(odds - doubt))
        by_place, overall = (self._chance(odds + 2 * doubt) - chance) / 2, chance / self._events**0.5
        return np.abs(self._loss_at(probe)) * np.hypot(by_place, overall)

    def run_deviation(self, probe: Probe) -> Vector:
        """What the events add to the deviation of a single run. It errs high: the search has sought low."""
        most = np.abs(self.mean(probe)) + self.deviation(probe, relative=False)
        return np.sqrt(np.abs(self._loss_at(probe)) * most)

    def _chance(self, odds: Vector) -> Vector:
        return self._bad_seeds * (self._belief * special.expit(odds) + (1 - self._belief) * self._even)

    def _loss_at(self, probe: Probe) -> Vector:
        return self.loss * self._size.factor(probe.at.scaled)


class _Trend:
    """How the events' size varies: a ridge regression of its logarithm on their places."""

    def __init__(self, places: Matrix, sizes: Vector) -> None:
        self._center, logs = places.mean(axis=0), np.log(np.abs(sizes))
        offsets, logs = places - self._center, logs - logs.mean()
        ridge = offsets.T @ offsets / constants.TREND_RIDGE + np.eye(len(self._center))
        slopes = np.linalg.solve(ridge, offsets.T @ logs / constants.TREND_RIDGE)
        explained = logs @ offsets @ slopes / (logs @ logs + constants.TREND_SCATTER)
        self.belief = _belief(-((len(logs) + 1) * np.log1p(-explained) + np.linalg.slogdet(ridge)[1]) / 2)
        self._slopes = self.belief * slopes

    def factor(self, places: Matrix) -> Vector:
        return np.exp(
            np.clip((places - self._center) @ self._slopes, -constants.MOST_TREND, constants.MOST_TREND)
        )


def _belief(evidence: float) -> float:
    """From a log Bayes factor. Steeper than the posterior, since half a false pattern still misleads."""
    return float(special.expit(constants.BELIEF_STEEPNESS * (evidence - constants.EVEN_EVIDENCE)))


def _evidence_of_a_cut(features: Matrix, shares: Vector, counts: Vector) -> float:
    """The log Bayes factor for a chance on each side of some decile of some feature, against one for all."""
    events, runs = shares * counts, counts.sum()
    mean = (events.sum() + 0.5) / (runs + 1)
    a, b = np.array([mean, 1 - mean]) * 0.5 / min(mean, 1 - mean)

    def evidence(hits: Vector, tries: Vector) -> Vector:
        return special.betaln(a + hits, b + tries - hits) - special.betaln(a, b)

    cuts = np.quantile(features[counts > 0], np.arange(1, 10) / 10, axis=0)
    below = (features[:, None] <= cuts).reshape(len(features), -1)
    split = evidence(events @ below, counts @ below) + evidence(events @ ~below, counts @ ~below)
    return float(special.logsumexp(split) - np.log(len(split)) - evidence(events.sum(), runs))


def _after_an_event(streams: Indices, events: Mask) -> Mask:
    """Which runs used a seed that had already brought an event."""
    first = np.full(streams.max() + 1, len(streams))
    np.minimum.at(first, streams[events], np.flatnonzero(events))
    return np.arange(len(streams)) > first[streams]
