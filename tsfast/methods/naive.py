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
    """The naive forecast, y[t] = y[t - season], which learns nothing."""

    kind = "naive"
    has_batches = True
    season: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Ask for one whole season."""
        return Needs(settings.season, seasons=[settings.season])

    @classmethod
    def choose_together(cls, settings: Settings, data: Panel) -> tuple[Ints, Fit]:
        """Return one fit that serves all the series."""
        return np.arange(data.count), cls(settings.season)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        """Return the fit for the season that was asked for."""
        return cls(settings.season)

    def refit(self, data: Panel) -> Self:
        """Return the fit as it is."""
        return self

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Repeat the last season before each origin.

        A gap takes the value of an earlier season, or failing that the last observation.
        """
        season = self.season
        if season == 1:
            return last_seen(data.y, origins)[:, None].repeat(h, axis=1)
        places = origins[:, None] - season + np.arange(h) % season
        if np.isnan(data.y.take(places, mode="clip")).any():
            positions = np.where(np.isnan(data.y), -1, np.arange(len(data.y)))
            by_round_and_phase = np.append(
                positions, np.full(-len(positions) % season, -1)
            ).reshape(-1, season)
            latest_seen = np.maximum.accumulate(by_round_and_phase)
            places = np.where(places < 0, -1, latest_seen.take(places, mode="clip"))
        too_early = places < data.offsets[data.series_of(origins), None]
        last = last_seen(data.y, origins)[:, None]
        return np.where(too_early, last, data.y.take(places, mode="clip"))

    @property
    def traits(self) -> Traits:
        """The traits of a fit that learns nothing, and reads one season back."""
        return Traits(learns=False, history=self.season)
