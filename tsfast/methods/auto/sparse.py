"""Sparse demand and plain noise, whose next values are best told by the spread of the latest."""

from dataclasses import dataclass

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.specs import KNOTS
from tsfast.data.panel import Panel, ranges
from tsfast.kernels.ordinary import discounted_quantiles

_LATEST = 100
_ZERO_SHARES = 0.15, 0.5  # between which a series becomes sparse
# The memory by the number of values: a fifth of them, but all of a series that has few to spare.
_LENGTHS = (12, 30, 45, 750)
_MEMORIES = (40, 9, 9, 150)


def sparseness(data: Panel) -> Floats:
    """By series, from 0 to 1. One that is ever negative, or never falls, has none."""
    counts = np.minimum(data.lengths, _LATEST)
    latest = np.zeros(len(data.y), dtype=bool)
    latest[ranges(data.offsets[1:] - counts, counts)] = True
    seen = np.maximum(data.counted(latest & ~np.isnan(data.y)), 1)
    zeros = data.counted(latest & (data.y == 0))
    returns = data.counted(data.y == 0) > data.nth(data.y > 0) - data.nth(~np.isnan(data.y))
    return np.interp(zeros / seen, _ZERO_SHARES, [0, 1]) * returns * (data.counted(data.y < 0) == 0)


@record("recent-values")
@dataclass(frozen=True)
class RecentValues:
    """By series, the age at which a value's weight has fallen to 1/e; 0 where it is not used."""

    memories: BySeries[Floats]

    @staticmethod
    def of(lengths: Ints, is_sparse: Flags, is_used: Flags) -> "RecentValues":
        """The rate of sparse demand may change, but plain noise has the longest memory."""
        memories = np.where(is_sparse, np.interp(lengths, _LENGTHS, _MEMORIES), _MEMORIES[-1])
        return RecentValues(memories * is_used)

    def knots_and_means(self, data: Panel, origins: Ints) -> tuple[Floats, Floats]:
        """By origin. They hold for every step."""
        found = discounted_quantiles(data, self.memories, origins, np.array(KNOTS))
        return found[:, :-1], found[:, -1]
