"""The local members of Auto as one fit, with what a user can ask about them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from tsfast._protocol import Traits
from tsfast.base.by_series import BySeries
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.methods.auto.leaderboard import Leaderboard


@dataclass(frozen=True)
class LocalEnsemble(Wrapper):
    """The weighted ensemble of the point forecasters that were fitted to each series.

    `seasons` and `leaderboard` are kept to be shown. The other fields become the `Traits` of the
    same names, which say how past errors are gathered.
    """

    kind = "local-models"
    seasons: BySeries[list[list[float]]]
    leaderboard: Leaderboard
    scale: Scale
    holdouts: int
    thinned_from: int | None = None

    @cached_property
    def traits(self) -> Traits:
        """The ensemble's traits, with Auto's way of gathering errors."""
        return replace(
            self.fit.traits,
            holdouts=self.holdouts,
            scale=self.scale,
            keeps_sign=True,
            thinned_from=self.thinned_from,
        )

    def chosen(self) -> dict[str, Any]:
        """Return the settings that were chosen for the first series."""
        return {"seasons": self.seasons[0]}

    def seasons_by_series(self) -> list[list[float]] | None:
        """Return the periods of each series' seasons."""
        return self.seasons

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the first row that a forecast from `origin` reads."""
        return self.fit.first_needed(data, origin)

    def advanced(self, data: Panel, origin: int) -> "LocalEnsemble":
        """Return the ensemble with its state moved on to `origin`."""
        return replace(self, fit=self.fit.advanced(data, origin))
