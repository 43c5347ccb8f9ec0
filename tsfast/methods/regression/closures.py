"""Slots of a season in which a series has always been zero: nights, closed days, the off season."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries, Ragged
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel, ranges

# The share of the slots called closed that may be so by chance.
_FALSE_SHARE = 0.02
# One zero is no pattern.
_FEWEST_ZEROS = 2
# A slot that has opened since training is closed again after so many cycles of zeros.
CYCLES_TO_CLOSE = 4


def _slot_numbers(data: Panel, periods: Ints) -> Ints:
    """Return each row's slot, counted on through the series of the panel."""
    rows = data.first_row + ranges(np.zeros_like(data.lengths), data.lengths)
    return (np.cumsum(periods) - periods).repeat(data.lengths) + rows % periods.repeat(data.lengths)


def _always_zero(data: Panel, y: Floats, periods: Ints) -> Flags:
    """Flag each series' slots that were always zero, unless its other zeros make that likely."""
    slots = _slot_numbers(data, periods)
    series = np.arange(data.count).repeat(periods)
    seen = np.bincount(slots, ~np.isnan(y), len(series))
    zeros = np.bincount(slots, y == 0, len(series))
    is_candidate = (zeros == seen) & (seen >= _FEWEST_ZEROS)
    other_zeros = np.bincount(series, zeros * ~is_candidate)
    other_seen = np.bincount(series, seen * ~is_candidate)
    zero_share = (other_zeros + 1) / (other_seen + 2)  # Laplace's rule of succession
    expected_by_chance = np.bincount(series, zero_share[series] ** seen * (seen >= _FEWEST_ZEROS))
    candidates = np.bincount(series, is_candidate)
    is_believed = (expected_by_chance < _FALSE_SHARE * candidates) & (other_seen > 0)
    return is_candidate & is_believed[series]


@record("closures")
@dataclass(frozen=True)
class Closures:
    """The slots in which each series is closed, as a step that hides them from the models.

    `is_closed` holds each series' slots end to end, as many as its entry in `periods`.
    """

    periods: BySeries[Ints]
    is_closed: Annotated[Flags, Ragged("periods")]

    @staticmethod
    def of(data: Panel, seasons: Ints) -> "Closures":
        """Find the closed slots of a short season and a long one that holds it.

        `seasons` has shape (n_series, 2), with 1 for no season.
        """
        if not (data.y == 0).any():
            return Closures(np.ones(data.count, dtype=np.int64), np.zeros(data.count, dtype=bool))
        short = seasons[:, 0]
        periods = seasons.max(axis=1)
        in_short = _always_zero(data, data.y, short)
        rest = np.where(in_short[_slot_numbers(data, short)], np.nan, data.y)
        slots = ranges(np.zeros_like(periods), periods)
        short_slots = (np.cumsum(short) - short).repeat(periods) + slots % short.repeat(periods)
        return Closures(periods, in_short[short_slots] | _always_zero(data, rest, periods))

    @cached_property
    def exist(self) -> bool:
        """Whether any series has a closed slot."""
        return bool(self.is_closed.any())

    def closed_rows(self, data: Panel) -> Flags:
        """Flag the rows that are zero in a closed slot."""
        if not self.exist:
            return np.zeros(len(data.y), dtype=bool)
        return self.is_closed[_slot_numbers(data, self.periods)] & (data.y == 0)

    def apply(self, data: Panel) -> Panel:
        """Return the series with gaps in place of its closed rows, which teach nothing."""
        return replace(data, y=np.where(self.closed_rows(data), np.nan, data.y))

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Return values by origin, step and perhaps knot, with zero in the closed slots."""
        values = values.copy()
        values[self.closed_steps(data, origins, values.shape[1])] = 0
        return values

    def advanced(self, data: Panel) -> "Closures":
        """Return the step as it is, since it has no state to move on."""
        return self

    def closed_steps(self, data: Panel, origins: Ints, h: int) -> Flags:
        """Flag, by origin and step, the closed slots that stayed zero in their latest cycles."""
        if not self.exist:
            return np.zeros((len(origins), h), dtype=bool)
        series = data.series_of(origins)
        periods = self.periods[series, None]
        first_slots = (np.cumsum(self.periods) - self.periods)[series, None]
        steps = np.arange(h)
        is_closed = self.is_closed[first_slots + (data.rows_of(origins)[:, None] + steps) % periods]
        for cycles in range(1, CYCLES_TO_CLOSE + 1):
            earlier = origins[:, None] + steps % periods - cycles * periods
            was_open = np.abs(data.y.take(earlier, mode="clip")) > 0
            is_closed &= ~was_open | (earlier < data.offsets[series, None])
        return is_closed
