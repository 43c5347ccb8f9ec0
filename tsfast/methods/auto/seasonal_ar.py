"""Seasonal means and an autoregression, for each series of a panel."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import Floats, Ints
from tsfast.compose.wrappers import from_row
from tsfast.data.panel import Panel
from tsfast.data.values import gaps_before
from tsfast.kernels.ordinary import fit_seasonal_ar, forecast_seasonal_ar


@dataclass(frozen=True)
class SeasonalAR(Fit):
    """Seasons count from `first_row`."""

    kind = "seasonal-ar"
    seasons: Floats
    models: Floats
    first_row: int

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
