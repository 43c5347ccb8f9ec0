"""How Auto's candidates did, and the weights that follow."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from tsfast._checks import Floats
from tsfast._records import record
from tsfast.compose.ensemble import BAND_STARTS

if TYPE_CHECKING:
    import pandas as pd

_SHARPNESS, _CUTOFF = 3.0, 1.8


def weights_by_error(errors: Floats) -> Floats:
    """A short backtest is noisy, so all that come near the best get a share."""
    worse = errors / errors.min(axis=0)
    weights = np.round(np.maximum(worse**-_SHARPNESS - _CUTOFF**-_SHARPNESS, 0), 4)
    return weights / weights.sum(axis=0)


@record("leaderboard")
@dataclass(frozen=True)
class Leaderboard:
    """A row for each candidate, and a column for each band of steps."""

    names: list[str]
    errors: Floats
    weights: Floats

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        starts = BAND_STARTS[: self.errors.shape[1]]
        steps = [f"{first + 1}-{end}" for first, end in pairwise(starts)]
        steps = [band.replace("1-1", "1") for band in steps] + [f"{starts[-1] + 1} on"]
        return pd.DataFrame(
            {
                "steps": np.repeat(steps, len(self.names)),
                "model": self.names * len(steps),
                "error": self.errors.T.ravel(),
                "weight": self.weights.T.ravel(),
            }
        )
