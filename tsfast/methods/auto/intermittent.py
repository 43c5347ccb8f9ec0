"""The member for intermittent demand and plain noise: the distribution of the recent values."""

from dataclasses import dataclass

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.specs import KNOTS
from tsfast.data.panel import Panel, ranges
from tsfast.kernels.ordinary import discounted_quantiles
from tsfast.methods.auto import tuning


def intermittency(data: Panel) -> Floats:
    """Score how intermittent each series is, from 0 to 1, by the share of zeros in its latest rows.

    A series with a negative value, or with zeros only at its start, scores 0.
    """
    counts = np.minimum(data.lengths, tuning.INTERMITTENCY_ROWS)
    is_latest = np.zeros(len(data.y), dtype=bool)
    is_latest[ranges(data.offsets[1:] - counts, counts)] = True
    is_observed = ~np.isnan(data.y)
    is_zero = data.y == 0
    observed_counts = np.maximum(data.counted(is_latest & is_observed), 1)
    zero_shares = data.counted(is_latest & is_zero) / observed_counts
    leading_zeros = data.nth(data.y > 0) - data.nth(is_observed)
    is_demand = (data.counted(is_zero) > leading_zeros) & (data.counted(data.y < 0) == 0)
    return np.where(is_demand, np.interp(zero_shares, tuning.ZERO_SHARE_RAMP, [0, 1]), 0)


@record("recent-values")
@dataclass(frozen=True)
class RecentValues:
    """Forecasts by the quantiles and the mean of past values, weighted by exp(-age / memory).

    `memories` has one for each series, in rows. It is 0 where the member is not used.
    """

    memories: BySeries[Floats]

    @staticmethod
    def of(lengths: Ints, is_intermittent: Flags, is_used: Flags) -> "RecentValues":
        """Choose the memories: short where the rate of demand may change, and long for noise."""
        by_length = np.interp(lengths, tuning.MEMORY_LENGTHS, tuning.MEMORIES)
        memories = np.where(is_intermittent, by_length, tuning.MEMORIES[-1])
        return RecentValues(np.where(is_used, memories, 0))

    def knots_and_means(self, data: Panel, origins: Ints) -> tuple[Floats, Floats]:
        """Return quantiles (n_origins, n_knots) and means (n_origins,), which serve every step."""
        table = discounted_quantiles(data, self.memories, origins, np.array(KNOTS))
        return table[:, :-1], table[:, -1]
