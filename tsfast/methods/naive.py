"""Repeats the last observation, or the last season."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel
from tsfast.data.values import last_seen


@dataclass(frozen=True)
class NaiveFit(Fit):
    kind = "naive"
    season: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        return Needs(settings.season, seasons=[settings.season])

    @staticmethod
    def batched(settings: Settings, data: Panel) -> Flags:
        return data.counted(np.isnan(data.y)) == 0

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        return cls(settings.season)

    def refit(self, data: Panel) -> Self:
        return self

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """A gap takes the value of an earlier season, or failing that the last observation."""
        y, season = data.y, self.season
        places = origins[:, None] - season + np.arange(h) % season
        values = y.take(places, mode="clip")
        if np.isnan(values).any():
            rounds = np.append(y, np.full(-len(y) % season, np.nan)).reshape(-1, season)
            latest = np.where(np.isnan(rounds), 0, np.arange(len(rounds))[:, None])
            bridged = np.take_along_axis(rounds, np.maximum.accumulate(latest), axis=0)
            values = bridged.take(places, mode="clip")
        too_early = places < data.offsets[data.series_of(origins), None]
        return np.where(np.isnan(values) | too_early, last_seen(y, origins)[:, None], values)

    @property
    def traits(self) -> Traits:
        return Traits(learns=False, history=self.season)
