"""The errors and weights of Auto's members, as `summary` shows them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats
from tsfast.compose.ensemble import BAND_STARTS

if TYPE_CHECKING:
    import pandas as pd


@record("leaderboards")
@dataclass(frozen=True)
class Leaderboard:
    """The members' errors and weights, with shape (n_series, n_members, n_bands).

    `took_part` has shape (n_series, n_members), and flags the members that could have had a weight.
    """

    names: list[str]
    errors: BySeries[Floats]
    weights: BySeries[Floats]
    took_part: BySeries[Flags]

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each band of steps and member, of the first series."""
        import pandas as pd

        shown = np.flatnonzero(self.took_part[0])
        starts = BAND_STARTS[: self.errors.shape[2]]
        steps = [f"{first + 1}-{end}" for first, end in pairwise(starts)]
        steps = [band.replace("1-1", "1") for band in steps] + [f"{starts[-1] + 1} on"]
        return pd.DataFrame(
            {
                "steps": np.repeat(steps, len(shown)),
                "model": [self.names[member] for member in shown] * len(steps),
                "error": self.errors[0, shown].T.ravel(),
                "weight": self.weights[0, shown].T.ravel(),
            }
        )
