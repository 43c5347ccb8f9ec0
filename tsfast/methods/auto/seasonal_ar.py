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
    """A mean for each slot of the seasons, and an autoregression of what those leave.

    `seasons` has each series' short and long period, whose slots count from `first_row`. `models`
    holds the kernel's fits end to end.
    """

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
        """Fit each series of a panel."""
        return SeasonalAR(seasons, fit_seasonal_ar(data, seasons), data.first_row)

    def refit(self, data: Panel) -> "SeasonalAR":
        """Fit other rows, with the same seasons."""
        return self.of(data, self.seasons)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts with shape (n_origins, h)."""

        def run(panel: Panel, panel_origins: Ints, h: int) -> Floats:
            return forecast_seasonal_ar(panel, self.seasons, self.models, panel_origins, h)

        return from_row(self.first_row, data, origins, h, run)

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the first row of `data` that a forecast reads."""
        return self.first_row - data.first_row

    def advanced(self, data: Panel, origin: int) -> "SeasonalAR":
        """Move `first_row` towards `origin` by whole cycles, so that older rows can be dropped."""
        cycle = math.lcm(*(max(int(period), 1) for period in self.seasons[0]))
        trailing_gap = int(gaps_before(data.y, np.array([origin]))[0])
        rows_passed = max(data.first_row + origin - trailing_gap - self.first_row, 0)
        return replace(self, first_row=self.first_row + rows_passed // cycle * cycle)
