"""Says when a model that keeps up with its updates is fitted afresh, and on which rows.

That is once the series has grown by a tenth, and sooner if its level jumps. The rows at which it
happens depend on the values alone, and on no fit. So they are the same however the updates are cut,
and a long update needs only the last of the fits.
"""

from dataclasses import dataclass

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Ints
from tsfast.data.panel import Panel
from tsfast.kernels.renewal import renewal_rows

# This bounds the mean cost of a step, however long the series is.
MOST_VALUES_REFITTED = 20_000
# A jump is measured across a season only if that has come round so often, and is no longer than so.
_FEWEST_CYCLES = 3
_LONGEST_SEASON = 700


def _jump_season(seasons: list[float], rows: int) -> int:
    """Return the longest whole season that has come round three times, or else 1."""
    whole = (round(season) for season in seasons if season % 1 == 0)
    longest = min(rows / _FEWEST_CYCLES, _LONGEST_SEASON)
    return max([1, *(season for season in whole if season <= longest)])


@record("renewal")
@dataclass(frozen=True)
class Renewal:
    """The schedule on which each series is fitted afresh.

    It had `first_fit` rows when the schedule began, and `last_fit` at its latest fit. Jumps are
    measured across `season` rows.
    """

    first_fit: BySeries[Ints]
    last_fit: BySeries[Ints]
    season: BySeries[Ints]

    @staticmethod
    def starting(data: Panel, seasons: list[list[float]]) -> "Renewal":
        """Return the schedule of series that have just been fitted, and have these seasons."""
        rows = data.first_row + data.lengths
        lags = list(map(_jump_season, seasons, rows.tolist()))
        return Renewal(rows, rows, np.array(lags, dtype=np.int64))

    def due_rows(self, data: Panel, origins: Ints) -> Ints:
        """Return, for each ascending origin, how many rows a fresh fit learns from, or else 0."""
        rows = renewal_rows(data, self.first_fit, self.season, origins)
        return np.where(data.first_row + rows > self.last_fit[data.series_of(origins)], rows, 0)


def training_rows(series: Panel, rows: int) -> Panel:
    """Return the part of one series' first rows that a fresh fit learns from."""
    # Only a series that is mostly gaps is searched from its start.
    oldest = max(rows - 2 * MOST_VALUES_REFITTED, 0)
    if np.count_nonzero(~np.isnan(series.y[oldest:rows])) < MOST_VALUES_REFITTED:
        oldest = 0
    observed = oldest + np.flatnonzero(~np.isnan(series.y[oldest:rows]))[-MOST_VALUES_REFITTED:]
    first = int(observed[0]) if len(observed) == MOST_VALUES_REFITTED else 0
    return series.rows(first, int(observed[-1]) + 1)
