"""Keeps the wrapper in which an Auto of format 2 held its BayesianDLS member."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel


def _values_of(data: Panel, member: int) -> Panel:
    """Return one series of a panel, without its columns and its calendar."""
    y = data.y[data.offsets[member] : data.offsets[member + 1]]
    return Panel(y, np.empty((0, len(y))), first_row=data.first_row)


@dataclass(frozen=True)
class Separately(Fit):
    """A fit for each of the ascending `members`, on its values alone. The others get NaN."""

    kind = "separately"
    members: Ints
    fits: list[Fit]

    def refit(self, data: Panel) -> Self:
        """Refit each member to its own values."""
        pairs = zip(self.members.tolist(), self.fits, strict=True)
        return replace(self, fits=[fit.refit(_values_of(data, member)) for member, fit in pairs])

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Forecast from each origin by the fit of the series in which it lies."""
        forecasts = np.full((len(origins), h), np.nan)
        edges = origins.searchsorted(data.offsets, side="right")
        for member, fit in zip(self.members.tolist(), self.fits, strict=True):
            rows = slice(edges[member], edges[member + 1])
            member_origins = origins[rows] - data.offsets[member]
            if len(member_origins):
                forecasts[rows] = fit.forecast(_values_of(data, member), member_origins, h)
        return forecasts

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the earliest position that any of the fits reads."""
        return min(fit.first_needed(data, origin) for fit in self.fits)
