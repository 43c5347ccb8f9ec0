"""Seasonal means and an autoregression, for each series of a panel."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.by_series import BySeries, Ragged
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import AR_HEADER
from tsfast.compose.wrappers import from_row
from tsfast.data.panel import Panel
from tsfast.data.values import gaps_before
from tsfast.kernels.ordinary import fit_seasonal_ar, forecast_seasonal_ar


@dataclass(frozen=True)
class SeasonalAR(Fit):
    """Seasons count from `first_row`."""

    kind = "seasonal-ar"
    seasons: BySeries[Floats]
    models: Annotated[Floats, Ragged("model_sizes")]
    first_row: int

    @property
    def model_sizes(self) -> Ints:
        """How many numbers each series has in `models`."""
        return AR_HEADER + self.seasons.max(axis=1).astype(np.int64)

    @staticmethod
    def of(data: Panel, seasons: Floats) -> "SeasonalAR":
        return SeasonalAR(seasons, fit_seasonal_ar(data, seasons), data.first_row)

    def refit(self, data: Panel) -> "SeasonalAR":
        return self.of(data, self.seasons)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        def run(own: Panel, at: Ints, h: int) -> Floats:
            return forecast_seasonal_ar(own, self.seasons, self.models, at, h)

        return from_row(self.first_row, data, origins, h, run)

    def first_needed(self, data: Panel, origin: int) -> int:
        return self.first_row - data.first_row

    def advanced(self, data: Panel, origin: int) -> "SeasonalAR":
        cycle = math.lcm(*(max(int(each), 1) for each in self.seasons[0]))
        passed = data.first_row + origin - int(gaps_before(data.y, np.array([origin]))[0])
        return replace(
            self, first_row=self.first_row + max(passed - self.first_row, 0) // cycle * cycle
        )
