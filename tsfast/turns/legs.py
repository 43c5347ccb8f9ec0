"""A series cut into legs, each from one turn to the next, and how a leg stood at any origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.turn_rule import Rule, Turns

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Moments:
    """What was known of the leg under way at some origins.

    `now` is the last row observed, and `leg` the number of the last turn confirmed. The next turn
    is of this `kind`, and goes at least as far as the running `extreme`.
    """

    now: Ints
    leg: Ints
    kind: Ints
    extreme: Floats
    extreme_at: Ints

    def __getitem__(self, rows: slice | Ints | Flags) -> "Moments":
        return Moments(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Points:
    """A turn for each origin: its level and its row. Both are NaN where there is none."""

    value: Floats
    index: Floats


def first_turns(turns: Turns, length: int) -> Turns:
    """Return the turns that the first `length` rows confirm, with no pending extreme."""
    known = slice(np.searchsorted(turns.confirmed_at, length))
    return Turns(
        turns.index[known], turns.value[known], turns.kind[known], turns.confirmed_at[known], None
    )


@dataclass(frozen=True)
class Legs:
    """A series `y` with the `turns` that a `rule` finds in it, of which there is at least one."""

    y: Floats
    turns: Turns
    rule: Rule

    @cached_property
    def _observed(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.y))

    @cached_property
    def _records(self) -> Ints:
        """The rows that set or equalled their leg's running extreme."""
        rows = self._observed[self._observed >= self.turns.confirmed_at[0]]
        leg = self._leg_at(rows)
        # Complex numbers are ordered by their real part first, so each leg starts afresh.
        keys = leg - 1j * (self.turns.kind[leg] * self.y[rows])
        return rows[keys == np.maximum.accumulate(keys)]

    def _leg_at(self, rows: Ints) -> Ints:
        """Return the number of the last turn that each row has confirmed, or -1."""
        return np.searchsorted(self.turns.confirmed_at, rows, side="right") - 1

    @property
    def mean_length(self) -> float:
        """The mean number of rows in a leg."""
        return float(len(self.y) - self.turns.index[0]) / len(self.turns)

    def at(self, origins: Ints) -> Moments:
        """Return what was known at origins that lie after the first confirmation."""
        now = self._observed[np.searchsorted(self._observed, origins) - 1]
        extreme_at = self._records[np.searchsorted(self._records, origins) - 1]
        leg = self._leg_at(now)
        return Moments(now, leg, -self.turns.kind[leg], self.y[extreme_at], extreme_at)

    def examples(self, stride: int) -> Moments:
        """Return the moments at one observed row in every `stride`, of the legs that have ended.

        Each is shifted within its stride, or else a periodic series would be seen at few phases.
        """
        first, end = self.turns.confirmed_at[[0, -1]]
        cells = np.arange(first // stride, end // stride + 1)
        rows = cells * stride + (cells * _GOLDEN % 1 * stride).astype(np.int64)
        rows = rows[(rows >= first) & (rows < end)]
        return self.at(rows[~np.isnan(self.y[rows])] + 1)

    def last(self, at: Moments) -> Points:
        """Return the last turn confirmed at each moment."""
        return Points(self.turns.value[at.leg], self.turns.index[at.leg].astype(np.float64))

    def outcome(self, at: Moments) -> Points:
        """Return the turn that came next after each moment, or NaN if none is confirmed."""
        value = np.append(self.turns.value, np.nan)
        index = np.append(self.turns.index, np.nan)
        return Points(value[at.leg + 1], index[at.leg + 1])

    def sizes(self, at: Moments) -> Floats:
        """Return the threshold in the series' units, at the high end of each leg so far."""
        start = self.turns.value[at.leg]
        size = np.maximum(start, at.extreme) * (1 - self.rule.fall) + self.rule.step
        return np.maximum(size, np.maximum(1e-9 * np.abs(at.extreme - start), 5e-324))
