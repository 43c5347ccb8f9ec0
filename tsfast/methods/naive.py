"""Repeats the last observation, or the last season."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel
from tsfast.data.values import last_seen


@dataclass(frozen=True)
class NaiveFit(Fit):
    kind = "naive"
    has_batches = True
    season: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        return Needs(settings.season, seasons=[settings.season])

    @classmethod
    def choose_together(cls, settings: Settings, data: Panel) -> tuple[Ints, Fit]:
        return np.arange(data.count), cls(settings.season)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        return cls(settings.season)

    def refit(self, data: Panel) -> Self:
        return self

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """A gap takes the value of an earlier season, or failing that the last observation."""
        season = self.season
        if season == 1:
            return last_seen(data.y, origins)[:, None].repeat(h, axis=1)
        places = origins[:, None] - season + np.arange(h) % season
        if np.isnan(data.y.take(places, mode="clip")).any():
            positions = np.where(np.isnan(data.y), -1, np.arange(len(data.y)))
            rounds = np.append(positions, np.full(-len(positions) % season, -1)).reshape(-1, season)
            latest_seen = np.maximum.accumulate(rounds)
            places = np.where(places < 0, -1, latest_seen.take(places, mode="clip"))
        too_early = places < data.offsets[data.series_of(origins), None]
        last = last_seen(data.y, origins)[:, None]
        return np.where(too_early, last, data.y.take(places, mode="clip"))

    @property
    def traits(self) -> Traits:
        return Traits(learns=False, history=self.season)
