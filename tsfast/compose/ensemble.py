"""Takes a weighted mean of fits, in which near and far steps have weights of their own."""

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
    """Return the band of each of h steps. The last of the `bands` runs on without end."""
    return np.minimum(np.searchsorted(BAND_STARTS, np.arange(h), side="right"), bands) - 1


@dataclass(frozen=True)
class Ensemble(Fit):
    """A weighted mean of the members' forecasts.

    `weights` has shape (n_members, n_bands), or for a panel (n_series, n_members, n_bands).
    """

    kind = "ensemble"
    members: list[Fit]
    weights: BySeries[Floats]

    def refit(self, data: Panel) -> Self:
        """Refit every member, and keep the weights."""
        ends = data.first_row + data.lengths
        return replace(
            self, members=[holdout_fit(member, lambda: data, ends) for member in self.members]
        )

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the weighted sum of the members' forecasts."""
        total = np.zeros((len(origins), h))
        by_series = self.weights.reshape(-1, *self.weights.shape[-2:])
        series = data.series_of(origins)
        bands = band_of_steps(h, by_series.shape[2])
        for member, member_weights in zip(self.members, by_series.swapaxes(0, 1), strict=True):
            # A member is asked for no step beyond the last at which it has any weight.
            has_weight = member_weights.any(axis=0)[bands]
            steps = int(np.flatnonzero(has_weight).max(initial=-1)) + 1
            if steps:
                weighted = member_weights[:, bands[:steps]].take(series, axis=0)
                forecast = member.forecast(data, origins, steps)
                if np.isfinite(forecast).all():
                    weighted *= forecast
                else:  # a member with no weight may have no forecast
                    weighted *= np.where(weighted > 0, forecast, 0)
                total[:, :steps] += weighted
        return total

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the earliest position that any member reads."""
        return min(member.first_needed(data, origin) for member in self.members)

    def advanced(self, data: Panel, origin: int) -> Self:
        """Move every member's state on to this origin."""
        return replace(self, members=[member.advanced(data, origin) for member in self.members])

    @cached_property
    def traits(self) -> Traits:
        """The default traits, except that the ensemble learns only if a member does."""
        return Traits(learns=any(member.traits.learns for member in self.members))
