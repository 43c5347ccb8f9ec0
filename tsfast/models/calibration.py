"""Which earlier forecasts a model's intervals are earned from.

They are made on a grid of origins that is fixed at `fit`, so that a backtest and a loop of
`update` and `predict` see the same errors.
"""

from dataclasses import dataclass

import numpy as np

from tsfast._checks import Floats, Ints

# Primes that divide no common season, so that the origins fall on every part of one.
_STRIDES = (23, 11, 5, 1)
MAX_STEPS = 512


@dataclass(frozen=True)
class Grid:
    first: int
    stride: int
    memory: int

    @staticmethod
    def of(length: int, shortest: int, memory: int) -> "Grid":
        """Covers at most the later half of the training data, and leaves `shortest` before it."""
        stride = next(each for each in _STRIDES if each == 1 or 4 * each * memory <= length)
        first = max(shortest, length // 2, length - (memory + 64) * stride)
        return Grid(first, stride, memory)

    def origins_before(self, origins: Ints, steps: int) -> Ints:
        """The grid's origins that any of the ascending `origins` may learn from."""
        reach = steps + self.memory * self.stride
        start = -(-max(self.first, int(origins[0]) - reach) // self.stride) * self.stride
        grid = np.arange(start, origins[-1], self.stride, dtype=np.int64)
        return grid[origins[np.searchsorted(origins, grid, side="right")] - grid <= reach]


def following(y: Floats, origins: Ints, h: int) -> Floats:
    """The h values after each origin; NaN past the end."""
    places = origins[:, None] + np.arange(h)
    return np.where(places < len(y), y[np.minimum(places, len(y) - 1)], np.nan)


def last_seen(y: Floats, origins: Ints) -> Floats:
    """The last observation before each origin; NaN if there is none."""
    last: Floats = y[origins - 1]
    if not np.isnan(last).any():
        return last
    latest = np.maximum.accumulate(np.where(np.isnan(y), 0, np.arange(len(y))))
    return y[latest[origins - 1]]
