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
# A slot that has opened since training is closed again after so many rounds of zeros.
ROUNDS_TO_CLOSE = 4


def _slot_numbers(data: Panel, periods: Ints) -> Ints:
    """Return each row's slot, counted on through the series of the panel."""
    rows = data.first_row + ranges(0 * data.lengths, data.lengths)
    return (np.cumsum(periods) - periods).repeat(data.lengths) + rows % periods.repeat(data.lengths)


def _always_zero(data: Panel, y: Floats, periods: Ints) -> Flags:
    """Flag each series' slots that were always zero, unless its other zeros make that likely."""
    slots = _slot_numbers(data, periods)
    series = np.arange(data.count).repeat(periods)
    seen = np.bincount(slots, ~np.isnan(y), len(series))
    zeros = np.bincount(slots, y == 0, len(series))
    is_candidate = (zeros == seen) & (seen >= 2)
    other_zeros = np.bincount(series, zeros * ~is_candidate)
    other_seen = np.bincount(series, seen * ~is_candidate)
    zero_share = (other_zeros + 1) / (other_seen + 2)
    by_chance = np.bincount(series, zero_share[series] ** seen * (seen >= 2))
    is_believed = (by_chance < _FALSE_SHARE * np.bincount(series, is_candidate)) & (other_seen > 0)
    return is_candidate & is_believed[series]


@record("closures")
@dataclass(frozen=True)
class Closures:
    """`is_closed` holds each series' slots end to end, as many as its entry in `periods`."""

    periods: BySeries[Ints]
    is_closed: Annotated[Flags, Ragged("periods")]

    @staticmethod
    def of(data: Panel, seasons: Ints) -> "Closures":
        """Find them in a short season and a long one that holds it, each of which may be 1."""
        if not (data.y == 0).any():
            return Closures(np.ones(data.count, dtype=np.int64), np.zeros(data.count, dtype=bool))
        short = seasons[:, 0]
        periods = seasons.max(axis=1)
        in_short = _always_zero(data, data.y, short)
        rest = np.where(in_short[_slot_numbers(data, short)], np.nan, data.y)
        slots = ranges(0 * periods, periods)
        short_slots = (np.cumsum(short) - short).repeat(periods) + slots % short.repeat(periods)
        return Closures(periods, in_short[short_slots] | _always_zero(data, rest, periods))

    @cached_property
    def exist(self) -> bool:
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
        return self

    def closed_steps(self, data: Panel, origins: Ints, h: int) -> Flags:
        """Flag, by origin and step, the closed slots that stayed zero in their latest rounds."""
        if not self.exist:
            return np.zeros((len(origins), h), dtype=bool)
        series = data.series_of(origins)
        periods = self.periods[series, None]
        first_slots = (np.cumsum(self.periods) - self.periods)[series, None]
        steps = np.arange(h)
        is_closed = self.is_closed[first_slots + (data.rows_of(origins)[:, None] + steps) % periods]
        for rounds in range(1, ROUNDS_TO_CLOSE + 1):
            earlier = origins[:, None] + steps % periods - rounds * periods
            was_open = np.abs(data.y.take(earlier, mode="clip")) > 0
            is_closed &= ~was_open | (earlier < data.offsets[series, None])
        return is_closed
