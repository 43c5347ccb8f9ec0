"""A weighted mean of fits, in which near and far steps have weights of their own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsfast._protocol import Fit, Traits
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel
from tsfast.distributions.holdout import holdout_fit

# Steps 1, 2-4, 5-16 and 17 on.
BAND_STARTS = (0, 1, 4, 16)


def band_of_steps(h: int, bands: int) -> Ints:
    """The last of the bands runs on without end."""
    return np.minimum(np.searchsorted(BAND_STARTS, np.arange(h), side="right"), bands) - 1


@dataclass(frozen=True)
class Ensemble(Fit):
    """`weights` has a row for each member and a column for each band of steps, and for a panel one
    such table for each series."""

    kind = "ensemble"
    members: list[Fit]
    weights: BySeries[Floats]

    def refit(self, data: Panel) -> Self:
        ends = data.first_row + data.lengths
        return replace(
            self, members=[holdout_fit(each, lambda: data, ends) for each in self.members]
        )

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        total = np.zeros((len(origins), h))
        by_series = self.weights.reshape(-1, *self.weights.shape[-2:])
        series, bands = data.series_of(origins), band_of_steps(h, by_series.shape[2])
        for member, own in zip(self.members, by_series.swapaxes(0, 1), strict=True):
            if steps := int(np.flatnonzero(own.any(axis=0)[bands]).max(initial=-1)) + 1:
                weights = own[:, bands[:steps]].take(series, axis=0)
                forecast = member.forecast(data, origins, steps)
                if np.isfinite(forecast).all():
                    weights *= forecast
                else:  # a member with no weight may have no forecast
                    weights *= np.where(weights > 0, forecast, 0)
                total[:, :steps] += weights
        return total

    def first_needed(self, data: Panel, origin: int) -> int:
        return min(each.first_needed(data, origin) for each in self.members)

    def advanced(self, data: Panel, origin: int) -> Self:
        return replace(self, members=[each.advanced(data, origin) for each in self.members])

    @cached_property
    def traits(self) -> Traits:
        return Traits(learns=any(member.traits.learns for member in self.members))
