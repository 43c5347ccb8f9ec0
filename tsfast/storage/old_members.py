"""The wrapper in which an Auto of format 2 held its BayesianDLS member."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel


def _values_of(data: Panel, member: int) -> Panel:
    y = data.y[data.offsets[member] : data.offsets[member + 1]]
    return Panel(y, np.empty((0, len(y))), first_row=data.first_row)


@dataclass(frozen=True)
class Separately(Fit):
    """A fit for each of the ascending `members`, on its values alone. The others get NaN."""

    kind = "separately"
    members: Ints
    fits: list[Fit]

    def refit(self, data: Panel) -> Self:
        pairs = zip(self.members.tolist(), self.fits, strict=True)
        return replace(self, fits=[fit.refit(_values_of(data, member)) for member, fit in pairs])

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        found = np.full((len(origins), h), np.nan)
        edges = origins.searchsorted(data.offsets, side="right")
        for member, fit in zip(self.members.tolist(), self.fits, strict=True):
            if len(own := origins[rows := slice(edges[member], edges[member + 1])]):
                found[rows] = fit.forecast(_values_of(data, member), own - data.offsets[member], h)
        return found

    def first_needed(self, data: Panel, origin: int) -> int:
        return min(fit.first_needed(data, origin) for fit in self.fits)
